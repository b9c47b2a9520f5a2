"""The hop estimate of a surface whose ramp has harmonics, against the links that were drawn."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms import BlockChannel, Geometry, PaperChannel, PhysicalChannel, complex_noise
from algorithms.estimation import estimate, min_symbols, pilot_symbols, sounding_patterns
from algorithms.signal import block_of, block_sums
from algorithms.surface import Hardware, Reflector, WaveformReflector

N, BLOCKS, LATE = 43, 4, 2.3
SIZES = {"antennas": 8, "elements": N, "seed": 1}
SITE = Geometry(3.5e9, (0, 0, 25), (100, 20, 6), (110, 5, 1.5))
CHANNELS = {
    "paper": (PaperChannel(subcarriers=32, **SIZES).at(0), 13),
    "physical": (PhysicalChannel(subcarriers=96, spacing=30e3, geometry=SITE, **SIZES).at(0), 9),
}


def error_db(found, expected):
    return 20 * np.log10(np.linalg.norm(found - expected) / np.linalg.norm(expected))


def sounded(name, steps, beta=1.0, snr_db=300, theta=None, late=LATE, air=Reflector, **told):
    """Return the estimate, the hop that it should have, and the hardware."""
    (links, taps), groups = CHANNELS[name], N if theta is None else BLOCKS
    subcarriers, symbols = len(links.direct), min_symbols(groups, hop=True)
    hardware = Hardware(0, steps, late / subcarriers, beta)
    patterns, hops = sounding_patterns(symbols, groups, hop=True)
    surface = air(links, hardware, np.ones(N) if theta is None else theta, blocks=1, scheme="frm")
    pilots = np.tile(pilot_symbols(subcarriers), (symbols, 1))
    samples = surface.receive_patterns(pilots, patterns[:, block_of(N, groups)], hops)
    noise = symbols / 2 * np.mean(abs(links.csi.stay) ** 2) * 10 ** (-snr_db / 10)
    samples += complex_noise(np.random.default_rng(1), samples.shape, noise)
    known = {"taps": taps, "sample_spaced": name == "paper", "ramp_steps": steps} | told
    found = estimate(samples, groups=groups, hop=True, power=1, min_amplitude=beta, **known)
    hop = hardware.nominal(links.csi).hop * np.exp(-2j * np.pi * hardware.timing_offset)
    return found, hop if theta is None else block_sums(hop, theta, BLOCKS), hardware


@pytest.mark.parametrize("name", CHANNELS)
@pytest.mark.parametrize(
    ("steps", "beta", "late"),
    [
        (2, 1, 0),
        (2, 0.2, LATE),
        (3, 0.2, 5),
        (4, 1, 6.5),
        (4, 0.2, 0),
        (8, 1, 1),
        (None, 0.2, LATE),
    ],
)
def test_elements_have_no_error_floor(name, steps, beta, late):
    found, hop, _ = sounded(name, steps, beta, late=late)
    csi = CHANNELS[name][0].csi
    assert error_db(found.hop, hop) < -80
    assert error_db(found.stay[:-1], csi.stay[:-1]) < -80
    assert error_db(found.direct[:-1], csi.direct[:-1]) < -80


def test_the_channel_s_length_need_not_be_known():
    found, hop, _ = sounded("physical", 2, taps=None)
    assert error_db(found.hop, hop) < -80


def test_the_sampled_waveform_gives_the_same_hop():
    def air(*arguments, **options):
        return WaveformReflector(*arguments, prefix=12, **options)

    found, hop, _ = sounded("paper", 4, late=2, air=air)
    assert error_db(found.hop, hop) < -50


FIGURES = {
    ("paper", 2): [0, -19, -40, -11, -5],
    ("paper", 4): [-9, -21, -42, -30, -13],
    ("paper", 8): [-19, -22, -44, -39, -17],
    ("physical", 2): [1, -26, -46, -50, -36],
    ("physical", 4): [-9, -27, -47, -51, -38],
    ("physical", 8): [-17, -27, -47, -57, -45],
}


def figures(name, steps):
    stay = CHANNELS[name][0].csi.stay
    beam, random = (
        np.exp(-1j * np.angle(stay[:, 0].sum(axis=0))),
        1j ** np.random.default_rng(1).integers(4, size=N),
    )
    cases = [
        {"ramp_steps": None},
        {"snr_db": 20},
        {"snr_db": 40},
        {"theta": beam},
        {"theta": random},
    ]
    results = [sounded(name, steps, **case) for case in cases]
    return [round(error_db(found.hop, hop)) for found, hop, _ in results]


@pytest.mark.parametrize(("name", "steps"), FIGURES)
def test_the_manual_s_figures(name, steps):
    assert figures(name, steps) == FIGURES[name, steps]


@pytest.mark.parametrize(("name", "most_db"), [("paper", -23), ("physical", -38)])
@pytest.mark.parametrize(("steps", "beta"), [(2, 1), (4, 0.2), (8, 1)])
def test_the_estimate_gives_the_detector_the_harmonics(rng, name, most_db, steps, beta):
    (found, _, hardware), links = sounded(name, steps, beta, snr_db=60), CHANNELS[name][0]
    theta = 1j ** np.round(-np.angle(links.csi.stay[:, 0].sum(axis=0)) / (np.pi / 2))
    links = replace(links, direct=0 * links.direct)
    sent = 1j ** rng.integers(4, size=(20, len(links.direct) - 1)), rng.integers(2, size=(20, 4))
    samples = Reflector(links, hardware, theta, blocks=4, scheme="frm").receive(*sent)
    channel = BlockChannel.from_csi(replace(found, direct=links.direct), theta, blocks=4)
    assert error_db(channel.receive(*sent), samples) < most_db


@pytest.mark.parametrize("subcarriers", [2, 3, 16])
@pytest.mark.parametrize("groups", [0, 1, 3])
@pytest.mark.parametrize("noise", [0, 1e-30, 1])
def test_pilots_without_a_surface_give_only_noise(rng, subcarriers, groups, noise):
    samples = complex_noise(rng, (8, subcarriers, 1), noise)
    found = estimate(samples, groups=groups, hop=True, power=1, taps=1, ramp_steps=2)
    assert np.all(abs(found.hop) ** 2 <= 30 * noise)
