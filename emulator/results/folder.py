"""Claiming an output folder without harming what is in it."""

import json
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any, get_args

from scenarios.errors import InputError
from scenarios.files import when_free
from scenarios.schema.study import MetricName

FORMAT = 3
"""The version of the run and sweep folders that this release writes."""

SCENARIO_MARK = "# Resolved by frm-emu. Running this file repeats the results beside it.\n"

USER_PLOTS = "plots/*.metric.png"
"""The plots of a user's own metrics. Their ending tells them from the user's own pictures."""

_COPIED_INPUTS = "inputs/" + "[0-9a-f]" * 16 + "-*"
_COMMON = ("scenario.yaml", "report.html", _COPIED_INPUTS)
_PAPER_FIGURES = (
    "optimizer-convergence",
    "rate-region",
    "rate-vs-antennas",
    "rate-vs-elements",
    "detector-convergence",
    "ber-vs-power",
    "ber-vs-blocks",
)
OWN_FILES = {
    "run": (
        "summary.json",
        "frames.csv",
        "telemetry.csv",
        "sensor_truth.csv",
        "phases.csv",
        "events.jsonl",
        "trace.json",
        "channels.npz",
        "samples.sigmf-data",
        "samples.sigmf-meta",
        *_COMMON,
    ),
    "sweep": (
        "sweep.json",
        "tasks.jsonl",
        "results.csv",
        "replications.csv",
        *(f"plots/{metric}.png" for metric in get_args(MetricName)),
        USER_PLOTS,
        *_COMMON,
    ),
    "paper": (
        "paper.json",
        "tasks.jsonl",
        "comparison.csv",
        *(f"{figure}.{kind}" for figure in _PAPER_FIGURES for kind in ("png", "pdf", "csv")),
    ),
}
"""The patterns of each kind of folder's files. The first marks a folder as of that kind."""


def clear(folder: Path, kind: str, *, force: bool, inputs: Collection[Path] = ()) -> None:
    """Make room for results of ``kind``, removing earlier results only with ``force``.

    The user's own scenario and the ``inputs`` of the run are never removed. If another program
    holds one of the files, none is removed.
    """
    kinds = [name for name, own in OWN_FILES.items() if name == kind or (folder / own[0]).exists()]
    patterns = [f"{own}{end}" for name in kinds for own in OWN_FILES[name] for end in ("", ".part")]
    found = list(dict.fromkeys(path for pattern in patterns for path in folder.glob(pattern)))
    needed = {path.resolve() for path in inputs}
    for path in found:
        in_use = path.resolve() in needed and not path.match(_COPIED_INPUTS)
        if in_use or path.is_dir() or (path.name == "scenario.yaml" and not _is_resolved(path)):
            raise _in_the_way(path)
    if found and not force:
        raise InputError(
            f"{folder}: it already holds results ({found[0].name}). "
            "Choose another --out, or add --force to replace them"
        )
    unwanted = [path for path in found if path.resolve() not in needed]
    for path in unwanted:
        # Windows will not rename a file that it will not remove, so this finds one beforehand.
        when_free(path, path.rename)
    for path in unwanted:
        when_free(path, Path.unlink)


def protect_scenario(folder: Path) -> None:
    """Refuse a folder whose ``scenario.yaml`` is the user's own."""
    if (path := folder / "scenario.yaml").is_file() and not _is_resolved(path):
        raise _in_the_way(path)


def unused_folder(name: str) -> Path:
    """Return ``results/<name>``, or the first of ``<name>-2``, ... that is new."""
    number = 1
    while os.path.lexists(folder := Path("results", name if number == 1 else f"{name}-{number}")):
        number += 1
    return folder


def read_json(path: Path) -> dict[str, Any]:
    """Return the JSON file that marks a folder of results, if this release knows its format."""
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError(
            f"{path.parent}: there is no {path.name} here. Give a folder that frm-emu wrote"
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}. Run the scenario again") from None
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        raise InputError(f"{path}: it has no format number. Give a folder that frm-emu wrote")
    if content["format"] > FORMAT:
        raise InputError(
            f"{path}: format {content['format']} is newer than this release's {FORMAT}. "
            "Upgrade frm-emulator"
        )
    return content


def _in_the_way(path: Path) -> InputError:
    return InputError(f"{path}: the results would overwrite this. Choose another --out")


def _is_resolved(path: Path) -> bool:
    with path.open(encoding="utf-8", errors="replace") as file:
        return file.readline(len(SCENARIO_MARK)) == SCENARIO_MARK
