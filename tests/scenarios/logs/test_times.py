import pytest

from scenarios.errors import InputError

DAY = 86400


def log_of(*times, name="time"):
    return f"{name};v\n" + "".join(f"{time};{row + 10}\n" for row, time in enumerate(times))


@pytest.mark.parametrize(
    ("times", "keys", "seconds"),
    [
        (["01/02/2024", "02/02/2024", "13/02/2024"], {}, [0, DAY, 12 * DAY]),
        (["02/01/2024", "02/02/2024", "02/13/2024"], {}, [0, DAY, 12 * DAY]),
        (["01/02/2024", "02/02/2024"], {"date_order": "dmy"}, [0, DAY]),
        (["01/02/2024", "02/02/2024"], {"date_order": "mdy"}, [0, 31 * DAY]),
        (["24/03/13", "24/03/14"], {"date_order": "ymd"}, [0, DAY]),
        (["01.02.2024", "02.02.2024", "lost", "03.02.2024"], {}, [0, DAY, 2 * DAY]),
        (["01/02/2024 10:00", "01/02/2024 10:01"], {}, [0, 60]),
        (["3/13/2024 11:00 PM", "3/14/2024", "3/14/2024 12:30 PM"], {}, [0, 3600, 48600]),
        (["2024-03-13 23:00", "2024-03-13 24:00"], {}, [0, 3600]),
        (["2024-03-13T10:00:00.25Z", "2024-03-13T11:00:00.5+01:00"], {}, [0, 0.25]),
        (["2024-10-27 02:30 CEST", "2024-10-27 02:00 CET"], {}, [0, 1800]),
        (["23:59:00", "23:59:30", "00:00:30"], {}, [0, 30, 90]),
        (["1710324000.25", "1710324001.5"], {}, [0, 1.25]),
        (["1", "2.5"], {"time_unit": "min"}, [0, 90]),
        (["2024-073 1000", "2024-074 1000"], {"time_format": "%Y-%j %H%M"}, [0, DAY]),
    ],
)
def test_times_become_seconds(read, times, keys, seconds):
    assert read(log_of(*times), column="v", **keys).times.tolist() == seconds


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/02/2024", "02/02/2024"], "Set `date_order` to dmy or mdy"),
        (["13/02/2024", "02/14/2024"], "follow no one order"),
        (["0", "1000", "2000"], "Set `time_unit`"),
        (["10:00:00", "10:01:00", "10:02:00", "09:00:00"], "runs backwards at line 5"),
        (["2024-03-13 10:00Z", "2024-03-13 11:00"], "Set `timezone`"),
        (["Mar 13 10:00:00", "Mar 13 10:01:00"], "`time_format`"),
        (["########", "########"], "cannot be read"),
        (["1.71032E+12"] * 3, "the same time as another"),
        (["2024-03-13"] * 2 + ["2024-03-14"] * 2, "the same time as another"),
    ],
)
def test_doubtful_times_are_refused_with_the_key_that_settles_them(read, times, message):
    with pytest.raises(InputError, match=message):
        read(log_of(*times), column="v")


def test_the_date_order_is_told_from_the_whole_column(read):
    times = [f"02/{d:02}/2024 {h}:{m}0" for d in range(1, 14) for h in range(24) for m in range(6)]
    assert read(log_of(*times)).times.tolist() == list(range(0, 13 * DAY, 600))


@pytest.mark.parametrize("name", ["T", "H (%)", "D", "min", "T_min"])
def test_a_rising_quantity_is_not_taken_for_the_time(read, name):
    with pytest.raises(InputError, match="which column holds the time"):
        read(log_of(1, 2, 3, name=name), column="v")


def test_a_minimum_is_not_taken_for_the_minute(read):
    text = "date,hour,min,max\n2024-03-13,10,5,7\n2024-03-13,11,9,12\n"
    assert read(text, column="max").times.tolist() == [0, 3600]


def test_am_and_pm_may_have_a_column_of_their_own(read):
    assert read("3/13/2024 1:00 AM 21.5\n3/13/2024 2:00 PM 22.5\n").times.tolist() == [0, 46800]


def test_decimal_hours_are_not_taken_for_hours_and_minutes(read):
    with pytest.raises(InputError, match="not times of day"):
        read("date,hour,v\n2024-03-13,10.25,1\n2024-03-13,10.5,2\n", column="v")


def test_newest_first_is_read_from_the_end(read):
    log = read(log_of("10:03:00", "10:01:00", "10:00:00"))
    assert (log.times.tolist(), log.values.tolist()) == ([0, 60, 180], [12, 11, 10])


def test_sort_orders_shuffled_rows(read):
    log = read(log_of(0, 2, 1, 3, name="t_s"), time_column=1, sort=True)
    assert log.values.tolist() == [10, 12, 11, 13]


@pytest.mark.parametrize(
    ("day", "clocks"),
    [("2024-03-31", ["1:00", "1:30", "3:00", "3:30"]), ("2024-10-27", ["2:00", "2:30"] * 2)],
)
def test_a_timezone_undoes_daylight_saving(read, day, clocks):
    text = log_of(*(f"{day} {clock}" for clock in clocks))
    assert read(text, timezone="Europe/Berlin").times.tolist() == [0, 1800, 3600, 5400]


