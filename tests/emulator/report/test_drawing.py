import re

import numpy as np
import pytest

from emulator.report.drawing.axes import amount_axis, error_rate_axis, level_axis, time_axis
from emulator.report.drawing.chart import Chart, Line
from emulator.report.drawing.curves import Curve, spread, thinned


def test_thinning_keeps_each_columns_ends_and_extremes(rng):
    times, values = np.sort(rng.uniform(0, 7, 50_000)), rng.standard_cauchy(50_000)
    thin = thinned(Curve(times, values), 7, 70)
    assert len(thin.times) <= 4 * 70
    for column in range(70):
        whole = values[np.floor(times * 10) == column]
        kept = thin.values[np.floor(thin.times * 10) == column]
        assert (kept[0], kept.min(), kept.max(), kept[-1]) == (
            whole[0],
            whole.min(),
            whole.max(),
            whole[-1],
        )


def test_spread_draws_nothing_between_points():
    points = Curve(np.array([0, 1e-5, 2e-5, 0.5, 1]), np.array([2, 8, 4, np.nan, 4]))
    chart = Chart("", [Line(spread(points, 1), "")], 1, lambda values: amount_axis(values, ""))
    assert chart.path(chart.lines[0].curve, chart.axis()) == "M0 750h.1V0M4000 500h.1"


def test_lone_points_are_those_between_gaps():
    lone = Curve(np.arange(7.0), np.array([1, np.nan, 2, 3, np.nan, 4, np.nan])).lone_points()
    assert lone.times[np.isfinite(lone.values)].tolist() == [0, 5]


@pytest.mark.parametrize(
    ("unit", "top", "shown", "scale"),
    [
        ("bit/s", 651_428, "kbit/s", 1e3),
        ("bit/s", 999_999, "Mbit/s", 1e6),
        ("bit/s", 0.15, "bit/s", 1),
        ("s", 2e-5, "µs", 1e-6),
        ("s", 0.26, "ms", 1e-3),
        ("s", 1980, "min", 60),
        ("s", 9000, "h", 3600),
        ("", 1, "", 1),
    ],
)
def test_an_amount_lies_at_its_label(unit, top, shown, scale):
    axis = amount_axis(np.array([top]), unit)
    assert axis.unit == shown
    assert 0.5 <= axis.place(np.array(top)) <= 1 + 1e-9
    for place, label in axis.ticks:
        assert axis.place(np.array(float(label) * scale)) == pytest.approx(place)


@pytest.mark.parametrize(
    "levels",
    [(-3, 21), (5, 5), (0, 0), (101_325.01, 101_325.09), (1e-9, 7e-9), (-4e15, 3e15), (1e9, 1e9)],
)
def test_a_level_lies_at_its_short_label(levels):
    axis = level_axis(np.array(levels, dtype=float))
    unit = axis.unit.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789"))
    exponent, offset = re.fullmatch(r"(?:×10(\S+))? ?(\S+)?", unit).groups("0")
    assert all(-1e-6 <= place <= 1 + 1e-6 for place in axis.place(np.array(levels)))
    for place, label in axis.ticks:
        level = float(label.replace("−", "-")) * 10.0 ** int(exponent) + float(offset)
        assert len(label) <= 7
        assert axis.place(np.array(level)) == pytest.approx(place, abs=1e-6)


def test_a_ber_of_zero_lies_below_the_break_in_the_log_axis():
    rates = np.array([0, 1e-4, 1e-3, 1e-2])
    axis = error_rate_axis(rates)
    assert axis.place(rates) == pytest.approx([0, 0.2, 0.6, 1])
    assert {label: place for place, label in axis.ticks} == pytest.approx(
        {"0": 0, "10⁻⁴": 0.2, "10⁻³": 0.6, "10⁻²": 1}
    )
    assert 0 < axis.gap < 0.2


@pytest.mark.parametrize(
    ("end", "last"), [(0.257, (0.25, "250 ms")), (3, (3, "3 s")), (86_400, (72_000, "20 h"))]
)
def test_time_labels(end, last):
    place, label = time_axis(end).ticks[-1]
    assert (pytest.approx(place * end), label) == last
