"""The fast sum over a few modes, against the harmonics of every element added one by one."""

import numpy as np
import pytest

from algorithms import Geometry, PhysicalChannel
from algorithms.channels import Links
from algorithms.element import reflection
from algorithms.signal import block_of, complex_noise
from algorithms.surface import Hardware, Reflector
from algorithms.surface.modes import modes

STREET = Geometry(3.5e9, (0, 0, 25), (100, 20, 6), (110, 5, 1.5))
SIZES = {"subcarriers": 48, "antennas": 2, "elements": 36, "seed": 1, "spacing": 120e3}


def by_definition(links, hardware, theta, symbols, stays, lateness):
    size = len(links.direct)
    x, shifts = np.pad(symbols, ((0, 0), (0, 1))), np.subtract.outer(*[np.arange(size)] * 2)
    steps = hardware.ramp_steps
    edges = np.exp(-2j * np.pi * shifts[..., None] * np.arange(steps + 1) / steps)
    each = np.diff(edges) / (-2j * np.pi * np.where(shifts, shifts, 1)[..., None])
    each[shifts == 0] = 1 / steps
    levels = np.exp(2j * np.pi * np.arange(steps) / steps)[:, None] * theta
    moves = each @ reflection(levels, hardware.min_amplitude)
    samples = x[:, :, None] * links.direct
    for s, late in enumerate(lateness):
        incident = x[s, :, None] * links.user_ris
        hopped = np.einsum("kjn,kj,jn->kn", moves, np.exp(-2j * np.pi * shifts * late), incident)
        sent = np.where(stays[s], incident * reflection(theta, hardware.min_amplitude), hopped)
        samples[s] += np.einsum("kmn,kn->km", links.ris_bs, sent)
    return samples


def error_power(rng, links, hardware, share):
    """The error's power over the signal's, under a beam, if ``share`` of that is negligible."""
    size, elements = links.user_ris.shape
    theta = np.exp(-1j * np.angle(links.ris_bs[0, 0] * links.user_ris[0]))
    symbols, states = complex_noise(rng, (6, size - 1), 1.0), rng.integers(0, 2, (6, 4), np.uint8)
    drift = np.linspace(0, 0.01, 6)
    stays = states[:, block_of(elements, 4)]
    exact = by_definition(links, hardware, theta, symbols, stays, hardware.timing_offset + drift)
    power = np.mean(abs(exact) ** 2)
    fast = Reflector(links, hardware, theta, blocks=4, scheme="frm", negligible=share * power)
    return np.mean(abs(fast.receive(symbols, states, drift=drift) - exact) ** 2) / power


@pytest.mark.parametrize("profile", ["D", "cdl-c", "los"])
@pytest.mark.parametrize("hardware", [Hardware(0, 2), Hardware(0, 4, 0.02, 0.2)], ids=str)
@pytest.mark.parametrize("share", [0, 1e-6, 1e-3])
def test_no_more_is_left_out_than_is_negligible(rng, profile, hardware, share):
    channel = PhysicalChannel(**SIZES, geometry=STREET, ris_profile=profile, direct_loss_db=60)
    assert error_power(rng, channel.at(0), hardware, share) < max(share, 1e-10)


def test_links_with_as_many_modes_as_subcarriers_lose_nothing(rng):
    shapes = (128, 2), (128, 100), (128, 2, 100)
    direct, user_ris, ris_bs = (complex_noise(rng, shape, 1e-6) for shape in shapes)
    links = Links(direct, 1 + user_ris, 1 + ris_bs)
    assert not modes(links.ris_bs).is_exact
    assert error_power(rng, links, Hardware(0, 4, 0.02, 0.2), 0) < 1e-10


def test_a_dead_link_has_no_harmonics():
    links = Links(np.zeros((8, 1)), np.zeros((8, 2)), np.zeros((8, 1, 2)))
    reflector = Reflector(links, Hardware(0, 2), [1, 1], blocks=1, scheme="frm")
    assert not reflector.receive(np.ones((1, 7)), np.zeros((1, 1))).any()
    assert reflector.is_inside(np.array([0.1]), 2)


def test_the_paths_are_found_between_the_samples(rng):
    delays, gains = np.array([0.3, 1.45, 1.9, 7.25]) / 40, complex_noise(rng, (4, 2, 9), 1.0)
    responses = np.tensordot(np.exp(-2j * np.pi * np.outer(np.arange(40), delays)), gains, 1)
    found, paths = modes(responses).paths
    np.testing.assert_allclose(found, delays, atol=1e-9)
    np.testing.assert_allclose(paths.gains, gains, atol=1e-5)
