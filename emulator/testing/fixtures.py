"""The benches as pytest fixtures. Installing the package makes them available everywhere.

pytest loads this file for every project in the environment, and a project may have an ``emulator``
of its own. So the file imports nothing of frm-emulator until a test asks for a bench.
"""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from emulator import testing
    from nodes.protocol.link import Link
    from scenarios.loading import Source


@pytest.fixture
def bench_link() -> Link | Source | None:
    """The Link or the scenario of every bench. Override or parametrise this to change it."""
    return None


@pytest.fixture
def user_bench(bench_link: Link | Source | None) -> testing.UserBench:
    """The user, alone.

    Args:
        bench_link: the fixture that gives the Link or the scenario.
    """
    bench: testing.UserBench = _kit().UserBench(bench_link)
    return bench


@pytest.fixture
def ris_bench(bench_link: Link | Source | None) -> testing.RisBench:
    """The RIS controller, alone. It has booted and is saying hello.

    Args:
        bench_link: the fixture that gives the Link or the scenario.
    """
    bench: testing.RisBench = _kit().RisBench(bench_link)
    return bench


@pytest.fixture
def bs_bench(bench_link: Link | Source | None) -> testing.BaseStationBench:
    """The base station, alone.

    Args:
        bench_link: the fixture that gives the Link or the scenario.
    """
    bench: testing.BaseStationBench = _kit().BaseStationBench(bench_link)
    return bench


@pytest.fixture
def link_bench(bench_link: Link | Source | None) -> testing.LinkBench:
    """All three nodes over ideal channels.

    Args:
        bench_link: the fixture that gives the Link or the scenario.
    """
    bench: testing.LinkBench = _kit().LinkBench(bench_link)
    return bench


def _kit() -> Any:
    """Return ``emulator.testing``, or fail the test that needs it if that name is another's."""
    if (spec := find_spec("emulator")) and spec.origin:
        place = Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)
        if not (place / "testing/benches.py").is_file():
            pytest.fail(
                f"frm-emulator needs the name emulator, but {place} comes first on Python's path. "
                "Rename yours",
                pytrace=False,
            )
    try:
        from emulator import testing
    except ImportError as error:
        message = str(error)
    else:
        return testing
    pytest.fail(message, pytrace=False)
