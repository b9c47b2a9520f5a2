"""The base station keeps the surface's clock, on a small copy of `walk`."""

import json

import numpy as np
import pytest

from emulator import InputError, load_scenario, run

STREET = {
    "ofdm.subcarriers": 48,
    "ris.elements": 32,
    "ris.blocks": 4,
    "ris.ramp_steps": None,
    "ris.adaptive": False,
    "bs.antennas": 4,
    "user.total_power": "36 dBm",
    "duration": "120 ms",
}
PREFIX_S = 4 / 48 / 30e3


def street(keys):
    return run(load_scenario("walk", STREET | keys))


def events(result, name):
    lines = (result.folder / "events.jsonl").read_text().splitlines()
    return [entry for entry in map(json.loads, lines) if entry["event"] == name]


def assert_kept(result, since):
    frames = result.frames[result.frames["time_s"] > since]
    assert len(frames) > 20
    assert frames["ris_lateness_s"] == pytest.approx(PREFIX_S / 4, abs=PREFIX_S / 5)
    assert frames["user_crc_ok"].mean() > 0.97
    counts = result.summary["telemetry"]
    assert counts["unmatched"] == 0 and counts["pending"] <= 2


@pytest.mark.parametrize("offset", ["0 s", "1 us"])
def test_a_right_clock_inside_the_prefix_is_left_alone(offset):
    result = street({"ris.timing_offset": offset})
    assert not events(result, "clock_correction_sent")
    assert np.ptp(result.frames["ris_lateness_s"]) == 0


@pytest.mark.parametrize("error", [-20, 20])
def test_a_drifting_clock_is_held_though_corrections_are_lost(error):
    outage = {"at": "20 ms", "event": "control_outage", "duration": "30 ms"}
    result = street({"ris.clock_error": error, "timeline": [outage], "duration": "200 ms"})
    assert_kept(result, 0.14)
    sent, applied = events(result, "clock_correction_sent"), events(result, "clock_corrected")
    assert 0 < len(applied) < len(sent)
    assert applied[-1]["rate_ppm"] == pytest.approx(-error, abs=2)
    carried = [e for e in events(result, "control_sent") if e["message"] == "ClockCorrection"]
    assert [entry["bits"] for entry in carried] == [136] * len(sent)


def test_a_surface_that_boots_far_outside_the_prefix_is_fetched():
    result = street({"ris.timing_offset": "-12 us"})
    assert result.frames["ris_lateness_s"][0] == pytest.approx(-12e-6)
    assert_kept(result, 0.08)


def test_the_clock_is_held_again_after_a_reboot_and_after_a_silence():
    keys = {
        "ris.clock_error": -20,
        "timeline": [{"at": "80 ms", "event": "reboot", "duration": "5 ms"}],
        "user.traffic": {"model": "on_off", "on_time": "200 ms", "off_time": "10 s"},
        "ris.sensors.0.interval": "1 s",
        "duration": "10.32 s",
    }
    result = street(keys)
    times, lateness = result.frames["time_s"], result.frames["ris_lateness_s"]
    assert abs(lateness[times > 0.085][0]) < 5e-8 < lateness[times < 0.079][-1]
    assert_kept(result, 10.27)


def test_a_drifting_clock_cannot_be_fast_forwarded():
    with pytest.raises(InputError, match="needs the user's frames"):
        load_scenario("walk", {"ris.clock_error": "1 ppm", "fast_forward": True})


def test_the_share_outside_the_band_is_in_the_summary_the_check_and_the_report(frm_emu, tmp_path):
    keys = "--set", "ris.ramp_steps=4", "--set", "ris.phase_bits=2", "--set", "frames=2"
    assert "2.33% of the reflected power" in frm_emu("check", "baseline", *keys)[1]
    frm_emu("run", "baseline", *keys, "--out", "out")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["ris"]["out_of_band_share"] == pytest.approx(0.02334, abs=1e-5)
    frm_emu("report", "out")
    assert "<b>2.33%</b>" in (tmp_path / "out" / "report.html").read_text()
    assert run({"frames": 1}).summary["ris"]["out_of_band_share"] == 0
