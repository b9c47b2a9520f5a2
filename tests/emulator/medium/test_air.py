"""Each timeline event acts on exactly the slots that start while it lasts, in pilots too."""

import numpy as np
import pytest

from algorithms import PaperChannel
from algorithms.estimation import pilot_symbols, sounding_patterns
from emulator import Parts, load_scenario, run
from emulator.assembly.plan import resolve
from nodes import BaseStation, PerfectCsi

PILOT_SLOTS, SLOT = 6, 14 * 20 / 8 / 15e3
KEYS = {
    "frames": 1,
    "ofdm": {"subcarriers": 8},
    "user": {"power": "1 W"},
    "bs": {"csi": "estimated", "antennas": 2, "pilot_repeats": 2},
    "ris": {"elements": 19, "blocks": 4},
    "channel": {"coherence_time": SLOT},
}
CHANNEL = PaperChannel(
    subcarriers=8, antennas=2, elements=19, seed=1, coherence_ns=round(SLOT * 1e9) - 1
)


def received(*timeline, noise=1e-30):
    """Return the first frame's samples, slot by slot: (7, 14, K, M)."""
    receptions = []

    class Listener(BaseStation):
        def decode(self, reception):
            receptions.append(reception)
            return super().decode(reception)

    scenario = load_scenario(KEYS | {"timeline": timeline}, {"bs.noise": f"{noise} W"})
    run(scenario, parts=Parts(base_station=Listener, channel=lambda *_: CHANNEL))
    return np.concatenate([receptions[0].pilot_samples, receptions[0].samples]).reshape(7, 14, 8, 2)


def csi(slot):
    return CHANNEL.at(resolve(load_scenario(KEYS)).link.clock.start(slot)).csi


def pilots(slot, direct=1.0, working=1.0, theta=None):
    """Return what the signal equation gives for one slot of pilots."""
    patterns, hops = (part[14 * slot : 14 * slot + 14] for part in sounding_patterns(84, 19, True))
    if theta is not None:
        patterns, hops = np.tile(theta, (14, 1)), np.zeros(14, bool)
    x, channel = np.append(pilot_symbols(8), 0)[:, None], csi(slot)
    stay, hop = (
        np.einsum("kmn,sn->skm", c, patterns * working) for c in (channel.stay, channel.hop)
    )
    return x * direct * channel.direct + np.where(
        hops[:, None, None], np.roll(x, 1) * hop, x * stay
    )


def assert_pilots(samples, covered, gain=1.0, **change):
    for slot in range(PILOT_SLOTS):
        expected = gain * pilots(slot, **change) if slot in covered else pilots(slot)
        np.testing.assert_allclose(samples[slot], expected, atol=1e-12)


def test_a_blockage_takes_its_decibels_from_the_slots_that_it_covers():
    event = {"at": 1.5 * SLOT, "event": "block_direct", "duration": 2 * SLOT, "loss": "20 dB"}
    samples = received(event)
    assert_pilots(samples, [2, 3], direct=0.1)
    np.testing.assert_allclose(samples[-1], received()[-1], atol=1e-12)


def test_overlapping_blockages_add_their_decibels():
    event = {"at": 0.5 * SLOT, "event": "block_direct", "duration": SLOT}
    samples = received(event | {"loss": "6 dB"}, event | {"loss": "14 dB"})
    assert_pilots(samples, [1], direct=0.1)


def test_a_change_of_power_holds_from_the_next_slot_and_reaches_the_data():
    samples = received({"at": 3.2 * SLOT, "event": "power", "power": "4 W"})
    assert_pilots(samples, [4, 5], gain=2)
    np.testing.assert_allclose(samples[-1], 2 * received()[-1], atol=1e-12)


def test_elements_fail_from_the_next_slot():
    samples = received({"at": 0.1 * SLOT, "event": "fail_elements", "elements": [3, 17]})
    assert_pilots(samples, range(1, 6), working=~np.isin(range(19), [3, 17]))


