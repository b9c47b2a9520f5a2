"""Every figure of a frame's row and of the summary, for two frames that are made up by hand."""

from dataclasses import replace

import numpy as np
import pytest
import simpy

from algorithms import Detection
from algorithms.channels.links import Links
from emulator.medium.radio import Transmission
from emulator.results.recorder import Recorder
from emulator.scoring.observer import Measured, Observer
from nodes import (
    Configuration,
    DataPacket,
    Decoded,
    Feedback,
    Hello,
    Link,
    Reading,
    Reception,
    Reflection,
    Sampled,
    SensorSpec,
    Sounding,
    UplinkFormat,
)
from nodes.protocol.framing import make_frame

# A slot lasts 1 ms. A frame has 10 × 8 raw bits, of which 48 are payload.
LINK = Link(5, 12e3, 1, 10, elements=8, uplink=UplinkFormat(4), sensors=(SensorSpec("t", 0.5),))
STEERED = Configuration(3, np.ones(8, complex), UplinkFormat(4, "none", 2, skipped=(1,)))
PAYLOAD, MS = np.arange(48, dtype=np.uint8) % 2, 10**6
LINKS = Links(np.ones((5, 1)), np.ones((5, 8)), np.ones((5, 1, 8)))


class Rows(Recorder):
    def __init__(self):
        self.rows, self.changes = [], []

    def row(self, row):
        self.rows.append(row)

    def phases(self, time_s, configuration):
        self.changes.append((time_s, configuration.sequence))


class Scoring:
    def __init__(self, link=LINK):
        self.env, self.recorder, self.link = simpy.Environment(), Rows(), link
        self.observer = Observer(self.env, link, self.recorder)

    def frame(self, slot, active, believed, *, pilots=0, wrong=(0, 0), powers=(1, 1), **verdict):
        """Every block stays. The first ``wrong`` bits of each stream are decided wrongly."""
        sounding = Sounding(True, 8, True, pilots) if pilots else None
        frame = make_frame(self.link, slot, np.resize(PAYLOAD, self.link.payload_bits), 1, sounding)
        states = np.ones((10, active.uplink.blocks), np.uint8)
        llrs = [1.0 - 2.0 * frame.bits, -np.ones((10, believed.uplink.blocks))]
        for llr, count in zip(llrs, wrong, strict=True):
            llr.ravel()[:count] *= -1
        reception = Reception(slot, np.zeros((10, 5, 1)), sounding)
        self.env.run((slot + pilots + 1) * MS)
        reflection = Reflection(active, np.ones(8, bool), states)
        self.observer.put(Transmission(frame, reflection, reception, lambda: LINKS, *powers))
        found = Detection(*llrs, np.ones(10), np.ones(10))
        self.observer.put(Decoded(slot, believed, found, **{"payload": None, **verdict}))
        return self.recorder.rows[-1]

    def summary(self, held=()):
        return self.observer.summary(held, {"sent": 0, "lost": 0})


def test_every_figure():
    scoring, reading = Scoring(), Reading(0, 0, 0, 5)
    for message in (Measured(0, 2.4), Sampled(reading, 2.4)):
        scoring.observer.put(message)
    first = scoring.frame(
        1, LINK.default, STEERED, pilots=3, wrong=(8, 6), powers=(30, 3), packet=Hello(1)
    )
    assert first[:20] == (
        0,
        0.001,
        80,
        8,
        0.1,
        0,
        40,
        6,
        0.15,
        0,
        0.004,
        30,
        0,
        10,
        0,
        3,
        4,
        "convolutional",
        1,
        1,
    )
    news = {"packet": DataPacket(1, 3), "readings": (reading,), "record_bits": 56}
    second = scoring.frame(
        7, STEERED, STEERED, wrong=(0, 4), powers=(370, 1), payload=PAYLOAD, **news
    )
    snr = pytest.approx(25.682, abs=1e-3)
    assert second[:20] == (
        1,
        0.007,
        80,
        0,
        0,
        48e3,
        30,
        3,
        0.1,
        56e3,
        0.001,
        0,
        1,
        snr,
        3,
        3,
        3,
        "none",
        2,
        1,
    )
    assert scoring.recorder.changes == [(0.001, 0), (0.007, 3)]
    assert (scoring.recorder.rows[0], scoring.recorder.rows[2]) == (
        ("t", 0, 0, 2.4, ""),
        ("t", 0, 0, 0.008, 2.5, 0, ""),
    )

    scoring.env.run(10 * MS)
    summary = scoring.summary(held=[reading])
    assert [summary[key] for key in ("frames", "snr_db", "pilot_share")] == [2, 20, 0.6]
    assert summary["wrong_belief_frames"] == 1
    keys = ("bits", "bit_errors", "ber", "payload_bits", "throughput_bps")
    assert summary["user"] == dict(
        zip(keys, (160, 8, 0.05, 48, 4800), strict=True),
        frame_error_rate=0.5,
        backlog=None,
        waiting_s=None,
    )
    assert summary["ris"] == dict(zip(keys, (70, 9, 9 / 70, 56, 5600), strict=True), packets=1)
    counts = [summary["telemetry"][key] for key in ("generated", "delivered", "dropped", "pending")]
    assert counts == [1, 1, 0, 0]


def test_with_a_misjudged_block_count_each_block_has_its_first_elements_verdict():
    halves = replace(STEERED, uplink=UplinkFormat(2))
    assert Scoring().frame(0, LINK.default, halves, wrong=(0, 3)).ris_bit_errors == 6


@pytest.mark.parametrize("code", ["none", "convolutional"])
def test_a_payload_counts_only_if_it_is_the_one_that_was_sent(code):
    link = replace(LINK, user_code=code)
    right = np.resize(PAYLOAD, link.payload_bits)
    rows = [
        Scoring(link).frame(0, STEERED, STEERED, payload=payload)
        for payload in (right, 1 - right, right[1:])
    ]
    assert [row.user_crc_ok for row in rows] == [1, 0, 0]


@pytest.mark.parametrize(
    ("active", "believed", "verdict", "expected"),
    [
        (STEERED, STEERED, {}, 0.026),
        (STEERED, STEERED, {"payload": None}, None),
        (STEERED, STEERED, {"packet": Hello(1)}, None),
        (STEERED, LINK.default, {}, None),
        (LINK.default, LINK.default, {}, None),
    ],
)
def test_recovery_needs_both_streams_under_a_commanded_theta(active, believed, verdict, expected):
    scoring, good = Scoring(), {"payload": PAYLOAD, "packet": DataPacket(1, 3)}
    scoring.observer.recovery.fault("control_outage", 0, 2 * MS)
    for slot in range(28):  # A packet of this format spans 26 frames.
        scoring.frame(slot, active, believed, **good | verdict)
        scoring.observer.put(Feedback(0))
    assert scoring.summary()["recovery"][0]["recovery_s"] == expected


def test_a_delivery_is_listed_under_the_sensors_own_sample_unless_it_has_none():
    scoring, late, invented = Scoring(), Reading(0, 0, 3 * MS, 4), Reading(0, 9, 2 * MS, 1)
    for time, message in enumerate([Measured(0, 1.0), Measured(0, 2.0), Sampled(late, 2.0)], 1):
        scoring.env.run(time * MS)
        scoring.observer.put(message)
    scoring.frame(4, STEERED, STEERED, readings=(late, invented))
    assert scoring.recorder.rows[2:4] == [
        ("t", 1, 0.002, 0.005, 2, 0, ""),
        ("t", 9, 0.002, 0.005, 0.5, 0, ""),
    ]
    assert scoring.summary()["telemetry"]["unmatched"] == 1
