from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from emulator import load_scenario, run
from emulator.report import write_report
from emulator.results.metrics import METRICS
from emulator.results.plots import metric_figure, picture
from emulator.sweep import SweepResult, sweep

SMALL = {"frames": 2, "ofdm": {"subcarriers": 16}, "bs": {"antennas": 2}, "replications": 2}


def test_a_row_pools_its_replications(unbroken):
    points, runs = pd.DataFrame(unbroken.points), pd.DataFrame(unbroken.replications)
    pd.testing.assert_frame_equal(points, pd.read_csv(unbroken.folder / "results.csv"))
    sums, means = (runs.groupby("point").agg(how, numeric_only=True) for how in ("sum", "mean"))
    assert points.user_ber.tolist() == (sums.user_bit_errors / sums.user_bits).tolist()
    assert points.snr_db.tolist() == pytest.approx(means.snr_db.tolist())
    assert points["user.power"].tolist() == [-5, -5, 10, 10, 40, 40]
    assert points.ris_ber.isna().tolist() == [False, True] * 3


def test_a_run_with_its_seed_repeats_a_replication(unbroken, study):
    row = unbroken.replications[2]
    alone = run(load_scenario(study, {"user.power": "-5 dBW", "seed": int(row["run_seed"])}))
    assert alone.summary["user"]["bit_errors"] == row["user_bit_errors"] > 0
    assert alone.summary["snr_db"] == row["snr_db"]


def test_points_meet_the_same_channels_and_replications_do_not(unbroken):
    runs = unbroken.replications
    low, high = (runs[runs["point"] == point]["snr_db"][:3] for point in (1, 3))
    assert high - low == pytest.approx([15] * 3)
    assert len(set(low)) == 3


def test_a_point_stops_at_the_first_replication_that_meets_the_rule(unbroken):
    assert {"stopped", "done"} == set(unbroken.points["status"])
    for point in unbroken.points:
        runs = unbroken.replications[unbroken.replications["point"] == point["point"]]
        errors = runs["user_bit_errors"]
        sums, needed = np.cumsum(errors), 0.7 * np.arange(1, len(runs) + 1)
        enough = np.flatnonzero((sums >= 400) & (sums**2 >= needed * np.cumsum(errors**2)))
        # Fewer than five replications pin down only a rate near the greatest there is.
        enough = enough[enough >= (2 if point["user_ber"] > 0.2 else 4)]
        assert point["replications"] == (enough[0] + 1 if len(enough) else 12)


def test_a_point_stops_at_a_width(inline, tmp_path):
    rule = {"width": "40%", "min_replications": 2, "metrics": ["snr_db"]}
    (point,) = sweep({**SMALL, "replications": 50, "stop_when": rule}, tmp_path).points
    assert 2 < point["replications"] < 50
    assert point["snr_db_high"] - point["snr_db_low"] <= 0.4 * point["snr_db"]


def test_no_errors_are_drawn_as_a_bound(unbroken):
    clean = unbroken.points[unbroken.points["user_ber"] == 0]
    (axes,) = metric_figure(unbroken, "user_ber").axes
    bounds = [y for line in axes.lines if line.get_marker() == "v" for y in line.get_ydata()]
    assert bounds == pytest.approx(3.69 / clean["user_bits"], rel=0.01) and bounds
    assert not any((line.get_ydata() <= 0).any() for line in axes.lines)


def test_mixed_units_become_one(inline, tmp_path):
    values = {"user.power": ["1 W", "20 dBm"], "control.latency": ["500 us", "1 ms"]}
    result = sweep({**SMALL, "replications": 1, "sweep": values}, tmp_path)
    assert result.units == {"user.power": "dBm", "control.latency": "us"}
    assert result.points[list(values)].tolist() == [(30, 500), (30, 1000), (20, 500), (20, 1000)]
    assert "One replication gives no interval. Raise replications." in result.warnings


def test_text_stays_text(inline, tmp_path):
    names = ["=1+1", "$\\bad{$", "a,\nb"]
    values = {"parameters.$x^$": names, "parameters.y": ["$_$"]}
    result = sweep({**SMALL, "replications": 1, "sweep": values}, tmp_path)
    assert result.points["parameters.$x^$"].tolist() == [*names[:2], '"a,\\nb"']
    assert ",'=1+1," in (tmp_path / "results.csv").read_text()
    assert picture(metric_figure(result, "snr_db"), "png", dpi=30)


def test_an_unreliable_figure_is_marked_in_the_table_the_plot_and_the_page(inline, tmp_path):
    def swept(replications):
        study = {"frames": 2, "sweep": {"user.power": ["-5 dBW"]}, "replications": replications}
        result = sweep(study, tmp_path)
        (axes,) = metric_figure(result, "user_ber").axes
        crosses = [y for line in axes.lines if line.get_marker() == "x" for y in line.get_ydata()]
        page = write_report(tmp_path).read_text("utf-8")
        return result.points[0], crosses, page.count("<b>unreliable</b>")

    point, crosses, on_page = swept(3)
    assert point["snr_db_unreliable"] and point["user_ber_unreliable"]
    assert on_page == sum(point[f"{name}_unreliable"] for name in METRICS)
    assert crosses == [point["user_ber"]]
    point, crosses, _ = swept(12)
    assert not (point["user_ber_unreliable"] or point["snr_db_unreliable"] or crosses)


def test_all_intervals_of_format_1_count_as_unreliable():
    result = SweepResult(Path(__file__).parents[2] / "formats/1/sweep")
    assert result.unreliable("latency_s").tolist() == [True, False]  # The second has no value.
