import numpy as np
import pytest

from algorithms.channels import Links
from algorithms.signal import BlockChannel
from algorithms.surface import Hardware
from algorithms.tracking.lateness import ClockFit, Sighting, sighting

SPACING, PREFIX, SLOT, ERROR, PPM = 30e3, 0.08, 5e-4, 6e-4, 30e3 * 1e-6


@pytest.mark.parametrize("steps", [None, 2, 4])
@pytest.mark.parametrize("from_user", [0, 0.05])
def test_a_sighting_is_the_lateness_at_the_base_station_wherever_the_user_is(steps, from_user):
    user, onward = (np.exp(-2j * np.pi * np.arange(16) * delay) for delay in (from_user, 0.02))
    csi = Links(np.zeros((16, 1)), user[:, None], onward[:, None, None]).csi
    hop = csi.hop * Hardware(ramp_steps=steps).harmonics(1) * np.exp(-2j * np.pi * -0.13)
    channel = BlockChannel(csi.direct, csi.stay, hop)
    assert sighting(channel, steps, 1.0).lateness == pytest.approx(-0.11)
    assert sighting(BlockChannel(csi.direct, csi.stay, 0 * hop), steps, 1.0) is None


def watch(fit, rng, truth, first, last):
    for index, time in enumerate(np.arange(first, last, SLOT)):
        if index % 64 == 0:
            fit.refresh(time)
        fit.see(time, Sighting(truth(time) + ERROR * rng.standard_normal() / 3, ERROR))


def crystal(fit):
    return fit.rate(crystal=True, correction=False)[0] / PPM


def test_a_steady_clock_is_not_taken_to_drift_when_the_channel_shifts_the_readings(rng):
    fit = ClockFit(PREFIX, SPACING)
    watch(fit, rng, lambda time: 2 * ERROR * (time > 0.5), 0, 1)
    assert not fit.drifts


@pytest.mark.parametrize("arrives", [True, False])
def test_the_rate_is_found_whatever_becomes_of_a_correction(rng, arrives):
    fit = ClockFit(PREFIX, SPACING)
    watch(fit, rng, lambda time: 20 * PPM * time, 0, 0.03)
    assert fit.drifts
    fit.expect(0.03, 0.01, -19 * PPM)
    watch(fit, rng, lambda t: 20 * PPM * t + arrives * (0.01 - 19 * PPM * (t - 0.03)), 0.03, 0.4)
    assert crystal(fit) == pytest.approx(20, abs=0.1)
    assert fit.rate(crystal=False, correction=True)[0] / PPM == pytest.approx(
        -19 * arrives, abs=0.1
    )


def test_a_reboot_or_a_long_silence_leaves_the_crystals_rate(rng):
    fit = ClockFit(PREFIX, SPACING)
    watch(fit, rng, lambda time: PPM * time, 0, 0.5)
    watch(fit, rng, lambda time: PPM * (time - 0.5), 0.5, 0.6)
    watch(fit, rng, lambda time: 0.3 + PPM * (time - 1e4), 1e4, 1e4 + 0.01)
    assert crystal(fit) == pytest.approx(1, abs=0.02)
    assert fit.lateness(1e4 + 0.01)[0] == pytest.approx(0.3, abs=0.002)


def test_a_rate_that_was_wrong_is_unlearnt(rng):
    fit = ClockFit(PREFIX, SPACING)
    watch(fit, rng, lambda _: 0, 0, 0.5)
    watch(fit, rng, lambda time: 20 * PPM * (time - 0.5), 0.5, 0.8)
    assert crystal(fit) == pytest.approx(20, abs=0.5)
