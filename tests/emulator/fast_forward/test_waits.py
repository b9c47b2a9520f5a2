"""A link that delivers nothing is skipped too, and its return is timed as closely as is said."""

import pytest

from emulator import Parts, load_scenario, run
from emulator.cli.run import summary_lines
from nodes import UplinkFormat, User

SLOT = 8.75e-3
PACKET = UplinkFormat(4, "none").frames(14) * SLOT
SMALL = {
    "ofdm": {"subcarriers": 8, "spacing": "4 kHz"},
    "user": {"power": "40 dBW"},
    "bs": {"antennas": 2},
    "channel": {"coherence_time": "1000 s"},
    "ris": {"elements": 8, "blocks": 4, "code": "none"},
    "duration": "100 s",
    "fast_forward": True,
    "sampling": {"windows": 8},
}


def silent(start, end):
    """Return parts whose user is all but silent for a time, which no event announces."""

    class Fading(User):
        def payload(self):
            self.power = self.link.power * (1e-9 if start <= self.now / 1e9 < end else 1)
            return super().payload()

    return Parts(user=Fading)


def summary_of(keys, parts=None):
    return run(load_scenario(SMALL, keys), parts=parts).summary


def warned(summary, words):
    return any(words in text for text in summary["warnings"])


def test_a_recovery_that_never_comes_does_not_end_the_skipping():
    keys = {"scheme": "none", "timeline": [{"at": "1 s", "event": "block_direct"}]}
    summary = summary_of(keys | {"duration": "1 h"})
    sampled = summary["fast_forward"]
    assert summary["frames"] == pytest.approx(3600 / SLOT, abs=1)
    assert summary["user"]["frame_error_rate"] == pytest.approx(3599 / 3600, abs=1e-5)
    assert summary["recovery"][0]["recovery_s"] is None
    assert sampled["emulated_frames"] < 3000
    assert sampled["dead_s"] == pytest.approx(3600 - sampled["emulated_s"], abs=1)
    assert sampled["resolution_s"] == 0
    assert warned(summary, "If it worked briefly between two tries")


def test_readings_of_a_dead_stretch_are_late_by_no_more_than_the_resolution():
    """Each reading is a try."""
    keys = {"ris.sensors": [{"name": "t", "interval": 3}], "duration": "40 s"}
    summary = summary_of(keys, silent(2, 31))
    sampled, sensor = summary["fast_forward"], summary["telemetry"]["sensors"]["t"]
    assert sensor["delivered"] == sensor["generated"] == 14
    assert 0 < sensor["latency_s"]["max"] - 28 < sampled["resolution_s"] < 3 + 3 * PACKET
    assert sampled["dead_s"] > 10
    assert warned(summary, "too long by about fast_forward.resolution_s")
    assert any("its return was timed to" in line for line in summary_lines(summary))


def recovery(until, *events):
    """Return by how much the end of a silence from 3 s on is timed late, and the whole summary."""
    timeline = [{"at": "5 s", "event": "reboot", "duration": "1 s"}, *events]
    summary = summary_of({"scheme": "ris", "timeline": timeline}, silent(3, until))
    return summary["recovery"][0]["recovery_s"] + 6 - until, summary


def test_a_recovery_is_late_by_no_more_than_the_resolution():
    late, summary = recovery(73)
    assert 0 < late < summary["fast_forward"]["resolution_s"] < 67 / 4 + 1


def test_a_return_at_a_scripted_event_is_timed_to_the_frame():
    late, summary = recovery(73, {"at": "73 s", "event": "power", "power": "40 dBW"})
    assert 0 < late < 5 * SLOT
    assert summary["fast_forward"]["resolution_s"] == 0
    assert summary["fast_forward"]["dead_s"] > 40


def test_a_link_that_comes_back_just_before_the_end_is_found():
    assert 0 < recovery(99.3)[0] < 0.7


def test_a_short_fade_is_emulated_to_its_end():
    late, summary = recovery(10)
    assert 0 < late < 5 * SLOT
    assert summary["fast_forward"]["dead_s"] == 0
    assert not warned(summary, "seemed dead")
