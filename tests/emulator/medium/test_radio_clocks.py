"""The air under imperfect clocks, against a waveform in continuous time with exact delays."""

import math
from functools import partial

import numpy as np
import pytest

from algorithms import Geometry, PaperChannel, PhysicalChannel
from algorithms.channels import SequenceChannel
from algorithms.channels.geometry import SPEED_OF_LIGHT
from algorithms.channels.multipath import RIS_BS
from algorithms.element import reflection
from algorithms.oscillator import Oscillator, free_running, tr38803
from algorithms.signal import block_of, complex_noise
from algorithms.surface import Hardware, Reflector
from emulator.medium.radio import Radio, SlotState
from nodes.protocol.control import ClockSetting, Configuration
from nodes.protocol.link import Link
from nodes.protocol.messages import Frame, Reflection
from nodes.protocol.pilots import PilotPlan
from nodes.protocol.sounding import surface_pilots, user_pilots
from nodes.protocol.uplink import UplinkFormat

K, N, B, S, PREFIX, SPACING, FINE = 24, 6, 3, 3, 12, 120e3, 48
PERIOD = 1 + PREFIX / K
SIZES = {"subcarriers": K, "antennas": 2, "elements": N, "seed": 1}
STREET = Geometry(3.5e9, (0, 0, 25), (100, 40, 6), (110, 5, 1.5))


def link_of(**keys):
    sizes = {"elements": N, "uplink": UplinkFormat(B), "power": 1.0}
    return Link(K, SPACING, PREFIX, S, **sizes, **keys)


def physical(**keys):
    keys = {"profile": "los", "direct_loss_db": 80} | keys
    return PhysicalChannel(**SIZES, spacing=SPACING, geometry=STREET, **keys)


def true_paths(channel):
    """Return each path's delays to the base station in T, (N,), and its gains, (M, N)."""
    links = channel.at(0)
    if links.taps:
        return [(np.full(N, delay / K), tap) for delay, tap in enumerate(links.taps.ris_bs)]
    lead = math.dist(STREET.user, STREET.ris) - math.dist(STREET.user, STREET.bs)
    late = (channel.aperture.distances(STREET.bs) + lead) * SPACING / SPEED_OF_LIGHT
    centre = (math.dist(STREET.ris, STREET.bs) + lead) * SPACING / SPEED_OF_LIGHT
    taps = channel._scatter(RIS_BS, channel._instant(0)) * np.sqrt(channel._bs_shares)
    delays = centre + channel._profiles[RIS_BS].delays / K
    paths = [(np.full(N, delay), tap) for delay, tap in zip(delays, taps, strict=True)]
    return [*paths, (late, links.ris_bs[0] - taps.sum(axis=0))]


def waveform(channel, hardware, symbols, coefficients, hops, rest, *, error=0.0, phase=None):
    """Return (symbols, K, M). Time counts in T from the start of the first symbol's prefix.

    The user's symbols are taken as cyclic, since the prefix covers the channel.
    """
    fine, k = (np.arange(K * FINE) + 0.5) / (K * FINE), np.arange(K)
    analysis = np.exp(-2j * np.pi * np.outer(k, fine)) / len(fine)
    coefficients, hops = np.vstack([coefficients, rest]), np.vstack([hops, np.zeros(N, bool)])
    samples, paths = [], true_paths(channel)
    for s, x in enumerate(np.pad(symbols, ((0, 0), (0, 1)))):
        start, received = s * PERIOD + PREFIX / K, 0
        ends = [channel.at(round((start + t) / SPACING * 1e9)).user_ris for t in (0, 1)]
        for delays, gains in paths:
            spectra = [x[:, None] * u * np.exp(-2j * np.pi * np.outer(k, delays)) for u in ends]
            first, last = (analysis.conj().T * len(fine) @ spectrum for spectrum in spectra)
            incident = first + fine[:, None] * (last - first)
            time = start + fine[:, None] - delays
            row, since = np.divmod(time * (1 - error) - hardware.timing_offset, PERIOD)
            row, turns = np.clip(row, -1, len(symbols)).astype(int), since - PREFIX / K
            if hardware.ramp_steps:
                turns = np.floor(turns * hardware.ramp_steps) / hardware.ramp_steps
            shown = coefficients[row, range(N)] * np.exp(2j * np.pi * turns * hops[row, range(N)])
            incident *= 1 if phase is None else np.exp(1j * phase(time))
            received += incident * reflection(shown, hardware.min_amplitude) @ gains.T
        samples.append(analysis @ received)
    return np.array(samples)


