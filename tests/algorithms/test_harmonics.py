"""The receiver's model of a real hop, against the sampled waveform and the air."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms import BlockChannel, Geometry, PaperChannel, PhysicalChannel, constellation
from algorithms.link_quality import lone_block_snr
from algorithms.surface import Hardware, Reflector, WaveformReflector

N, B = 24, 4
RAMPS = [(2, 1.0), (4, 1.0), (8, 1.0), (2, 0.2), (4, 0.2), (None, 0.2)]


def frame(subcarriers, symbols=6):
    rng = np.random.default_rng(1)
    sent = constellation("qpsk").modulate(rng.integers(2, size=(symbols, 2 * subcarriers - 2)))
    return np.exp(2j * np.pi * rng.random(N)), sent, rng.integers(2, size=(symbols, B))


def error_db(found, truth, links, sent):
    surface = truth - np.pad(sent, ((0, 0), (0, 1)))[..., None] * links.direct
    return 10 * np.log10(np.sum(abs(found - truth) ** 2) / np.sum(abs(surface) ** 2))


def street(subcarriers, profile):
    site = Geometry(carrier=3.5e9, bs=(0, 0, 25), ris=(100, 20, 6), user=(110, 5, 1.5))
    sizes = {"subcarriers": subcarriers, "antennas": 2, "elements": N}
    return PhysicalChannel(**sizes, seed=1, geometry=site, spacing=30e3, ris_profile=profile).at(0)


@pytest.mark.parametrize(("steps", "min_amplitude"), RAMPS)
def test_exact_csi_gives_the_sampled_waveform_in_a_long_channel(steps, min_amplitude):
    links = PaperChannel(subcarriers=16, antennas=2, elements=N, seed=1).at(0)
    hardware, (theta, sent, states) = Hardware(1, steps, 0, min_amplitude), frame(16)
    air = WaveformReflector(links, hardware, theta, blocks=B, scheme="frm", prefix=12)
    truth = air.receive(sent, states)
    channel = BlockChannel.from_csi(hardware.nominal(links.csi), theta, blocks=B)
    assert error_db(channel.receive(sent, states), truth, links, sent) < -24
    blind = replace(channel, harmonics=None)
    assert error_db(blind.receive(sent, states), truth, links, sent) > -20


@pytest.mark.parametrize(("steps", "min_amplitude"), RAMPS)
def test_the_two_cascades_suffice_in_a_short_channel(steps, min_amplitude):
    links, hardware = street(64, "los"), Hardware(0, steps, 0, min_amplitude)
    theta, sent, states = frame(64)
    truth = Reflector(links, hardware, theta, blocks=B, scheme="frm").receive(sent, states)
    csi = replace(hardware.nominal(links.csi), user_ris=None)
    channel = BlockChannel.from_csi(csi, theta, blocks=B)
    limit = -55 if min_amplitude == 1 else -30
    assert error_db(channel.receive(sent, states), truth, links, sent) < limit


@pytest.mark.parametrize("steps", [2, 4])
def test_measured_sums_show_how_late_the_surface_is(steps):
    links, (theta, sent, states) = street(64, "los"), frame(64)
    punctual = BlockChannel.from_csi(Hardware(0, steps).nominal(links.csi), theta, blocks=B)
    measured = BlockChannel(punctual.direct, punctual.stay, punctual.hop * np.exp(-0.06j * np.pi))
    assert measured.lateness(steps) - punctual.lateness() == pytest.approx(0.03)
    air = Reflector(links, Hardware(0, steps, 0.03), theta, blocks=B, scheme="frm")
    found = measured.with_harmonics(steps).receive(sent, states)
    assert error_db(found, air.receive(sent, states), links, sent) < -55


def test_each_harmonic_can_be_asked_for():
    links = PaperChannel(subcarriers=12, antennas=2, elements=N, seed=1).at(0)
    theta = frame(12)[0]
    channel = BlockChannel.from_csi(Hardware(0, 4).nominal(links.csi), theta, blocks=1)
    # Harmonic -3 of a staircase of four steps, through subcarrier 7 of one link and 4 of the other.
    expected = np.sinc(0.75) * np.exp(0.75j * np.pi) * links.ris_bs[4] @ (links.user_ris[7] * theta)
    assert channel.harmonics.response(-3)[4, :, 0] == pytest.approx(expected)
    assert channel.harmonics.response(1) == pytest.approx(channel.hop)
    assert not channel.harmonics.response(2).any()
    assert not channel.harmonics.response(-3)[8:].any()


@pytest.mark.parametrize(("steps", "min_amplitude"), [(2, 1.0), (4, 0.2)])
def test_a_blocks_snr_counts_every_harmonic(steps, min_amplitude):
    links = PaperChannel(subcarriers=12, antennas=2, elements=N, seed=1).at(0)
    csi = Hardware(0, steps, 0, min_amplitude).nominal(links.csi)
    channel, tones = BlockChannel.from_csi(csi, frame(12)[0], blocks=B), np.eye(11)
    stay = channel.receive(tones, np.ones((11, B)))
    changes = [channel.receive(tones, np.tile(1 - one, (11, 1))) - stay for one in np.eye(B)]
    expected = np.sum(np.abs(changes) ** 2, axis=(1, 2, 3)) / 2
    assert lone_block_snr(channel, power=1, noise=1) == pytest.approx(expected, rel=1e-9, abs=0)
