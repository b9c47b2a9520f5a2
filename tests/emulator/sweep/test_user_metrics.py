import math

import numpy as np
import pandas as pd
import pytest

from emulator import InputError, load_scenario, run
from emulator.report import write_report
from emulator.results.metrics import plot_file
from emulator.sweep import SweepResult, saving, sweep
from emulator.sweep.user_metrics import numbers_in
from scenarios.summary_paths import summary_paths

SMALL = {
    "frames": 6,
    "ofdm": {"subcarriers": 16},
    "bs": {"antennas": 2},
    "ris": {"elements": 16, "blocks": 4, "sensors": [{"name": "a.b", "interval": "1 ms"}]},
    "replications": 3,
}
SAMPLED = SMALL | {
    "frames": None,
    "duration": "20 s",
    "fast_forward": True,
    "sampling": {"windows": 8},
    "user": {"power": "40 dBW"},
    "bs": {"antennas": 2, "optimizer": "random"},
    "ris": {"elements": 16, "blocks": 4, "sensors": [{"name": "a", "interval": "15 s"}]},
    "timeline": [{"at": "1 s", "event": "block_direct", "duration": "5 ms", "loss": "3 dB"}],
    "replications": 1,
}
AGE = "telemetry.sensors.a.b.age_s.peak"


def test_paths_and_functions_are_the_means_of_the_runs_summaries(inline, tmp_path):
    def errors(summary):
        return summary.pop("user")["bit_errors"] + 0.5

    dropped = "telemetry.sensors.a.b.dropped_by.air"
    given = [errors, "user.bit_errors", "user.ber", "duration_s", dropped]
    result = sweep(SMALL | {"metrics": [AGE]}, tmp_path, metrics=given)
    (point,), runs = result.points, result.replications
    alone = [run(load_scenario(SMALL, {"seed": int(seed)})).summary for seed in runs["run_seed"]]
    ages = [summary["telemetry"]["sensors"]["a.b"]["age_s"]["peak"] for summary in alone]
    counts = [summary["user"]["bit_errors"] for summary in alone]
    assert (runs[AGE].tolist(), runs["user.bit_errors"].tolist()) == (ages, counts)
    assert [point[AGE], point["errors"]] == pytest.approx([np.mean(ages), np.mean(counts) + 0.5])
    assert point["errors_low"] < point["errors"] < point["errors_high"]
    assert (point[dropped], point[f"{dropped}_unreliable"]) == (0, 1)
    for end in ("", "_low", "_high", "_unreliable"):
        assert point[f"user.ber{end}"] == point[f"user_ber{end}"]
    assert list(pd.read_csv(tmp_path / "replications.csv")) == list(runs.dtype.names)
    assert AGE in load_scenario(tmp_path / "scenario.yaml").metrics


def test_a_sampled_run_can_be_swept_and_every_number_of_its_summary_is_known(inline, tmp_path):
    summaries = []
    result = sweep(SAMPLED, tmp_path, metrics={"seen": summaries.append, "n": "frames"})
    (summary,), (point,) = summaries, result.points
    assert point["n"] == summary["frames"] > 3 * summary["fast_forward"]["emulated_frames"]
    assert math.isnan(point["user_ber_high_independent"])
    assert "No replication has a value of seen." in result.warnings
    found, known = dict(numbers_in(summary)), summary_paths([load_scenario(SAMPLED)])
    # This link has no drops, pilots or alarms, and a sampled run does not know the user's queue.
    absent = (".dropped_by.", "estimates.pilot_share", "user.backlog", "user.waiting_s")
    absent += ("alarms.latency_s",)
    assert found.keys() == {path for path in known if not any(part in path for part in absent)}
    most = {"share": 1, "time": summary["duration_s"], "amount": math.inf}
    assert all(0 <= n <= most[known[path]] for path, n in found.items() if known[path] != "any")


