"""Each bundled scenario shows what its first line says, and would not without its own settings."""

import numpy as np
import pytest

from emulator import load_scenario
from emulator.sweep import sweep
from scenarios.bundled import bundled

NEVER = {"bs.reoptimize": "periodic", "bs.reoptimize_period": "1 h"}


def count(result, event):
    return sum(entry["event"] == event for entry in result.events())


def late_snr(result):
    return result.frames["snr_db"][-len(result.frames) // 4 :].mean()


def delivered(result):
    return result.summary["telemetry"]["delivered"]


def baseline(emulate):
    steered, unsteered = emulate("baseline"), emulate("baseline", bs__optimizer="random")
    assert steered.telemetry["value"] == pytest.approx(steered.sensor_truth["value"])
    assert steered.sensor_truth["sampled_s"][-1] * 400_000 > 23 * 3600
    assert late_snr(steered) > late_snr(unsteered) + 6


def bursty_user(emulate):
    result = emulate("bursty-user", duration="1.5 s")
    sensors = result.summary["telemetry"]["sensors"]
    assert [list(own["dropped_by"]) for own in sensors.values()] == [["overflow"]] * 2 + [
        ["superseded"]
    ]
    oldest, newest, latest = (own["latency_s"]["p90"] for own in sensors.values())
    assert newest > 1.2 * oldest > 3 * latest
    steady = emulate("bursty-user", duration="0.3 s", user__traffic={})
    assert steady.summary["telemetry"]["sensors"]["temperature"]["dropped"] == 0


def estimated_csi(emulate):
    with_blocks, without = (
        emulate("estimated-csi", duration="195 ms", bs__block_pilot_interval=interval)
        for interval in ("20 ms", None)
    )
    assert sorted(set(with_blocks.frames["pilot_symbols"])) == [0, 28, 168]
    assert with_blocks.summary["ris"]["ber"] < without.summary["ris"]["ber"] / 3


def faults(emulate):
    result = emulate("faults")
    assert [0 < fault["recovery_s"] < 0.15 for fault in result.summary["recovery"]] == [True] * 5
    assert [count(result, e) for e in ("booting", "link_failed", "fault_reported")] == [2, 1, 1]
    times, snr = result.frames["time_s"], result.frames["snr_db"]
    assert (
        snr[(times > 2.55) & (times < 2.6)].mean() < snr[(times > 2.51) & (times < 2.54)].mean() - 2
    )
    residue = [
        result.frames["ris_ber"][(times > t) & (times < t + 0.03)].mean() for t in (1.31, 1.355)
    ]
    assert residue[1] > 3 * residue[0]


def hardware(emulate):
    def errors_and_snr(**keys):
        result = emulate("hardware", frames=60, ris__adaptive=False, **keys)
        return result.summary["ris"]["bit_errors"], late_snr(result)

    errors, snr = errors_and_snr()
    assert errors_and_snr(ris__phase_bits=None)[1] > snr + 0.3
    assert errors_and_snr(ris__reflection_loss="0 dB")[1] > snr + 0.5
    assert errors_and_snr(ris__ramp_steps=None)[0] < errors / 1.2
    assert errors_and_snr(ris__timing_offset=0)[0] < errors / 1.2


def lossy_control(emulate):
    result = emulate("lossy-control")
    control, events = result.summary["control"], list(result.events())
    assert control["lost"] / control["sent"] == pytest.approx(0.3, abs=0.08)
    arrivals = [event["id"] for event in events if event["event"] == "control_delivered"]
    lost = sorted(event["id"] for event in events if event["event"] == "control_lost")
    assert arrivals != sorted(arrivals)
    assert np.mean(np.diff(lost) == 1) > 0.5
    assert delivered(result) >= 198


def mobility(emulate):
    steered, once = (emulate("mobility", duration="0.9 s", **keys) for keys in ({}, NEVER))
    assert late_snr(steered) > late_snr(once) + 6
    assert 2 < count(steered, "optimization_started") < 20
    assert steered.summary["limited_by"] == {"user": None, "ris": None}


def one_day(emulate):
    result = emulate("one-day", duration="3 h")
    assert np.diff(result.frames["time_s"]) == pytest.approx(60, abs=0.01)
    assert np.diff(result.telemetry["sampled_s"]).tolist() == [1800] * 5
    still = emulate("one-day", duration="3 h", channel__doppler=0)
    assert abs(result.frames["snr_db"] - still.frames["snr_db"])[20:].max() > 0.2


def one_week(emulate):
    result = emulate("one-week", duration="1 h", sampling__windows=8)
    assert result.telemetry["sampled_s"].tolist() == [600 * n for n in range(6)]
    assert result.summary["frames"] > 2000 * len(result.frames) > 0


def physical(emulate):
    surface, none = (emulate("physical", frames=100, scheme=s) for s in ("frm", "none"))
    assert surface.summary["user"]["frame_error_rate"] < 0.1
    assert delivered(surface) >= 4
    assert late_snr(surface) > late_snr(none) + 20


def sparse_user(emulate):
    steered, once = (emulate("sparse-user", duration="2.2 s", **keys) for keys in ({}, NEVER))
    assert late_snr(steered) > late_snr(once) + 3
    assert count(steered, "optimization_started") == 3
    assert np.diff(steered.frames["time_s"]).std() == pytest.approx(0.01, rel=0.2)
    assert steered.summary["limited_by"] == {"user": None, "ris": None}


def telemetry(emulate):
    adaptive, fixed = (
        emulate("telemetry", duration="1.1 s", ris__adaptive=on) for on in (True, False)
    )
    assert delivered(adaptive) >= adaptive.summary["telemetry"]["generated"] - 4
    decoded = [
        run.summary["ris"]["packets"] / count(run, "packet_sent") for run in (adaptive, fixed)
    ]
    assert decoded[0] > 0.85 > 0.75 > decoded[1]
    assert adaptive.telemetry["value"][adaptive.telemetry["alarm"] == 1].tolist() == [85]


def walk(emulate):
    tracked, held = (emulate("walk", frames=60, bs__csi=csi) for csi in ("tracked", "estimated"))
    assert tracked.frames["user_crc_ok"][-15:].all()
    assert delivered(tracked) >= 3
    assert held.summary["ris"]["ber"] > 10 * tracked.summary["ris"]["ber"]


def millimetre_wave(emulate):
    result = emulate("millimetre-wave", duration="55 ms")
    assert result.frames["user_crc_ok"][-200:].mean() > 0.98
    assert delivered(result) == result.summary["telemetry"]["generated"] == 6
    assert late_snr(result) > result.frames["snr_db"][0] + 10
    assert count(result, "clock_correction_sent") > 0


def waveform(emulate):
    punctual, late = (emulate("waveform", frames=12, ris__timing_offset=t) for t in (0, "60 us"))
    assert late.summary["ris"]["ber"] > 0.3 > 0.1 > punctual.summary["ris"]["ber"]
    assert (punctual.folder / "samples.sigmf-data").stat().st_size == 12 * 14 * 44 * 8 * 8


def power_sweep(emulate, folder):
    keys = {"replications": 2, "frames": 20, "sweep[user.power]": ["-15 dBW", "-5 dBW", "5 dBW"]}
    points = sweep(load_scenario("power-sweep", keys), folder, workers=1).points
    frm, orm = (points["ris_ber"][points["scheme"] == scheme] for scheme in ("frm", "orm"))
    assert np.all(np.diff(frm) < 0)
    assert np.all(frm < orm)


@pytest.mark.parametrize("name", bundled())
def test_it_shows_what_it_says(emulate, tmp_path, name):
    check = globals()[name.replace("-", "_")]
    check(emulate, tmp_path) if check is power_sweep else check(emulate)
