"""A tracking base station that is told neither the noise nor the errors of the user's carrier."""

import numpy as np
import pytest

from algorithms.modulation import constellation
from emulator import Parts, load_scenario, run
from emulator.advice.foresight import warnings
from emulator.assembly.plan import resolve
from nodes import BaseStation, Link, TrackedCsi
from nodes.base_station.phase_loop import slipped
from nodes.protocol.framing import frame_bits
from scenarios.clocks import phase_step

SMALL = {
    "seed": 2,
    "duration": "25 ms",
    "ofdm.subcarriers": 32,
    "user.total_power": "33 dBm",
    "bs.antennas": 4,
    "ris.elements": 64,
    "ris.blocks": 2,
    "ris.adaptive": False,
    "ris.ramp_steps": None,
}
STRONG = {"channel.direct_loss": "0 dB"}


def street(keys, **parts):
    return run(load_scenario("walk", SMALL | keys), parts=Parts(**parts))


def good(result, since=0):
    frames = result.frames[result.frames["time_s"] >= since]
    assert len(frames) > 10
    return frames["user_crc_ok"].mean()


@pytest.mark.parametrize("antennas", [1, 4])
@pytest.mark.parametrize("scheme", ["frm", "orm", "ris", "none"])
def test_the_noise_is_measured(scheme, antennas):
    built = []

    def misinformed(link, *, noise):
        built.append(TrackedCsi(link, noise=1.0))
        return built[0]

    keys = {"scheme": scheme, "bs.antennas": antennas, "bs.noise": "2e-15 W", "duration": "6 ms"}
    street(keys, estimator=misinformed)
    assert built[0].noise / 2e-15 == pytest.approx(1, abs=0.12 if scheme == "none" else 0.05)


@pytest.mark.parametrize("scheme", ["frm", "none"])
def test_a_wrong_noise_power_changes_nothing(scheme):
    class Misinformed(BaseStation):
        def __init__(self, *ports, noise, **others):
            super().__init__(*ports, noise=777 * noise, **others)

    keys = STRONG | {"scheme": scheme, "ris.adaptive": scheme == "frm"}
    told, misled = street(keys), street(keys, base_station=Misinformed)
    assert good(told) > 0.9
    for name in told.frames.dtype.names:
        np.testing.assert_array_equal(misled.frames[name], told.frames[name])


def test_with_a_given_prefix_a_later_waypoint_changes_nothing_before_it():
    way = [{"at": 0, "position": [110, 5, 1.5]}, {"at": 1, "position": [109, 4, 1.5]}]
    far = [*way, {"at": 1000, "position": [-400, -900, 1.5]}]
    keys = {"ofdm.prefix": 2, "ofdm.spacing": "120 kHz", "channel.delay_spread": "1 ns"}
    keys |= {"ris.facing": [-0.5, -0.86, 0], "duration": "8 ms"}
    longest = resolve(load_scenario("walk", SMALL | keys | {"channel.waypoints": far}))
    assert longest.propagation.delays.longest > 2
    near, later = (street(keys | {"channel.waypoints": route}).frames for route in (way, far))
    for name in near.dtype.names:
        np.testing.assert_array_equal(later[name], near[name])


@pytest.mark.parametrize(
    ("scheme", "offset", "keys"),
    [
        ("frm", "6 kHz", {}),
        ("frm", "-0.1 ppm", STRONG),
        ("orm", "-6 kHz", STRONG),
        ("ris", "-6 kHz", {}),
        ("none", "6 kHz", STRONG),
        ("frm", "-5 kHz", {"ofdm.symbols_per_frame": 1, "duration": "6 ms"}),
    ],
)
def test_an_offset_is_taken_out_from_the_first_frame(scheme, offset, keys):
    keys = keys | {"scheme": scheme}
    right, off = street(keys), street(keys | {"user.frequency_error": offset})
    assert good(off) >= good(right) > 0.9
    assert not off.frames["ris_bit_errors"].any()
    errors = (np.median(result.frames["csi_error_db"]) for result in (off, right))
    assert next(errors) < next(errors) + 2 < -20


def test_the_offset_is_kept_through_a_silence_and_a_reboot():
    keys = {
        "duration": "10.11 s",
        "user.frequency_error": "0.1 ppm",
        "user.traffic": {"model": "on_off", "on_time": "55 ms", "off_time": "10 s"},
        "timeline": [{"at": "10 ms", "event": "reboot", "duration": "5 ms"}],
        "ris.sensors": [],
    }
    result = street(keys | STRONG)
    assert good(result, 10) == 1
    assert not result.frames["ris_bit_errors"][result.frames["time_s"] > 10].any()
    assert result.frames["user_crc_ok"][result.frames["time_s"] > 0.04].all()


@pytest.mark.parametrize(
    ("scheme", "keys"), [("frm", {}), ("frm", STRONG), ("orm", STRONG), ("none", STRONG)]
)
def test_phase_noise_is_followed(scheme, keys):
    errors = {"user.frequency_error": "0.1 ppm", "user.phase_noise": "100 Hz"}
    result = street(keys | errors | {"scheme": scheme, "duration": "35 ms"})
    # The first pilots, under a random θ, may not show it. The second training is over by then.
    assert good(result, 0.019) == 1
    assert result.frames["ris_bit_errors"][result.frames["time_s"] > 0.019].mean() < 0.3


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam", "64qam"])
def test_the_crc_shows_a_slip(rng, modulation):
    link, points = Link(modulation=modulation), constellation(modulation)
    sent = points.modulate(frame_bits(link, rng.integers(0, 2, link.payload_bits, np.uint8)))
    for quarters in range(0, 4, 2 if modulation == "bpsk" else 1):
        nearest = np.argmin(abs(1j**quarters * sent[..., None] - points.points), axis=-1)
        assert slipped(link, 1 - 2.0 * points.labels[nearest].reshape(len(sent), -1)) == quarters


def test_a_linewidths_step_is_that_of_a_random_walk():
    scenario = load_scenario("walk", {"user.phase_noise": "100 Hz"})
    assert phase_step(scenario) == pytest.approx(2 * np.pi * 100 / 30e3, rel=0.01)


def test_the_advice_on_strong_phase_noise_helps():
    def told(keys):
        found = warnings(resolve(load_scenario("walk", SMALL | keys)))
        return [text for text in found if "phase noise" in text]

    keys = {"user.phase_noise": "100 Hz", "user.modulation": "16qam", "duration": "12 ms"}
    keys |= STRONG | {"scheme": "ris", "user.total_power": "43 dBm"}
    (text,) = told(keys)
    assert "by 8° RMS" in text
    assert text.endswith(
        "Raise ofdm.spacing, or set user.modulation to qpsk, or lower user.phase_noise."
    )
    assert good(street(keys)) < 0.7
    changes = {"ofdm.spacing": "120 kHz", "user.modulation": "qpsk", "user.phase_noise": "20 Hz"}
    for key, value in changes.items():
        assert not told(keys | {key: value})
        assert good(street(keys | {key: value})) > 0.9