def test_resuming_with_other_metrics_runs_nothing_again_and_equals_a_new_sweep(inline, tmp_path):
    sweep(SMALL, tmp_path / "old", metrics={"mine": lambda summary: 1, "gone": "frames"})
    other = {"mine": lambda summary: summary["snr_db"] / 3, "new": AGE}
    sweep(SMALL, tmp_path / "old", metrics=other)
    assert len(inline.tasks) == 3
    sweep(SMALL, tmp_path / "new", metrics=other)
    for name in ("results.csv", "replications.csv", "sweep.json"):
        assert (tmp_path / "old" / name).read_bytes() == (tmp_path / "new" / name).read_bytes()


def test_a_point_stops_on_a_users_metric(inline, tmp_path):
    """With n successes in n, Clopper and Pearson's lower end 0.025^(1/n) passes 0.6 at n = 8."""
    rule = {"width": "40%", "min_replications": 2, "metrics": ["sent"]}
    study = SMALL | {"frames": 1, "replications": 20, "stop_when": rule}
    (point,) = sweep(study, tmp_path, metrics={"sent": lambda s: s["frames"] > 0}).points
    assert (point["status"], point["replications"]) == ("stopped", 8)
    assert point["sent_low"] == pytest.approx(0.025 ** (1 / 8))


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda summary: summary["usr"], "raised KeyError: 'usr'"),
        (lambda summary: summary["user"], "returned {"),
        (lambda summary: math.inf, "returned inf"),
    ],
)
def test_a_faulty_function_fails_the_point_and_loses_no_run(inline, tmp_path, function, cause):
    failed = sweep(SMALL, tmp_path, metrics={"mine": function})
    assert f"the metric mine {cause}" in failed.failures[0]["error"]
    assert sweep(SMALL, tmp_path, metrics={"mine": len}).complete
    assert len(inline.tasks) == 3


@pytest.mark.parametrize(
    ("metrics", "message"),
    [
        (["user.bre"], r"Did you mean user\.ber\? After user\. use one of ber, .*throughput_bps"),
        (["telemetry.sensors.c.pending"], r"After telemetry\.sensors\. use one of a\.\*"),
        (["fast_forward.windows"], r"Use one of user_ber, .*control\.\*"),
        ([lambda summary: 1], "no name"),
        ({"latency_s": len}, "already means"),
        ({"user.bits": len}, "already means"),
        ({"status": len}, "needs the column status"),
        ({"x": len, "x_low": len}, "needs the column x_low"),
        ({"x": 3}, "no path or function"),
    ],
)
def test_a_bad_metric_is_refused_before_anything_runs(tmp_path, metrics, message):
    with pytest.raises(InputError, match=message):
        sweep(SMALL, tmp_path / "out", metrics=metrics)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("command", [["check"], ["sweep", "--out", "out"]])
def test_a_misspelt_path_in_a_file_is_refused_at_its_line(frm_emu, tmp_path, command):
    (tmp_path / "s.yaml").write_text("metrics: [control.lots]\nstop_when: {metrics: [age]}\n")
    status, _, errors = frm_emu(*command, "s.yaml")
    first, second = errors.splitlines()
    assert status == 2
    assert first.startswith("s.yaml:1: metrics.0: ") and "Did you mean control.lost?" in first
    assert second.startswith("s.yaml:2: stop_when.metrics.0: ")


def test_a_users_metric_is_plotted_and_on_the_page_with_its_name_as_text(tmp_path, monkeypatch):
    name, study = "=<b>$\\x{$/..", {"frames": 1, "replications": 1}
    monkeypatch.setattr(SweepResult, "metrics", property(lambda r: list(r.definitions)[-1:]))
    result = sweep(study, tmp_path, metrics={name: lambda summary: -0.00125}, workers=1)
    assert result.points[name].tolist() == [-0.00125]
    assert f",'{name}," in (tmp_path / "results.csv").read_text()
    assert list(tmp_path.glob("plots/*")) == [tmp_path / plot_file(name)]
    page = write_report(tmp_path).read_text("utf-8")
    assert "=&lt;b&gt;" in page and "=<b>" not in page and "-0.00125" in page

    monkeypatch.setattr(saving.SweepWriter, "finish", lambda writer: SweepResult(tmp_path))
    sweep(study, tmp_path, workers=1)
    assert not list(tmp_path.glob("plots/*"))