@pytest.mark.parametrize(
    ("times", "warning"),
    [
        ([f"2024-03-31 {clock}" for clock in ("1:00", "1:30", "3:00", "3:30")], "daylight saving"),
        (["2000-01-01 0:00", *(f"2024-03-13 10:0{i}" for i in range(3))], "one gap"),
        (["10:00:00", "10:00:00", "10:00:01", "10:00:01"], "that of the reading before"),
        (["700000000", "700010000"], "were read as s since 1970"),
        (["10:00", "10:05"], "hours and minutes"),
    ],
)
def test_odd_times_get_a_warning(read, times, warning):
    (found,) = read(log_of(*times)).warnings
    assert warning in found


def test_a_row_without_a_value_keeps_its_time(read):
    text = "t_s,v\n10,\n11,1\n12,\n13,2\n"
    assert read(text).times.tolist() == [1, 3]
    assert read(text, column="v", interval=2).times.tolist() == [2, 6]


def daily_table(names, *rows):
    """Four days, with the day of the month for {day} and an hour that wanders for {hour}."""
    days = zip(range(14, 18), (23, 1, 18, 6), strict=True)
    lines = [row.format(day=day, hour=hour) for day, hour in days for row in rows]
    return "\n".join([names, *lines, ""])


@pytest.mark.parametrize(
    ("names", "row"),
    [
        ("TIMESTAMP,v,Wind_TMx", "2024-03-{day} 00:00:00,1,2024-03-{day} {hour}:30:00"),
        ("Time of max,v,Date", "2024-03-{day} {hour}:30:00,1,2024-03-{day}"),
        ("Date,Gust time,v", "2024-03-{day},{hour}:30,1"),
        ("Date,v,Time", "2024-03-{day},1,{hour}:30"),
        ("Date,Time,v,Peak", "2024-03-{day},09:00,1,2024-03-{day} {hour}:30"),
    ],
)
def test_the_time_of_an_event_is_not_the_time_of_its_row(read, names, row):
    log = read(daily_table(names, row), column="v")
    assert log.times.tolist() == [0, DAY, 2 * DAY, 3 * DAY]
    assert "`time_column` chooses" in log.warnings[0]


def test_a_daily_table_of_several_stations_is_judged_by_the_chosen_one(read):
    rows = [f"2024-03-{{day}} 00:00,{site},1,2024-03-{{day}} {{hour}}:3{site}" for site in (1, 2)]
    log = read(daily_table("TIMESTAMP,site,v,TMx", *rows), column="v", where={"site": 2})
    assert log.times.tolist() == [0, DAY, 2 * DAY, 3 * DAY]


def test_one_reading_a_day_keeps_the_time_beside_its_date(read):
    log = read(daily_table("Date,Time,v", "2024-03-{day} 00:00:00,{hour}:30,1"))
    assert (log.times / 3600).tolist() == [0, 2, 43, 55]
    assert not log.warnings


def test_times_as_numbers_are_named_as_a_rival_to_an_oddly_named_date(read):
    log = read(daily_table("t_s,v,Peak", "{day},1,2024-03-{day} {hour}:30"), column="v")
    assert "column 3 'Peak', not 1 't_s'" in log.warnings[0]


@pytest.mark.parametrize("sort", [False, True])
def test_a_loggers_hhmm_is_hours_times_100_plus_minutes(read, sort):
    minutes = range(0, 1441, 10)
    text = "Year,Day,HHMM,Temp\n" + "".join(
        f"2023,45,{m // 60 * 100 + m % 60},{m}\n" for m in minutes
    )
    keys = {"time_column": ("Year", "Day", "HHMM"), "time_format": "%Y %j %H%M", "sort": sort}
    log = read(text, column="Temp", **keys)
    assert (str(log.start), log.warnings) == ("2023-02-14 00:00:00", ())
    assert log.values.tolist() == list(minutes)
    assert log.times.tolist() == [60 * minute for minute in minutes]


@pytest.mark.parametrize(
    ("pattern", "cells", "seconds"),
    [
        ("%H%M%S", ["5", "105", "11005"], [0, 60, 4200]),
        ("%H%M%S.%f", ["5.5", "105.25"], [0, 59.75]),
        ("%d%m%Y", ["1112023", "11112023"], [0, 10 * DAY]),
        ("%m%d %H%M", ["111 130", "112 130"], [0, DAY]),
        ("%y%m%d", ["91231", "100101"], [0, DAY]),
        ("%Y%j", ["202345", "2023046"], [0, DAY]),
        ("%d %b %Y %I%M %p", ["1 May 2023 1130 AM", "1 May 2023 100 PM"], [0, 5400]),
        ("%Y%m%d %H%M%z", ["20230501 100+0100", "20230501 100Z"], [0, 3600]),
    ],
)
def test_any_time_written_as_a_whole_number_gets_its_zeros_back(read, pattern, cells, seconds):
    text = "when,v\n" + "".join(f"{cell},1.5\n" for cell in cells)
    assert read(text, time_column=1, time_format=pattern).times.tolist() == seconds


@pytest.mark.parametrize(("name", "step"), [("HHMM", 600), ("hhmmss", 10)])
def test_the_name_tells_the_width_of_times_just_after_midnight(read, name, step):
    log = read(f"date,{name},v\n2024-03-13,0,1\n2024-03-13,10,2\n2024-03-13,20,3\n", column="v")
    assert log.times.tolist() == [0, step, 2 * step]
