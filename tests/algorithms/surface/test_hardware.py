import numpy as np
import pytest

from algorithms.channels import PaperChannel
from algorithms.signal import BlockChannel
from algorithms.surface import Hardware, Reflector

LINKS = PaperChannel(subcarriers=8, antennas=2, elements=6, seed=1).at(0)


@pytest.mark.parametrize("steps", [2, 3, 4, 8])
def test_harmonics_are_the_staircases_fourier_series(steps):
    times, shifts = (np.arange(4800) + 0.5) / 4800, np.arange(-12, 13)
    staircase = np.exp(2j * np.pi * np.floor(steps * times) / steps)
    series = np.mean(staircase * np.exp(-2j * np.pi * np.outer(shifts, times)), axis=1)
    assert np.allclose(Hardware(ramp_steps=steps).harmonics(shifts), series, atol=1e-5)


def test_the_nominal_channel_knows_nothing_of_the_timing_offset():
    assert Hardware(timing_offset=0.1).nominal(LINKS.csi) is LINKS.csi


@pytest.mark.parametrize(
    "hardware",
    [Hardware(3), Hardware(3, 4), Hardware(0, 8), Hardware(1, min_amplitude=0.2)],
    ids=str,
)
def test_the_nominal_channel_predicts_a_tone_and_its_hop(hardware):
    tone, states, theta = np.eye(7)[3:4], np.array([[1, 0]]), np.exp(1j * np.arange(6))
    truth = Reflector(LINKS, hardware, theta, blocks=2, scheme="frm").receive(tone, states)
    expected = BlockChannel.from_csi(hardware.nominal(LINKS.csi), theta, blocks=2)
    np.testing.assert_allclose(expected.receive(tone, states)[:, 3:5], truth[:, 3:5])


def test_six_decibels_of_loss_halve_the_amplitude():
    assert Hardware(reflection_loss_db=6.02).amplitude == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize(
    "bad",
    [
        {"reflection_loss_db": -1},
        {"min_amplitude": 1.1},
        {"ramp_steps": 1},
        {"timing_offset": np.nan},
    ],
)
def test_bad_options_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Hardware(**bad)


@pytest.mark.parametrize(
    ("bits", "percent"), [(1, [2.933, 0.457]), (2, [2.334, 0.395]), (3, [1.104, 0.204])]
)
def test_the_shares_outside_the_band_are_those_of_the_manual(bits, percent):
    shares = [Hardware(ramp_steps=2**bits).out_of_band_share(size, bits) for size in (32, 300)]
    assert 100 * np.array(shares) == pytest.approx(percent, abs=5e-4)
