"""A replayed log's own dates and times stand beside the emulated seconds."""

import pytest

from emulator import Result, load_scenario, run
from emulator.results.log_clock import LogClock

JUNE = ["2025-06-01T10:00:00", "2025-06-13T11:00:00"]


def replay(tmp_path, times, **keys):
    log = tmp_path / "log.csv"
    log.write_text("time,value\n" + "".join(f"{time},{n}\n" for n, time in enumerate(times)))
    sensor = {"name": "t", "file": log, "speedup": 700_001, **keys}
    run(load_scenario({"frames": 30, "ris": {"sensors": [sensor]}}), tmp_path / "out")
    return Result(tmp_path / "out")


@pytest.mark.parametrize(
    ("times", "keys", "expected"),
    [
        (["2025-06-01 23:59:59", "2025-06-02 01:00:07"], {}, None),
        (["01.06.2025 10:00", "13.06.2025 11:00"], {"speedup": 1e8}, JUNE),
        (
            ["2025-03-30 01:30:00", "2025-03-30 03:30:00"],
            {"timezone": "Europe/Berlin"},
            ["2025-03-30T01:30:00+01:00", "2025-03-30T03:30:00+02:00"],
        ),
        (["0", "3600"], {"time_unit": "s"}, ["", ""]),
    ],
)
def test_each_reading_has_the_time_of_its_row(tmp_path, times, keys, expected):
    result = replay(tmp_path, times, **keys)
    expected = expected or [time.replace(" ", "T") for time in times]
    assert result.sensor_truth["log_time"].tolist() == expected
    assert result.telemetry["log_time"].tolist() == expected
    assert bool(result.summary["log_clocks"]) == bool(expected[0])


def test_the_summary_dates_any_instant(tmp_path):
    times = ["2025-10-26 01:30:00", "2025-10-26 04:00:00"]
    saved = replay(tmp_path, times, timezone="Europe/Berlin", speedup=360_000).summary["log_clocks"]
    clock = LogClock.from_json(saved["t"])
    assert [clock.text(t) for t in (0.01, 0.02)] == [
        "2025-10-26T02:30:00+02:00",
        "2025-10-26T02:30:00+01:00",
    ]
    assert clock.text(1e9) == ""
