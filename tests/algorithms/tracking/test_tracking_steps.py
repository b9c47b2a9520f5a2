import numpy as np
import pytest

from algorithms import Geometry, PaperChannel, PhysicalChannel, complex_noise
from algorithms.estimation import pilot_symbols
from algorithms.surface import Hardware, Reflector
from algorithms.tracking.acquisition import acquire, acquisition_patterns, acquisition_symbols
from algorithms.tracking.basis import Basis
from algorithms.tracking.kalman import Filter, Observation
from algorithms.tracking.sums import SumModel

K, M, N = 48, 3, 36
SITE = Geometry(3.5e9, (0, 0, 25), (100, 20, 6), (110, 5, 1.5))
SIZES = {"subcarriers": K, "antennas": M, "elements": N, "spacing": 30e3, "geometry": SITE}
BASIS = Basis.of_delays(K, M, 6, short=True)
CLASSES = [slice(0, 2), slice(2, 5)]


def misfit(found, expected):
    """Return the error left after the best common factor, as a share of the power, in dB."""
    overlap = abs(np.vdot(found, expected)) / np.linalg.norm(found) / np.linalg.norm(expected)
    return 10 * np.log10(1 - overlap**2)


def test_in_a_short_channel_the_hop_follows_from_the_stay():
    csi = PhysicalChannel(**SIZES, seed=1).at(0).csi
    coefficients = BASIS.project(csi.stay[:-1].mT)
    assert misfit(BASIS.expand(coefficients), csi.stay[:-1].mT) < -80
    assert misfit(BASIS.expand(coefficients, hop=True), csi.hop[1:].mT) < -35


def test_a_fitted_basis_holds_the_same_responses(rng):
    coefficients = complex_noise(rng, (5, BASIS.size), 1.0)
    fitted = BASIS.fitted(coefficients[:1] + 0.1 * coefficients)
    for hop in (False, True):
        converted = fitted.expand(fitted.convert(coefficients, BASIS), hop=hop)
        np.testing.assert_allclose(converted, BASIS.expand(coefficients, hop=hop), atol=1e-10)


def test_an_observation_has_the_variance_that_it_states(rng):
    paths, symbols = (
        complex_noise(rng, (400, BASIS.size), 9.0),
        np.exp(7j * rng.random((200, K - 1))),
    )
    samples = BASIS.received(paths, symbols).swapaxes(0, 1) + complex_noise(rng, (200, K, M), 4.0)
    seen, variances, *_ = BASIS.observe(samples, symbols, paths)
    errors = np.mean(abs(seen - paths)[:200] ** 2, axis=0)
    strongest = errors[: BASIS.classes[1].stop]  # The others are damped at the band's edges.
    assert (strongest.mean(), variances.mean()) == pytest.approx((4, 4), rel=0.08)
    assert errors.mean() < 4


