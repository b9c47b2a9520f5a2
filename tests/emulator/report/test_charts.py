from datetime import datetime

import numpy as np

from emulator.report.charts import clock_data, thinned
from emulator.results.log_clock import LogClock


def test_thinning_keeps_each_spans_ends_and_extremes(rng):
    times, values = np.sort(rng.uniform(0, 7, 50_000)), rng.standard_cauchy(50_000)
    index = thinned(times, values, 7, 280)
    assert len(index) <= 280
    for span in range(70):
        whole = values[np.floor(times * 10) == span]
        kept = values[index][np.floor(times[index] * 10) == span]
        for figure in (np.min, np.max, lambda each: each[0], lambda each: each[-1]):
            assert figure(kept) == figure(whole)


def test_a_logs_clock_changes_at_the_second_that_its_zone_does():
    start = datetime.fromisoformat("2024-01-01T00:00:00+01:00")
    changes = ["2024-03-31T01:00:00Z", "2024-10-27T01:00:00Z"]
    spring, autumn = ((datetime.fromisoformat(text) - start).total_seconds() for text in changes)
    found = clock_data(LogClock(start, 86_400, "Europe/Berlin"), end=366)
    assert found["offsets"] == [(0, 3600), (spring, 7200), (autumn, 3600)]


def test_a_clock_may_run_past_the_end_of_the_calendar():
    clock = LogClock(datetime.fromisoformat("2024-01-01T00:00:00Z"), 1e9, "Asia/Tokyo")
    assert clock_data(clock, end=1e6)["offsets"] == [(0, 9 * 3600)]
