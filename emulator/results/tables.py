"""The CSV files of a run: their columns, and how cells are written and read."""

import csv
import io
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.errors import InputError

_GUARDED = ("=", "+", "-", "@", "\t", "\r", "'")
_ROWS_AT_ONCE = 4000


class FrameRow(NamedTuple):
    """A row of ``frames.csv``."""

    frame: int
    time_s: float
    user_bits: int
    user_bit_errors: int
    user_ber: float
    user_throughput_bps: float
    ris_bits: int
    ris_bit_errors: int
    ris_ber: float | None
    ris_throughput_bps: float
    air_time_s: float
    pilot_symbols: int
    user_crc_ok: int
    snr_db: float | None
    theta_active: int
    theta_believed: int
    ris_blocks: int
    ris_code: str
    ris_repetition: int
    queue_depth: int
    csi_error_db: float | None = None
    weight: int = 1
    ris_lateness_s: float | None = None


class TelemetryRow(NamedTuple):
    """A row of ``telemetry.csv``."""

    sensor: str
    sequence: int
    sampled_s: float
    delivered_s: float
    value: float
    alarm: int
    log_time: str = ""


class TruthRow(NamedTuple):
    """A row of ``sensor_truth.csv``."""

    sensor: str
    sequence: int
    sampled_s: float
    value: float
    log_time: str = ""


class PhaseRow(NamedTuple):
    """A row of ``phases.csv``. ``degrees`` holds each element's phase, with spaces between."""

    time_s: float
    sequence: int
    degrees: str


Row = FrameRow | TelemetryRow | TruthRow | PhaseRow
TABLES: dict[type[Row], str] = {
    FrameRow: "frames.csv",
    TelemetryRow: "telemetry.csv",
    TruthRow: "sensor_truth.csv",
    PhaseRow: "phases.csv",
}


def csv_line(cells: Iterable[object]) -> str:
    """Return one line. None becomes nan, and text that a spreadsheet would run gets a ``'``.

    >>> csv_line(["=1+1", -1.5, None, "a,b"])
    '\\'=1+1,-1.5,nan,"a,b"\\n'
    """
    texts = [_text(c) if isinstance(c, str) else "nan" if c is None else str(c) for c in cells]
    return ",".join(texts) + "\n"


def read_table(folder: Path, kind: type[Row]) -> NDArray[np.void]:
    """Return a table as a structured array. A last line that was cut short is left out."""
    return np.concatenate([empty_table(kind), *read_chunks(folder, kind)])


def read_chunks(folder: Path, kind: type[Row]) -> Iterator[NDArray[np.void]]:
    """Yield the same rows, some thousands at a time."""
    path = folder / TABLES[kind]
    try:
        with path.open(encoding="utf-8", errors="replace", newline="") as file:
            lines = (line for line in file if line.endswith("\n"))
            yield from _chunks(lines, kind)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {error}. Run the scenario again") from None


def empty_table(kind: type[Row]) -> NDArray[np.void]:
    """Return a table's columns, with no rows."""
    types = {int: np.int64, str: object}
    return np.empty(0, [(n, types.get(hint, float)) for n, hint in kind.__annotations__.items()])


@lru_cache(maxsize=2048)
def _text(value: str) -> str:
    line = io.StringIO()
    guard = "'" if value.lstrip(" ").startswith(_GUARDED) else ""
    csv.writer(line).writerow([guard + value, ""])
    return line.getvalue().removesuffix(",\r\n")


def _chunks(lines: Iterator[str], kind: type[Row]) -> Iterator[NDArray[np.void]]:
    """A column with a default may be missing, as it is in the files of format 1."""
    header = next(csv.reader(lines), list(kind._fields))
    absent = {name: value for name, value in kind._field_defaults.items() if name not in header}
    names = [name for name in kind._fields if name not in absent]
    if missing := [name for name in names if name not in header]:
        raise ValueError(f"line 1 has no column {missing[0]}")
    dtype, columns = empty_table(kind).dtype, [header.index(name) for name in names]
    present = np.dtype([(name, dtype[name]) for name in names])
    while chunk := list(islice(lines, _ROWS_AT_ONCE)):
        found = np.loadtxt(
            chunk, present, delimiter=",", quotechar='"', comments=None, usecols=columns, ndmin=1
        )
        table = np.empty(len(found), dtype)
        for name, value in absent.items():
            table[name] = np.nan if value is None else value
        for name in names:
            if dtype[name].hasobject:
                plain = {text: text.removeprefix("'") for text in set(found[name])}
                table[name] = [plain[text] for text in found[name]]
            else:
                table[name] = found[name]
        yield table
