"""The totals of a sampled run, for frames that are made up."""

import numpy as np
import pytest

from emulator.scoring.sampling import Counts, Sampling, Window
from nodes import Link, UplinkFormat

# A slot lasts 1 ms. A frame has 80 raw bits, of which 48 are payload.
LINK, MS = Link(5, 12e3, 1, 10, elements=8, uplink=UplinkFormat(4)), 10**6


def frame(errors=0, signal=1):
    return Counts(1, 1, errors, errors > 0, 40, 2 * errors, 1, 0, signal, 1)


def test_full_stretches_count_once_and_windows_stand_for_the_rest():
    sampling = Sampling(LINK, [Window(20, 30, 5), Window(60, 70, 5)])
    weights = [sampling.add(slot, frame(8)) for slot in range(1, 11)]
    sampling.end_full(10 * MS)
    sampling.pause(10 * MS)
    sampling.resume(18 * MS)
    weights += [sampling.add(slot, frame(1)) for slot in range(19, 32)]
    weights += [sampling.add(slot, frame()) for slot in range(61, 66)]
    sampling.begin_full(65 * MS)  # A reading takes half of the second window.
    weights += [sampling.add(slot, frame(4)) for slot in range(66, 81)]
    sampling.end_full(80 * MS)
    sampling.pause(80 * MS)
    assert weights == [1] * 10 + [0, 0] + [5] * 10 + [0] + [5] * 5 + [1] * 15
    # The other 175 slots are like the 15 that were sampled, of which 10 had one error.
    totals, summary = sampling.totals(200 * MS), sampling.summary(200 * MS)
    assert totals.frames == pytest.approx(200)
    assert totals.user_bit_errors == pytest.approx(80 + 60 + 175 * 10 / 15)
    estimates = summary.pop("estimates")
    assert summary == pytest.approx(
        {
            "emulated_s": 0.072,
            "emulated_frames": 43,
            "full_frames": 25,
            "sampled_frames": 15,
            "windows": 2,
            "weight_scale": 175 / 75,
        }
    )
    assert estimates["user.ber"]["low"] >= 140 / (200 * 80)
    assert estimates["user.throughput_bps"]["high"] <= 175 * 48 / 0.2
    assert estimates["user.ber"]["unreliable"]
    assert "pilot_share" not in estimates


def test_time_that_no_window_met_is_not_counted_as_silence():
    sampling = Sampling(LINK, [Window(20, 30, 10)])
    for slot in range(1, 81):
        sampling.add(slot, frame(slot % 2))
    sampling.end_full(80 * MS)
    totals = sampling.totals(100 * MS)
    assert (totals.frames, totals.user_bit_errors) == (100, 50)
    assert all(each["unreliable"] for each in sampling.summary(100 * MS)["estimates"].values())


def test_an_error_rate_allows_for_more_skipped_frames_than_the_windows_had():
    """Every error is counted, but pilots fill part of some windows, so the bits are estimated."""
    sampling = Sampling(LINK, [Window(100 * n, 100 * n + 10, 10) for n in range(1, 10)])
    for slot in range(1, 101):
        sampling.add(slot, frame(1))
    sampling.end_full(100 * MS)
    for index, window in enumerate(sampling.windows):
        for slot in range(6 if index % 3 else 10):
            sampling.add(window.end - slot, frame())
    found = sampling.summary(1000 * MS)["estimates"]
    assert sampling.totals(1000 * MS).frames == pytest.approx(760)
    assert found["frames"]["high"] > 800
    assert found["user.ber"]["low"] == pytest.approx(100 / (80 * found["frames"]["high"]))


def steady(levels_db, frames=10):
    """Return the estimates from a window at each SNR, all with the same errors in each frame."""
    count = len(levels_db)
    sampling = Sampling(LINK, [Window(100 * n, 100 * n + 10, 10) for n in range(count)])
    sampling.end_full(0)
    for window, level in zip(sampling.windows, levels_db, strict=True):
        counts = frame(2, 1e-9 * 10 ** (level / 10))._replace(noise=1e-9)
        for slot in range(frames):
            sampling.add(window.end - slot, counts)
    return sampling.summary(100 * count * MS)["estimates"]


@pytest.mark.parametrize(("swing_db", "fades"), [(0.9, False), (1.05, True)])
def test_an_snr_that_varies_by_over_a_decibel_casts_doubt_on_a_steady_error_rate(swing_db, fades):
    assert steady(swing_db * np.array([-1, 1] * 5) - 5)["user.ber"]["unreliable"] == fades


def test_an_unseen_window_has_no_more_frames_than_the_busiest():
    assert steady([0] * 10, frames=4)["frames"]["high"] == pytest.approx(400)


@pytest.mark.parametrize("bad_share", [0.002, 0.05, 0.5])
def test_the_intervals_hold_the_truth_or_are_marked(bad_share):
    """A window is in a fade or not, and in a fade its frames have errors."""
    rng, misses = np.random.default_rng(3), np.zeros(3)
    truth = {"user.ber": bad_share * 3 / 80, "user.frame_error_rate": bad_share}
    truth["user.throughput_bps"] = (1 - bad_share) * 48e3
    for _ in range(60):
        sampling = Sampling(LINK, [Window(100 * n, 100 * n + 2, 50) for n in range(100)])
        sampling.end_full(0)
        for window in sampling.windows:
            counts = frame(rng.integers(1, 6), 0.1) if rng.random() < bad_share else frame()
            sampling.add(window.end - 1, counts)
            sampling.add(window.end, counts)
        found = sampling.summary(10_000 * MS)["estimates"]
        misses += [
            not (found[k]["low"] <= x <= found[k]["high"] or found[k]["unreliable"])
            for k, x in truth.items()
        ]
    assert misses.max() <= 6
    assert found["user.throughput_bps"]["high"] - found["user.throughput_bps"]["low"] < 12e3
    assert not found["user.throughput_bps"]["unreliable"]