def carried(rng, channel, hardware, link=None, clock=ClockSetting(), **keys):  # noqa: B008
    """Send two frames back to back. Return the samples, and what `waveform` needs."""
    link, theta = link or link_of(), np.exp(2j * np.pi * rng.random(N))
    radio = Radio(link, channel, hardware, noise=0.0, noise_rng=rng, pilot_rng=rng, **keys)
    configuration, slot, rows = Configuration(1, theta, link.uplink), 0, []
    for sounding in (None, link.sounding(per_element=False)):
        x, stays = complex_noise(rng, (S, K - 1), 1.0), rng.integers(0, 2, (S, B), np.uint8)
        pilots = surface_pilots(link, slot, sounding, configuration) if sounding else ()
        frame = Frame(slot, 1.0, None, x, sounding)
        shown = Reflection(configuration, np.ones(N, bool), stays, *pilots, clock=clock)
        got = radio.transmit([SlotState(frame, shown, 0.0)] * frame.slots).reception
        if sounding:
            sent = np.vstack([user_pilots(link, slot, sounding, i) for i in range(sounding.slots)])
            rows.append((got.pilot_samples, sent, *map(np.asarray, pilots)))
        zero = stays[:, block_of(N, B)] == 0
        hops = zero & (link.scheme == "frm")
        rows.append((got.samples, x, theta * (hops | ~zero), hops))
        slot += frame.slots
    samples, *sent = (np.concatenate(part) for part in zip(*rows, strict=True))
    return samples, (*sent, theta)


def error(found, expected):
    """Leave out the first frame's last symbol, before which the second frame is not decided."""
    found, expected = (np.delete(part, S - 1, axis=0) for part in (found, expected))
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("late", [-7.3, -2.1, 9.6, 14.2, 23])
@pytest.mark.parametrize(
    ("channel", "steps", "least"),
    [
        (PaperChannel(**SIZES), None, 1),
        (PaperChannel(**SIZES), 2, 0.2),
        (physical(), None, 0.2),
        (physical(ris_profile="cdl-c"), 4, 1),
        (physical(doppler=300), 2, 1),
    ],
)
def test_a_surface_outside_the_prefix_interferes_as_in_the_waveform(
    rng, channel, steps, least, late
):
    hardware = Hardware(0, steps, late / K, least)
    samples, sent = carried(rng, channel, hardware)
    assert error(samples, waveform(channel, hardware, *sent)) < 0.007


@pytest.mark.parametrize("late", [-5, 17])
@pytest.mark.parametrize("scheme", ["frm", "orm"])
@pytest.mark.parametrize("sampled", [False, True])
def test_pilots_meet_the_symbols_of_the_slots_beside_them(rng, monkeypatch, scheme, late, sampled):
    channel, hardware = PaperChannel(**SIZES), Hardware(0, 4, late / K)
    link = link_of(scheme=scheme, pilots=PilotPlan(1, tracking=True, taps=13))
    samples, sent = carried(rng, channel, hardware, link, waveform=sampled)
    exact = waveform(channel, hardware, *sent)
    assert error(samples, exact) < (0.06 if sampled else 0.003)
    monkeypatch.setattr(Reflector, "is_inside", lambda *_: True)
    samples, sent = carried(rng, channel, hardware, link)
    assert error(samples, waveform(channel, hardware, *sent)) > 0.2


def test_a_channel_of_responses_alone_interferes_like_its_taps():
    paper, hardware = PaperChannel(**SIZES), Hardware(0, 4, 10.5 / K)
    links = paper.at(0)
    stored = SequenceChannel([links.direct], [links.user_ris], [links.ris_bs], coherence_ns=10**9)
    both = [carried(np.random.default_rng(1), c, hardware)[0] for c in (stored, paper)]
    assert error(*both) < 1e-5


