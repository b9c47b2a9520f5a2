import numpy as np
import pytest

from scenarios.errors import InputError


def log_of(*cells, gap="\t"):
    return f"t_s{gap}v\n" + "".join(f"{row}{gap}{cell}\n" for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "keys", "values"),
    [
        (["1.234,5", "987,25", "2.000"], {}, [1234.5, 987.25, 2000]),
        (["1,234.5", "987.25", "2,000"], {}, [1234.5, 987.25, 2000]),
        (["1 234,5", "1'234"], {}, [1234.5, 1234]),
        (["21,500", "21,625"], {"decimal": ","}, [21.5, 21.625]),
        (["21,500", "21,625"], {"decimal": "."}, [21500, 21625]),
        (["−1.5", "+2", "1e-3", ".5"], {}, [-1.5, 2, 0.001, 0.5]),
        (["40 %", "41.5%"], {}, [40, 41.5]),
    ],
)
def test_numbers(read, cells, keys, values):
    assert read(log_of(*cells), **keys).values.tolist() == values


def test_every_row_is_accounted_for(read):
    cells = [1.5] * 600 + ["", "NaN", "NAN", "#N/A", "-200.0", "ERR", "unavailable", "inf", 2.5]
    text = log_of(*cells) + "# restarted\nt_s\tv\n700\t3.5\nMean\t1.5\n"
    log = read(text, missing=[-200, "err"])
    assert log.values.tolist() == [1.5] * 600 + [2.5, 3.5]
    assert log.skipped == {
        "empty": 4, "marked missing": 2, "not a number": 2,
        "comment": 1, "repeated header": 1, "footer": 1,
    }  # fmt: skip
    assert log.rows == text.count("\n") - 1
    assert "'unavailable' at line 608" in log.warnings[0]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (log_of("21,500", "21,625"), {}, "Set `decimal`"),
        (log_of("900 W", "1.1 kW"), {}, "mixes units"),
        (log_of("on", "off"), {"column": "v"}, "holds mostly text"),
        (log_of("21,5", "22,5", gap=","), {"column": "v"}, "Decimal commas need quotes"),
        ("21,5\n22\n22,5\n", {"column": 1, "interval": 1}, "one number or two"),
        ("t_s,a,b\n0,1,2\n", {}, "Set `column` to one of 2 'a', 3 'b'"),
        ("t_s,temp in,temp out\n0,1,2\n", {"column": "temp"}, "fits several columns"),
        ("t,T (K)\n0,1\n", {"column": "T"}, "fits several columns"),
        ("t_s,PM10\n0,1\n", {"column": "PM1"}, "Did you mean 'PM10'"),
        ("0,1.5\n", {"column": "temp"}, "has no header"),
        ("t_s,a,b\n0,1,2\n1,1,2\nt_s,b,a\n2,2,1\n", {"column": "a"}, "line 4 starts a table"),
        ('t_s,v,note\n0,1,"a\n1,2,b\n2,3,c\n', {"column": "v"}, "quote that opens at line 2"),
        ("t_s,node,v\n0,A,1\n1,B,2\n2,A,1\n3,B,2\n", {}, "`where: {'node': 'A'}`"),
        ("t_s,node,v\n0,A,1\n", {"where": {"node": "B"}}, "has no row with 'B'"),
    ],
)
def test_doubtful_tables_are_refused(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


@pytest.mark.parametrize(
    ("text", "values", "warning"),
    [
        (log_of(21, -127, 22), [21, -127, 22], "set `missing: -127`"),
        (log_of(21, "21,5", 22, 23, gap=","), [21, 22, 23], "skipped line 3"),
        (log_of(*[21.25] * 6) + "6\t2", [21.25] * 6, "stop inside this line"),
        ("5,40\n1,21.5,40\n2,22.5,41\n", [21.5, 22.5], "skipped line 1"),
        ("0,1\n0.0,21.5\n1.0,22.5\n", [1, 21.5, 22.5], "may number the columns"),
        ("t_s\t\ta\tb\n0\t1\t2\n", [1], "more names than"),
        ("node,v\nA,1\nA,2\nA,3\nB,9\n", [1, 2, 3, 9], "choose one with"),
    ],
)
def test_doubtful_rows_get_a_warning(read, text, values, warning):
    log = read(text, column=2, interval=1)
    assert log.values.tolist() == values
    assert warning in log.warnings[0]


def test_where_picks_one_device_by_text_or_number(read):
    text = "t_s,node,room,v\n0,07,a,1\n0,8,b,2\n5,07,a,3\n5,8,b,4\n"
    assert read(text, column="v", where={"node": 7}).values.tolist() == [1, 3]
    assert read(text, column="v", where={"ROOM": "b"}).values.tolist() == [2, 4]


def test_a_whole_name_goes_before_a_part(read):
    text = "t_s,Tpot (K),T (degC),Tpot\n0,1,2,3\n"
    assert [read(text, column=key).values[0] for key in ("tpot k", "T", "tpot")] == [1, 2, 3]


def test_a_workbook_with_two_tables_needs_sheet(read, workbook):
    raw = workbook(A=[["t_s", "v"], [0, 1.234]], B=[["t_s", "v"], [0, 2]])
    with pytest.raises(InputError, match="Set `sheet` to one of 'A', 'B'"):
        read(raw)
    assert [read(raw, sheet=sheet).values[0] for sheet in ("a", 2)] == [1.234, 2]


def motes(order, header=""):
    """A synthetic log in which devices 7, 3 and 12 count up from 10, 20 and 30."""
    rows = []
    for row, device in enumerate(order):
        count = list(order[:row]).count(device)
        value = {7: 10, 3: 20, 12: 30}[device] + count / 10
        time = 1710324000000 + row // 3 * 30_000 + row % 3 * 200
        rows.append(f"{time} {device} {count + 1} {value:.1f}\n")
    return header + "".join(rows)


@pytest.mark.parametrize("header", ["", "time addr count v\n"])
@pytest.mark.parametrize(
    "order", [[7, 3, 12] * 20, [7, 3] * 3, np.random.default_rng(1).choice([7, 3, 12], 60).tolist()]
)
def test_numbered_devices_get_a_warning_in_any_order(read, order, header):
    (warning,) = read(motes(order, header), column=4).warnings
    assert warning.startswith("column 2 ")
    assert "choose one with `where: {" in warning


def test_where_picks_a_numbered_device_with_no_header(read):
    log = read(motes([7, 3, 12] * 20), column=4, where={2: 7})
    assert log.values.tolist() == pytest.approx(10 + np.arange(20) / 10)
    assert (log.times[-1], log.warnings) == (570, ())


def test_other_columns_of_whole_numbers_are_not_taken_for_devices(read):
    rng = np.random.default_rng(1)
    raw = 500 + np.cumsum(rng.integers(-2, 3, 200))
    rows = [f"{n},{n % 24},{rng.integers(16)},{x},{x / 204.8:.4f}\n" for n, x in enumerate(raw)]
    assert not read("t_s,hour,wind,raw,v\n" + "".join(rows), column="v", time_column=1).warnings


@pytest.mark.parametrize("marker", [99.0, 99.9, 999, -99, -9, 9.999, 6553.5, -3276.8, 85, -50])
def test_a_marker_at_any_scale_gets_a_warning(read, marker):
    text = log_of(4.5, 5.1, marker, marker, 6.2, 3.0, marker, 4.0, 4.4, 5.0)
    (warning,) = read(text).warnings
    assert warning.startswith(f"{marker:g} at lines 4, 5 and 8 was read as a value")
    log = read(text, missing=marker)
    assert (len(log.values), log.values.min(), log.values.max(), log.warnings) == (7, 3, 6.2, ())


@pytest.mark.parametrize(
    "cells", [(40, 65, 97, 99, 99), (0, 0, 1, 0, 1, 1), (1, 2, 3, 4, 5, 6, 7, 50), (0.1, 0.2, 0.99)]
)
def test_ordinary_extremes_are_not_taken_for_markers(read, cells):
    assert not read(log_of(*cells)).warnings


def test_a_second_measure_of_the_same_thing_is_not_taken_for_devices(read):
    rng, hours = np.random.default_rng(1), np.arange(480)
    sun = np.maximum(0, np.sin(hours * np.pi / 12)).round(9) * rng.uniform(100, 500, 480)
    rows = [f"{hour},{watts:.1f},{1.07 * watts:.0f}\n" for hour, watts in enumerate(sun)]
    assert read("hour,ghi,lux\n" + "".join(rows), column="ghi").warnings == ()
