import pytest

from scenarios.logs import LogOptions, read_log


@pytest.mark.parametrize("days", [["Feb 28", "Mar 01"], ["Feb 28", "Feb 29", "Mar 01"]])
def test_dates_with_no_year_have_a_leap_day_only_if_it_is_there(tmp_path, days):
    (path := tmp_path / "log.csv").write_text("when,v\n" + "".join(f"{d} 12:00,1\n" for d in days))
    log = read_log(path, LogOptions(column="v", time_column="when", time_format="%b %d %H:%M"))
    assert (log.times / 86_400).tolist() == list(range(len(days)))
