"""The first lines of other people's logs."""

import pytest

from scenarios.errors import InputError
from scenarios.logs import LogOptions, read_log


@pytest.mark.parametrize(
    ("name", "keys", "rows", "skipped", "ends", "note"),
    [
        ("jena_mpi_roof.csv", {"column": "T (degC)"}, 299, {}, (18.76, 15.54), "span: 178,800 s"),
        ("uci_occupancy.txt", {"column": "Temperature"}, 299, {}, (23.7, 21.365), "span: 17,880 s"),
        ("uci_air_quality.csv", {"column": "T", "missing": -200}, 599, {"marked missing": 3},
         (13.6, 24.4), "start: 2004-03-10 18:00:00"),
        ("hobo_rh.csv", {"column": "Temp"}, 298, {"empty": 4}, (26.256, 33.313),
         "start: 2016-06-21 12:50:13"),
        ("noaa_lcd.csv", {"column": "HourlyDryBulbTemperature"}, 299, {"empty": 8}, (40, 44),
         "span: 720,000 s"),
    ],
)  # fmt: skip
def test_a_real_log_reads_as_published(outside_data, name, keys, rows, skipped, ends, note):
    log = read_log(outside_data / "sensors" / name, LogOptions(**keys))
    assert (log.rows, log.skipped, log.warnings) == (rows, skipped, ())
    assert (log.values[0], log.values[-1]) == ends
    assert note in log.describe()


def test_an_undeclared_marker_gets_a_warning(outside_data):
    log = read_log(outside_data / "sensors" / "uci_air_quality.csv", LogOptions(column="T"))
    assert log.times.tolist() == [3600 * hour for hour in range(599)]
    assert "set `missing: -200`" in log.warnings[0]


@pytest.mark.parametrize("keys", [{}, {"time_column": 1}, {"time_column": 1, "time_unit": "ms"}])
def test_a_rebooting_arduino_is_refused_with_its_lines(outside_data, keys):
    path, options = outside_data / "sensors" / "arduino_millis.csv", LogOptions(column=2, **keys)
    with pytest.raises(InputError, match="time runs backwards at lines 19 and 43"):
        read_log(path, options)
    assert read_log(path, options, interval=1800).values[:3].tolist() == [22.75, 22.75, 21]


def test_a_packed_typical_year_is_read_as_its_refusal_advises(outside_data):
    path, options = outside_data / "sensors" / "greensboro_tmy3.csv.gz", LogOptions(column="GHI")
    with pytest.raises(InputError, match=r"typical year .* with `interval`"):
        read_log(path, options)
    log = read_log(path, options, interval=3600)
    assert (len(log.values), log.values.max(), log.warnings) == (8760, 1013, ())
    assert log.values.mean() == pytest.approx(178.8, abs=0.05)
