import csv
import io
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.errors import InputError

FORMATS = {
    "%Y-%m-%dT%H:%M:%SZ": None,
    "%d %b %Y %H:%M:%S": None,
    "%Y%m%d%H%M%S": None,
    "%d.%m.%Y %H:%M:%S": "dmy",
    "%d/%m/%y %H:%M:%S": "dmy",
    "%m/%d/%Y %I:%M:%S %p": "mdy",
}
PIECES = [
    *",,;;\t \n\n\n\"'#-.:0159\0é", "time", "t_ms", "node", "v", "v:", "21.5", "1,234", "1e999",
    "NaN", "2024-03-13", "01/02/03", "10:00:00", " PM", "+01:00", "1710324000", " -> ", "sep=",
    "year,month,day,hour\n", "hour,min,",
]  # fmt: skip
KEYS = st.fixed_dictionaries(
    {},
    optional={
        "column": st.sampled_from([1, 2, "v"]),
        "time_column": st.sampled_from([1, "time", (1, 2), (1, 2, 3)]),
        "time_unit": st.sampled_from(["ms", "d"]),
        "timezone": st.just("Europe/Berlin"),
        "header": st.sampled_from([False, True, 2]),
        "sort": st.booleans(),
        "interval": st.just(1.0),
    },
)


@given(
    start=st.datetimes(datetime(1990, 1, 1), datetime(2040, 1, 1)),
    rows=st.lists(
        st.tuples(st.integers(1, 10**6), st.integers(-(10**7), 10**7)), min_size=3, max_size=8
    ),
    pattern=st.sampled_from(list(FORMATS)),
    delimiter=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    digits=st.integers(0, 4),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    newest_first=st.booleans(),
)
def test_a_written_log_reads_back_or_asks_and_then_reads_back(
    read, start, rows, pattern, delimiter, mark, digits, encoding, newest_first
):
    seconds = [second - rows[0][0] for second in accumulate(step for step, _ in rows)]
    cells = [f"{number / 10**digits:.{digits}f}" for _, number in rows]
    body = [
        [f"{start + timedelta(seconds=second):{pattern}}", cell.replace(".", mark)]
        for second, cell in zip(seconds, cells, strict=True)
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [["Time", "T (°C)"], *(body[::-1] if newest_first else body)]
    )
    raw = text.getvalue().encode(encoding)
    logs = [read(raw, column="T", delimiter=delimiter, decimal=mark, date_order=FORMATS[pattern])]
    try:
        logs.append(read(raw, column="T"))
    except InputError as error:
        assert "Set `date_order`" in str(error) or "Set `decimal`" in str(error)
    for log in logs:
        assert (log.times.tolist(), log.values.tolist()) == (seconds, list(map(float, cells)))


@settings(max_examples=300)
@given(st.binary() | st.lists(st.sampled_from(PIECES), max_size=40).map("".join), KEYS)
def test_any_bytes_give_sound_readings_or_an_input_error(read, content, keys):
    with suppress(InputError):
        log = read(content, **keys)
        assert len(log.values) == len(log.times) > 0
        assert np.isfinite(log.values).all() and np.isfinite(log.times).all()
        assert (np.diff(log.times, prepend=0) >= 0).all()


@pytest.fixture(scope="module")
def small_workbook(workbook):
    return workbook(Log=[["t_s", "v"], [0, 1.5], [1, 2.5]])


@settings(max_examples=50)
@given(st.integers(0, 2**16), st.integers(0, 255))
def test_a_damaged_workbook_reads_the_same_or_is_refused(read, small_workbook, place, byte):
    raw = bytearray(small_workbook)
    raw[place % len(raw)] = byte
    with suppress(InputError):
        assert read(bytes(raw)).values.tolist() == [1.5, 2.5]