def test_a_rebooting_surface_shows_its_default_phases_and_then_carries_on():
    samples = received({"at": 0.5 * SLOT, "event": "reboot", "duration": 3 * SLOT})
    assert_pilots(samples, [1, 2, 3], theta=resolve(load_scenario(KEYS)).link.default.theta)


def test_the_data_meets_the_channel_of_its_own_slot():
    # Under a reboot every element stays, so the samples are the channel times QPSK symbols.
    samples = received({"at": 5.5 * SLOT, "event": "reboot"})[-1]
    channel, theta = csi(PILOT_SLOTS), resolve(load_scenario(KEYS)).link.default.theta
    symbols = samples[:, :-1] / (channel.direct + channel.stay @ theta)[:-1]
    assert symbols**4 == pytest.approx(-1)


def test_pilots_and_data_get_the_same_noise_power():
    noise = abs(received(noise=1e-6) - received()) ** 2
    assert (noise[:-1].mean(), noise[-1].mean()) == pytest.approx((1e-6, 1e-6), rel=0.12)


def test_a_blockage_within_the_pilots_spoils_the_estimate(emulate):
    keys = {"duration": "200 ms", "user": {"power": "15 dBW", "modulation": "16qam"}}
    event = {"at": "101 ms", "event": "block_direct", "duration": "14 ms"}
    clear, blocked = (emulate(bs__csi="estimated", timeline=t, **keys) for t in ([], [event]))
    errors = [
        result.frames["ris_bit_errors"][result.frames["time_s"] > 0.1]
        for result in (clear, blocked)
    ]
    assert errors[1].sum() > 10 * (1 + errors[0].sum())


def test_a_blockage_between_two_slots_is_warned_of(emulate):
    event = {"at": "0.1 ms", "event": "block_direct", "duration": "0.2 ms"}
    brief, longer = (
        emulate(frames=2, timeline=[e]) for e in (event, event | {"duration": "1.29 ms"})
    )
    assert "Lengthen it to at least a slot, 1.28 ms" in brief.summary["warnings"][0]
    assert brief.frames["snr_db"].tolist() == emulate(frames=2).frames["snr_db"].tolist()
    assert longer.frames["snr_db"][1] < brief.frames["snr_db"][1] - 1


def test_perfect_csi_is_the_channel_of_its_slot_with_the_blockage_and_the_failed_elements():
    reports = []

    class Listener(PerfectCsi):
        def on_report(self, slot, report):
            reports.append((slot, report))
            super().on_report(slot, report)

    timeline = [
        {"at": SLOT / 2, "event": "fail_elements", "elements": [3]},
        {"at": SLOT / 2, "event": "block_direct", "loss": "20 dB"},
        {"at": SLOT / 2, "event": "power", "power": "2 W"},
    ]
    keys = {"frames": 2, "bs.csi": "perfect", "bs.csi_interval": "1 ms", "timeline": timeline}
    run(load_scenario(KEYS, keys), parts=Parts(estimator=Listener, channel=lambda *_: CHANNEL))
    assert [(slot, report.power) for slot, report in reports] == [(0, 1), (1, 2)]
    np.testing.assert_array_equal(reports[0][1].csi.stay, csi(0).stay)
    np.testing.assert_allclose(reports[1][1].csi.direct, 0.1 * csi(1).direct)
    np.testing.assert_allclose(reports[1][1].csi.hop, csi(1).hop * (np.arange(19) != 3))


def test_the_measured_snr_is_the_received_signal_over_the_drawn_noise():
    keys = {
        "scheme": "none",
        "bs.csi": "perfect",
        "ofdm.symbols_per_frame": 4000,
        "bs.noise": "1 uW",
    }
    result = run(load_scenario(KEYS, keys), parts=Parts(channel=lambda *_: CHANNEL))
    expected = np.mean(abs(CHANNEL.at(0).direct[:-1]) ** 2) / 1e-6
    assert result.summary["snr_db"] == pytest.approx(10 * np.log10(expected), abs=0.05)
