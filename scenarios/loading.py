"""From a file, a bundled name or a mapping to a checked scenario, and back to plain data."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from scenarios.bundled import bundled
from scenarios.checks import problems
from scenarios.checks.channel import SIZE_KEYS
from scenarios.checks.common import choose_from
from scenarios.checks.telemetry import event_problems
from scenarios.document import Document, Problem, read_document
from scenarios.errors import InputError
from scenarios.inputs import channel_set
from scenarios.plugins import OWN_CHANNEL
from scenarios.schema.scenario import Scenario
from scenarios.schema.timeline import MAX_EVENTS, Event

Source = Scenario | Mapping[str, Any] | str | os.PathLike[str]
_FORMAT = Scenario.model_fields["format"].default
_PAIRS = (("frames", "duration"), ("user.power", "user.total_power"))
_RIVALS = {key: other for pair in _PAIRS for key, other in (pair, pair[::-1])}


def load_scenario(
    source: Source = "baseline", overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Return a scenario that is ready to run.

    Args:
        source: a YAML file, a bundled scenario's name, a mapping of the same keys, or a scenario.
        overrides: dotted keys and their values, as with ``--set``.

    Raises:
        InputError: with every problem in the scenario and the files that it names.

    >>> load_scenario("baseline", {"user.power": "30 dBm"}).user.power
    1.0
    """
    return validate(with_overrides(open_named(source), overrides or {}))


def with_own_channel(document: Document) -> Document:
    """Put a channel from Python in the place of a built-in model, which then decides nothing.

    A channel file stays, as it gives the sizes.
    """
    channel, bs = (document.data.get(key) or {} for key in ("channel", "bs"))
    if not (isinstance(channel, dict) and isinstance(bs, dict)):
        return document  # The checks report it.
    if (model := channel.get("model", "paper")) not in ("paper", "physical"):
        return document
    if model == "physical" and "noise" not in bs:
        document = document.with_value("bs.noise", "thermal", document.source)
    return document.with_value("channel.model", OWN_CHANNEL, document.source)


def open_named(source: Source) -> Document:
    """Return `open_document` of ``source``, with its file's name as the default ``name``."""
    document = open_document(source)
    # Every folder of results has a scenario.yaml, so that name says nothing.
    if not isinstance(source, str | os.PathLike) or (stem := Path(source).stem) == "scenario":
        return document
    return replace(document, data={"name": stem.encode(errors="replace").decode()} | document.data)


def open_document(source: Source) -> Document:
    """Return the unchecked keys of ``source``, with its files' paths made absolute."""
    if isinstance(source, Scenario):
        return Document(source.model_dump(mode="json", exclude_unset=True))
    if isinstance(source, Mapping):
        return Document(_anchor(source, Path.cwd()))
    path = locate(source)
    document = read_document(path)
    return replace(document, data=_anchor(document.data, path.absolute().parent))


def locate(source: str | os.PathLike[str]) -> Path:
    """Return the file that ``source`` names. A file of the user's goes before a bundled name."""
    path, known = Path(source), bundled()
    if os.path.isfile(path) or not isinstance(source, str):  # noqa: PTH113 (it never raises)
        return path
    if source in known:
        return known[source]
    if source.isidentifier() or source.replace("-", "_").isidentifier():
        raise InputError(
            f"{source}: there is no such scenario file or bundled scenario. "
            f"{choose_from(source, list(known))}give the path of a YAML file"
        )
    return path


def with_overrides(
    document: Document, overrides: Mapping[str, Any], source: str = "--set"
) -> Document:
    """Set dotted keys. ``frames`` and ``duration`` replace each other, as do the two powers."""
    for key, value in overrides.items():
        if key in _RIVALS and _RIVALS[key] not in overrides and value is not None:
            document = document.without(_RIVALS[key])
        document = document.with_value(key, _anchor(value, Path.cwd(), key), source)
    return document


def with_event(scenario: Scenario, event: Mapping[str, Any], source: str) -> Scenario:
    """Return ``scenario`` with one more event, whose problems are blamed on ``source``.

    Only that event is checked, so that the cost does not grow with the timeline.
    """
    if len(scenario.timeline) >= MAX_EVENTS:
        raise InputError(
            f"{source}: the timeline is full, at {MAX_EVENTS:,} events. Split the run into several"
        )
    document = Document(_anchor(event, Path.cwd()), source)
    added = document.validate(Event, partial(event_problems, scenario))
    return scenario.model_copy(update={"timeline": (*scenario.timeline, added)})


def validate(document: Document) -> Scenario:
    """Check ``document``, and take the sizes that it leaves open from its channel file."""
    version = document.data.get("format")
    if isinstance(version, int) and version > _FORMAT:
        message = f"format {version} is newer than this release's {_FORMAT}. Upgrade frm-emulator"
        raise document.error([Problem(("format",), message)])
    return _sized(document.validate(Scenario, lambda scenario: problems(_sized(scenario))))


def to_data(scenario: Scenario) -> dict[str, Any]:
    """Return every key that has a value, defaults included, as it would be written in YAML."""
    return scenario.model_dump(mode="json", exclude_none=True)


def _sized(scenario: Scenario) -> Scenario:
    if scenario.channel.model != "file":
        return scenario
    try:
        sizes = channel_set(scenario).ris_bs.shape[1:]
    except InputError:
        return scenario  # The checks report it.
    sections = {}
    for (name, key), size in zip(SIZE_KEYS, sizes, strict=True):
        if key not in (section := getattr(scenario, name)).model_fields_set:
            sections[name] = section.model_copy(update={key: size})
    return scenario.model_copy(update=sections)


def _anchor(value: Any, folder: Path, key: str = "") -> Any:
    """Copy ``value``, making the path under each ``file`` key absolute."""
    if key.partition(".")[0] in ("parameters", "where"):
        return value
    if isinstance(value, Mapping):
        return {name: _anchor(item, folder, str(name)) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_anchor(item, folder, key) for item in value]
    if key.rpartition(".")[2] == "file" and isinstance(value, str | os.PathLike):
        return str(folder / os.path.expanduser(value))  # noqa: PTH111 (it never raises)
    return value