@pytest.mark.parametrize("channel", [PaperChannel(**SIZES), physical()])
def test_a_surface_inside_the_prefix_needs_no_more_work(rng, monkeypatch, channel):
    monkeypatch.setattr(Reflector, "interference", None)
    hardware = Hardware(timing_offset=3 / K)
    samples, sent = carried(rng, channel, hardware)
    assert error(samples, waveform(channel, hardware, *sent)) < 1e-9


@pytest.mark.parametrize("sampled", [False, True])
@pytest.mark.parametrize(("steps", "drift"), [(None, 2e-3), (4, -2e-3)])
def test_a_drifting_clock_turns_each_symbols_hop(rng, steps, drift, sampled):
    channel, hardware = PaperChannel(**SIZES), Hardware(0, steps, 3 / K)
    samples, sent = carried(rng, channel, hardware, clock_error=drift, waveform=sampled)
    assert error(samples, waveform(channel, hardware, *sent, error=drift)) < 0.012
    assert error(samples, waveform(channel, hardware, *sent)) > 0.04


@pytest.mark.parametrize(
    ("clock", "samples"),
    [
        (ClockSetting(booted=-(10**9)), 3 + 57.6 - 2 * 36),
        (ClockSetting(booted=-(10**8)), 3 + 5.76),
        (ClockSetting(-(10**8), -(10**7), -1000, -20e-6), 3 + 5.76 - 2.88 - 0.576),
    ],
)
def test_the_lateness_adds_the_drift_and_the_corrections_and_wraps(rng, clock, samples):
    link, hardware = link_of(), Hardware(timing_offset=3 / K)
    rngs = {"noise_rng": rng, "pilot_rng": rng}
    radio = Radio(link, PaperChannel(**SIZES), hardware, noise=0.0, **rngs, clock_error=20e-6)
    frame = Frame(0, 1.0, None, np.ones((S, K - 1), complex))
    shown = Reflection(link.default, np.ones(N, bool), None, clock=clock)
    lateness = radio.transmit([SlotState(frame, shown, 1.0)]).lateness
    assert lateness * K * SPACING == pytest.approx(samples, abs=1e-3)


def oscillator(**keys):
    seed = np.random.SeedSequence(1)
    return Oscillator(subcarriers=K, spacing=SPACING, prefix=PREFIX, symbols=S, seed=seed, **keys)


@pytest.mark.parametrize("offset", [0.02, -0.05])
def test_the_users_frequency_error_turns_pilots_and_data(rng, offset):
    channel, hardware = physical(), Hardware(0, 4)
    link = link_of(pilots=PilotPlan(1, tracking=True, taps=13))
    turning = oscillator(frequency_error=offset * SPACING)
    samples, sent = carried(rng, channel, hardware, link, oscillator=turning)
    exact = waveform(channel, hardware, *sent, phase=lambda time: 2 * np.pi * offset * time)
    leak = np.pi * abs(offset) / np.sqrt(3)
    # The sampled receiver folds what leaks past one edge of the band in at the other.
    assert error(samples[:, 2:-2], exact[:, 2:-2]) < leak / 3


@pytest.mark.parametrize(
    "spectrum", [partial(tr38803, carrier=60e9), partial(free_running, linewidth=500)]
)
def test_the_users_phase_noise_turns_and_spreads_the_symbols(rng, spectrum):
    channel, hardware, noisy = physical(), Hardware(), oscillator(spectrum=spectrum)
    samples, sent = carried(rng, channel, hardware, oscillator=noisy)
    noise = np.concatenate([noisy.phase_noise(slot) for slot in (0, 1)]).ravel()
    exact = waveform(
        channel, hardware, *sent, phase=lambda t: np.interp(2 * K * t, range(len(noise)), noise)
    )
    clean = waveform(channel, hardware, *sent)
    common = np.sum(exact * clean.conj(), axis=(1, 2), keepdims=True)
    assert error(samples, exact) < error(clean * common / abs(common), exact) / 2.5