@pytest.mark.parametrize("hop", [False, True])
@pytest.mark.parametrize("min_amplitude", [1.0, 0.2])
def test_acquisition_undoes_a_whole_turn_of_the_common_phase(rng, hop, min_amplitude):
    count = acquisition_symbols(N, hop, repeats=3)
    channel = PhysicalChannel(
        **SIZES, seed=1, doppler=1.5e9 / count, ris_profile="los", direct_loss_db=20
    )
    hardware, cascade = Hardware(min_amplitude=min_amplitude), channel.at(0).csi.stay[:-1].mT
    patterns, hops = acquisition_patterns(count, np.exp(-1j * np.angle(cascade[0, :, 0])), hop)
    pilots, scale = pilot_symbols(K)[None], 30 / abs(cascade).mean()
    samples = [
        Reflector(channel.at(s), hardware, np.ones(N), blocks=1, scheme="frm").receive_patterns(
            pilots, patterns[[s]], hops[[s]]
        )
        for s in range(count)
    ]
    noisy = scale * np.concatenate(samples) + complex_noise(rng, (count, K, M), 1.0)
    found = acquire(noisy, BASIS, elements=N, hop=hop, min_amplitude=min_amplitude)
    assert found.sound
    assert misfit(found.basis.expand(found.stay), cascade) < -10
    noisy[count // 2 :] = noisy[0]
    assert not acquire(noisy, BASIS, elements=N, hop=hop, min_amplitude=min_amplitude).sound


def random_filter(rng, sums=3):
    blank = Filter.blank(CLASSES, 0, sums)
    roots = complex_noise(rng, blank.covariance.shape, 1.0)
    mean = complex_noise(rng, blank.mean.shape, 100.0)
    return Filter(CLASSES, 0, mean, roots @ roots.conj().mT, np.full((2, 2), 0.01), 0.3, 0.8j)


def test_a_correction_is_the_gaussian_posterior(rng):
    prior, slot = (
        random_filter(rng),
        SumModel("frm", 3, 1.0, True).weights(rng.integers(0, 2, (4, 3))),
    )
    design = prior.design(slot)
    paths = design @ prior.mean + complex_noise(rng, (8, 5), 0.5)
    after, _ = prior.corrected(slot, Observation(paths, np.full(8, 2.0)), known=True)
    for index, members in enumerate(CLASSES):
        precision = np.linalg.inv(prior.covariance[index])
        covariance = np.linalg.inv(precision + design.conj().T @ design / 2)
        mean = covariance @ (precision @ prior.mean + design.conj().T @ paths / 2)
        np.testing.assert_allclose(after.covariance[index], covariance, atol=1e-7)
        np.testing.assert_allclose(after.mean[:, members], mean[:, members], atol=1e-7)


def test_aligning_finds_the_common_gain_its_rate_and_the_hops_gain(rng):
    truth, slot = (
        random_filter(rng),
        SumModel("frm", 3, 1.0, True).weights(rng.integers(0, 2, (14, 3))),
    )
    seen = Observation(truth.design(slot) @ truth.mean, np.full(28, 1e-3))
    scale = np.where(np.arange(8) % 4, 0.7 * np.exp(2j), 1)[:, None]
    state = Filter(CLASSES, 0, scale * truth.mean, 0 * truth.covariance, truth.process_noise)
    for _ in range(4):
        state = state.aligned(slot, seen, pilots=True)
    assert (state.turn, state.hop_gain) == pytest.approx((0.3, 0.8j), abs=0.03)
    np.testing.assert_allclose(state.sums, truth.sums, rtol=0.03)


@pytest.mark.parametrize("cycles", [0.001, 0.03])
def test_the_filter_learns_how_fast_the_channel_changes_and_states_its_error(rng, cycles):
    model, classes = SumModel("orm", 2, 1.0, True), [slice(0, 60)]
    rates, weights = (
        2j * np.pi * cycles * np.cos(rng.random((3, 60, 8)) * np.pi),
        complex_noise(rng, (3, 60, 8), 10.0),
    )
    state, found, stated = Filter.blank(classes, 0, 2), [], []
    for index in range(250):
        slot, state = model.weights(rng.integers(0, 2, (14, 2))), state.at(index)
        values = np.sum(weights * np.exp(rates * (index + slot.times)[:, None, None, None]), axis=3)
        paths = values[:, 0] + np.einsum("sb,sbc->sc", slot.stay, values[:, 1:])
        found.append(np.mean(abs(state.design(slot) @ state.mean - paths) ** 2))
        stated.append(state.path_errors(slot).mean())
        seen = Observation(paths + complex_noise(rng, paths.shape, 1.0), np.ones(14))
        state, _ = state.corrected(slot, seen, known=True)
    assert np.mean(found[150:]) == pytest.approx(np.mean(stated[150:]), rel=0.4)
    assert np.mean(found[150:]) < (0.06 if cycles < 0.01 else 1.0)


@pytest.mark.parametrize("blocks", [1, 3, 4, 12])
def test_sums_carry_over_to_another_theta_and_block_count(rng, blocks):
    count = acquisition_symbols(N, False)
    links, theta = PhysicalChannel(**SIZES, seed=1).at(0), np.exp(7j * rng.random((2, N)))
    air = Reflector(links, Hardware(), np.ones(N), blocks=1, scheme="orm")
    samples = air.receive_patterns(
        np.tile(pilot_symbols(K), (count, 1)), *acquisition_patterns(count, theta[0], False)
    )
    csi, model = (
        acquire(1e12 * samples, BASIS, elements=N, hop=False),
        SumModel("orm", N, 1.0, True),
    )

    def sums(phases, count):
        return (2j * phases[:, None] * csi.stay).reshape(count, N // count, -1).sum(axis=1)

    state = Filter.blank(csi.basis.classes, 0, 4)
    state.mean[1:5] = sums(theta[0], 4)
    carried = model.carried(state, csi, (theta[0], 4), (theta[1], blocks))
    np.testing.assert_allclose(
        carried.sums, sums(theta[1], blocks), atol=1e-9 * abs(state.sums).max()
    )


def test_a_mirror_that_drifts_does_not_spread_over_the_elements(rng):
    # Only the patterns meet the mirror, so the references know nothing of its drift.
    count, cascade = acquisition_symbols(256, False), complex_noise(rng, (256, BASIS.size), 1e4)
    patterns = np.asarray(acquisition_patterns(count, np.full(256, 1j), False)[0])
    mirror = 256 * np.exp(2j * np.pi * np.arange(count) / count) * abs(patterns[:, 0].real)
    paths = patterns @ cascade + np.outer(mirror, cascade[0])
    samples = BASIS.received(paths, np.tile(pilot_symbols(K), (count, 1))).swapaxes(0, 1)
    found = acquire(samples, BASIS, elements=256, hop=False)
    assert misfit(found.basis.expand(found.stay), BASIS.expand(cascade)) < -10


def test_a_mirror_that_holds_still_is_not_taken_for_a_drift(rng):
    count, pilots = acquisition_symbols(256, False), pilot_symbols(K)
    patterns = np.asarray(acquisition_patterns(count, np.ones(256, complex), False)[0])
    for _ in range(10):
        cascade = np.outer(1 + rng.random(256), complex_noise(rng, (BASIS.size,), 1e8))
        samples = BASIS.received(patterns @ cascade, np.tile(pilots, (count, 1))).swapaxes(0, 1)
        samples += complex_noise(rng, samples.shape, 1.0)
        found = acquire(samples, BASIS, elements=256, hop=False)
        assert misfit(found.basis.expand(found.stay), BASIS.expand(cascade)) < -60


@pytest.mark.parametrize(("steps", "min_amplitude"), [(2, 1), (4, 1), (8, 1), (4, 0.2)])
def test_acquisition_takes_the_harmonics_out_of_a_long_channel_s_hop(rng, steps, min_amplitude):
    links = PaperChannel(subcarriers=32, antennas=M, elements=N, seed=1).at(0)
    hardware, count = Hardware(0, steps, 0.07, min_amplitude), acquisition_symbols(N, True)
    samples = Reflector(links, hardware, np.ones(N), blocks=1, scheme="frm").receive_patterns(
        np.tile(pilot_symbols(32), (count, 1)),
        *acquisition_patterns(count, np.ones(N, complex), True),
    )
    samples = 1e3 / abs(links.csi.stay).mean() * samples + complex_noise(rng, samples.shape, 1.0)
    basis, sheet = Basis.of_delays(32, M, 13, short=False), {"min_amplitude": min_amplitude}
    found = acquire(samples, basis, elements=N, hop=True, ramp_steps=steps, **sheet)
    csi = hardware.nominal(links.csi)
    both = found.basis.expand(found.stay), found.basis.expand(found.hop, hop=True)
    truth = csi.stay[:-1].mT, np.exp(-2j * np.pi * 0.07) * csi.hop[1:].mT
    assert misfit(np.array(both), np.array(truth)) < -50
