"""What the summary covers: from ``measure_after`` to just before the run's last instant."""

import numpy as np
import pytest

from emulator import Emulation, InputError, load_scenario, run
from emulator.report import write_report
from emulator.sweep import sweep

LINK = {
    "duration": "200 ms",
    "ofdm": {"subcarriers": 16},
    "user": {"power": "20 dBW"},
    "ris": {"elements": 16, "blocks": 4, "sensors": [{"name": "t", "interval": "10 ms"}]},
}
ALARMS = [{"at": at, "event": "alarm", "sensor": "t", "value": 9} for at in (0.004, 0.123, 0.199)]
ROUGH = LINK | {
    "control": {"loss": 0.3, "latency": "4 ms"},
    "timeline": [*ALARMS, {"at": "30 ms", "event": "reboot", "duration": "15 ms"}],
}


@pytest.mark.parametrize("end", [{}, {"duration": None, "frames": 150}])
def test_every_figure_is_that_of_the_tables_from_then_on(emulate, end):
    whole, result = (emulate(ROUGH | end, measure_after=time) for time in (0, "50 ms"))
    summary, frames, truth = result.summary, result.frames, result.sensor_truth
    assert frames["user_bit_errors"].tolist() == whole.frames["user_bit_errors"].tolist()
    assert result.telemetry.tolist() == whole.telemetry.tolist()
    seconds, late = summary["duration_s"] - 0.05, frames[frames["time_s"] >= 0.05]
    assert (summary["measured_s"], summary["frames"]) == (pytest.approx(seconds), len(late))
    assert summary["left_out"] == {"frames": len(frames) - len(late), "readings": {"t": 6}}
    for stream in ("user", "ris"):
        bits = np.sum(late[f"{stream}_throughput_bps"] * late["air_time_s"])
        assert summary[stream]["throughput_bps"] == pytest.approx(bits / seconds)
        assert summary[stream]["bits"] == late[f"{stream}_bits"].sum()
    own, got = summary["telemetry"]["sensors"]["t"], result.telemetry
    got = got[got["sampled_s"] >= 0.05]
    assert (own["generated"], own["delivered"]) == (len(truth) - 6, len(got))
    assert (own["dropped"], own["pending"]) == (0, own["generated"] - len(got))
    assert whole.summary["telemetry"]["dropped"] > 0
    assert own["latency_s"]["max"] == pytest.approx(max(got["delivered_s"] - got["sampled_s"]))
    times = np.linspace(0.05, summary["duration_s"], 20_000)
    arrived = result.telemetry["delivered_s"] <= times[:, None]
    ages = times - np.max(arrived * result.telemetry["sampled_s"], axis=1)
    assert own["age_s"]["mean"] == pytest.approx(ages.mean(), rel=1e-3)
    events = list(result.events())
    sent = {e["id"] for e in events if e["event"] == "control_sent" and e["time_s"] >= 0.05}
    for fate in ("sent", "delivered", "lost"):
        count = sum(e["event"] == f"control_{fate}" and e["id"] in sent for e in events)
        assert summary["control"][fate] == count > 0


def test_a_summary_on_the_way_covers_what_has_been_measured_so_far():
    with Emulation(LINK | {"measure_after": "50 ms"}) as emulation:
        emulation.run(until="20 ms")
        early = emulation.summary()
        emulation.run(until="80 ms")
        assert emulation.summary()["measured_s"] == 0.03
    assert (early["measured_s"], early["frames"], early["telemetry"]["generated"]) == (0, 0, 0)


def test_under_fast_forward_the_estimates_leave_out_the_start_too(emulate):
    keys = {"duration": "20 s", "fast_forward": True, "ris__sensors__0__interval": "5 s"}
    weak = [
        {"at": at, "event": "power", "power": power} for at, power in ((0, "1 uW"), (0.3, "100 W"))
    ]
    result = emulate(LINK, measure_after=0.5, timeline=weak, sampling__windows=8, **keys)
    summary = result.summary
    assert summary["fast_forward"]["emulated_s"] < 10
    assert summary["user"]["frame_error_rate"] < 0.002
    assert summary["frames"] == pytest.approx(19.5 / result.frames["air_time_s"][0], abs=2)
    assert summary["left_out"]["frames"] == (result.frames["time_s"] < 0.5).sum()
    ends = summary["fast_forward"]["estimates"]["user.throughput_bps"]
    assert ends["low"] <= summary["user"]["throughput_bps"] <= ends["high"]


def test_a_start_that_leaves_nothing_is_refused_or_warned_of(emulate):
    with pytest.raises(InputError, match=r"measure_after.*nothing would be measured"):
        load_scenario(LINK | {"measure_after": "200 ms"})
    summary = emulate(frames=5, measure_after="1 s").summary
    assert any("No frame came after measure_after" in text for text in summary["warnings"])


def test_a_sweep_takes_its_metrics_from_then_on(tmp_path):
    late = {"measure_after": "100 ms", "ris": LINK["ris"] | {"boot_time": "60 ms"}}
    path = "telemetry.alarms.latency_s.max"
    keys = {"sweep": {"measure_after": [0, "100 ms"]}, "metrics": ["latency_s", path]}
    whole, after = sweep(
        LINK | late | keys | {"timeline": ALARMS}, tmp_path / "sweep", workers=1
    ).points
    assert after["latency_s"] < whole["latency_s"]
    assert after[path] < 0.056 < whole[path]


def test_alarms_have_a_latency_of_their_own_which_is_printed_and_reported(frm_emu, tmp_path):
    result = run(LINK | {"timeline": ALARMS, "measure_after": "2 ms"}, out=tmp_path / "first")
    rows = result.telemetry[result.telemetry["alarm"] == 1]
    alarms, latencies = (
        result.summary["telemetry"]["alarms"],
        rows["delivered_s"] - rows["sampled_s"],
    )
    assert (alarms["generated"], alarms["delivered"], len(rows)) == (3, 2, 2)
    assert alarms["latency_s"]["max"] == pytest.approx(latencies.max())
    assert alarms["latency_s"]["p50"] == pytest.approx(latencies.mean())
    page = write_report(tmp_path / "first").read_text(encoding="utf-8")
    assert "2 of 3 alarms delivered" in page and "leave out the first 2" in page
    assert "fall short" not in page
    _, printed, _ = frm_emu("run", "first/scenario.yaml", "--out", "second")
    assert "in 198 ms, after the first 2 ms" in printed
    assert "alarms    2 of 3 delivered, longest latency" in printed


def test_a_sample_at_the_last_instant_is_not_taken(emulate):
    result = emulate(LINK, duration="500 ms", ris__sensors__0__interval="100 ms")
    own = result.summary["telemetry"]["sensors"]["t"]
    assert (own["generated"], own["delivery_ratio"], len(result.sensor_truth)) == (5, 1, 5)
