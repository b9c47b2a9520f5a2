"""The benches as pytest fixtures. Installing the package makes them available everywhere."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pytest

from emulator import testing

if TYPE_CHECKING:
    from nodes.protocol.link import Link


@pytest.fixture
def bench_link() -> Link | None:
    """The Link of every bench. Override or parametrise this to change the default."""
    return None


@pytest.fixture
def user_bench(bench_link: Link | None) -> testing.UserBench:
    """The user, alone."""
    return testing.UserBench(bench_link)


@pytest.fixture
def ris_bench(bench_link: Link | None) -> testing.RisBench:
    """The RIS controller, alone. It has booted and is saying hello."""
    return testing.RisBench(bench_link)


@pytest.fixture
def bs_bench(bench_link: Link | None) -> testing.BaseStationBench:
    """The base station, alone."""
    return testing.BaseStationBench(bench_link)


@pytest.fixture
def link_bench(bench_link: Link | None) -> testing.LinkBench:
    """All three nodes over ideal channels."""
    return testing.LinkBench(bench_link)
