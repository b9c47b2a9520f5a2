"""The cause that is named, for frames and counts that are made up to have it."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms import BlockChannel, complex_noise
from algorithms.channels.links import Links
from emulator.medium.radio import Transmission
from emulator.scoring.diagnosis import Diagnosis
from nodes import Configuration, Decoded, Estimate, Link, Reception, Reflection, UplinkFormat
from nodes.protocol.framing import make_frame

LINK = Link(subcarriers=16, elements=8, uplink=UplinkFormat(8, "none"), symbols_per_frame=48)
STEERED = Configuration(1, np.ones(8, complex), LINK.uplink)  # A packet is one frame.
SHAPES = {"direct": (16, 4), "user_ris": (16, 8), "ris_bs": (16, 4, 8)}


def diagnose(*, gain=1.0, error=0.0, alike=False, lost=0, ris_ber=0.0, packets=40, **others):
    """Send 40 frames, of which the first ``lost`` lose the user's payload. The noise is 1."""
    rng = np.random.default_rng(1)
    stay, hop = complex_noise(rng, (2, 16, 4, 1 if alike else 8), gain / 8) * np.ones(8)
    channel = BlockChannel(complex_noise(rng, (16, 4), gain), stay, hop)
    frame = make_frame(LINK, 0, np.zeros(LINK.payload_bits, np.uint8), 4.0)
    states = rng.integers(0, 2, (48, 8), np.uint8)
    clean = channel.receive(frame.symbols, states)
    reception = Reception(0, clean + complex_noise(rng, clean.shape, 1.0))
    active = others.get("active", STEERED)
    reflection = Reflection(
        active, np.full(8, others.get("working", True)), None if others.get("booting") else states
    )
    paths = (np.full(shape, name != others.get("zero")) for name, shape in SHAPES.items())
    links = Links(*paths)
    sent = Transmission(frame, reflection, reception, lambda: links, np.mean(abs(clean) ** 2), 1.0)
    direct = 2 * channel.direct + complex_noise(rng, (16, 4), error)
    estimate = Estimate(replace(channel, direct=direct, stay=2 * stay, hop=2 * hop), 1.0)
    diagnosis = Diagnosis(LINK)
    for index in range(others.get("frames", 40)):
        decoded = Decoded(0, active, None, None, packet=None, estimate=estimate)
        diagnosis.frame(sent, decoded, index < lost, ris_ber)
        if index == others.get("command_at"):
            diagnosis.command_arrived()
    sensors = {"t": {"dropped_by": {"overflow": others.get("overflow", 0)}}}
    figures = {
        "frames": 40,
        "pilot_share": others.get("pilots", 0),
        "user": {"frame_error_rate": lost / 40, "backlog": others.get("backlog")},
        "ris": {"packets": packets},
        "control": {"sent": others.get("commands", 10), "lost": others.get("control_lost", 0)},
        "telemetry": {"generated": 100, "pending": others.get("pending", 0), "sensors": sensors},
    }
    causes = diagnosis.summary(figures, others.get("air", 1))
    return causes["user"], causes["ris"]


@pytest.mark.parametrize(
    ("case", "causes"),
    [
        ({"lost": 8, "ris_ber": 0.1, "packets": 24, "pilots": 0.4, "pending": 35}, (None, None)),
        ({"lost": 9}, ("noise", None)),
        ({"lost": 9, "error": 0.3}, ("noise", None)),
        ({"lost": 9, "error": 0.9}, ("stale CSI", None)),
        ({"lost": 9, "error": 0.9, "gain": 0.01}, ("noise", None)),
        ({"lost": 9, "gain": 12}, ("noise", None)),
        ({"lost": 9, "gain": 20}, ("unknown", None)),
        ({"lost": 9, "gain": 0, "ris_ber": 0.5, "packets": 0, "frames": 1}, ("no path", "no path")),
        ({"lost": 9, "zero": "direct"}, ("no direct path", None)),
        ({"lost": 9, "zero": "direct", "error": 0.9}, ("stale CSI", None)),
        ({"lost": 9, "zero": "ris_bs"}, ("no surface path", None)),
        ({"ris_ber": 0.5, "packets": 0, "zero": "user_ris"}, (None, "no surface path")),
        ({"ris_ber": 0.5, "packets": 0, "working": False}, (None, "no surface path")),
        ({"ris_ber": 0.1, "packets": 23, "gain": 0.02, "zero": "direct"}, (None, "noise")),
        ({"backlog": 26}, (None, None)),
        ({"backlog": 27, "pilots": 0.41}, ("overload", None)),
        ({"pilots": 0.41}, ("pilots", None)),
        ({"pilots": 0.9, "air": 0.9}, (None, None)),
        ({"ris_ber": 0.1, "packets": 23, "gain": 0.02}, (None, "noise")),
        ({"ris_ber": 0.1, "packets": 23, "error": 0.1}, (None, "stale CSI")),
        ({"ris_ber": 0.1, "packets": 23, "alike": True}, (None, "blocks look alike")),
        ({"ris_ber": 0.4, "packets": 0, "alike": True, "error": 0.1}, (None, "blocks look alike")),
        ({"ris_ber": 0.1, "packets": 0, "gain": 0.02, "frames": 4}, (None, "noise")),
        ({"ris_ber": 0.1, "packets": 0, "gain": 0.02, "frames": 3, "pending": 99}, (None, None)),
        ({"pending": 30, "overflow": 6}, (None, "overload")),
        ({"pending": 36, "control_lost": 5}, (None, "overload")),
        ({"pending": 36, "control_lost": 6}, (None, "control line")),
        ({"lost": 9, "active": LINK.default}, ("control line", "control line")),
        ({"lost": 9, "active": LINK.default, "error": 0.9}, ("stale CSI", "control line")),
        ({"lost": 9, "active": LINK.default, "commands": 0}, ("noise", None)),
        ({"lost": 9, "active": LINK.default, "command_at": 20}, ("control line", "control line")),
        ({"lost": 9, "active": LINK.default, "command_at": 19}, ("noise", None)),
        ({"booting": True, "active": LINK.default}, (None, "booting")),
    ],
    ids=str,
)
def test_the_cause(case, causes):
    assert diagnose(**case) == causes
