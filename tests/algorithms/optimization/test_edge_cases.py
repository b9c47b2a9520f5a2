"""Unusual sizes, degenerate channels, extreme scales and bad arguments."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from algorithms import Csi, optimize_phases, quantize_phases, sum_rate

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
each_method = pytest.mark.parametrize("method", ["ao", "rao", "lbfgs"])
LINK = {"power": 2.0, "noise": 0.3}


@each_method
@pytest.mark.parametrize("scheme", ["frm", "orm", "ris"])
@pytest.mark.parametrize("direct", [0.0, 1.0])
@pytest.mark.parametrize(
    "size", [(6, 2, 9, 1), (6, 2, 9, 9), (6, 2, 9, 4), (2, 2, 9, 3), (6, 1, 9, 3), (2, 1, 2, 2)]
)
def test_every_size_gains_on_its_start(gaussian_csi, method, scheme, direct, size):
    *shape, blocks = size
    csi, link = gaussian_csi(*shape, direct=direct), LINK | {"scheme": scheme}
    start = np.ones(csi.elements)
    theta = optimize_phases(csi, method=method, start=start, blocks=blocks, **link).theta
    np.testing.assert_allclose(abs(theta), 1)
    link["blocks"] = blocks if method == "lbfgs" else csi.elements
    assert sum_rate(csi, theta, **link) > sum_rate(csi, start, **link)


@each_method
@pytest.mark.parametrize("scheme", ["frm", "orm", "ris"])
def test_one_element_gets_its_best_phase(gaussian_csi, method, scheme):
    csi, link = gaussian_csi(4, 2, 1), LINK | {"blocks": 1, "scheme": scheme}
    best = max(sum_rate(csi, [phase], **link) for phase in np.exp(2j * np.pi * np.arange(90) / 90))
    theta = optimize_phases(csi, method=method, **link).theta
    assert sum_rate(csi, theta, **link) == pytest.approx(best, abs=2e-3)


@each_method
@pytest.mark.parametrize("accelerate", [True, False])
@pytest.mark.parametrize(("direct", "element", "power"), [(0, 0, 1), (1, 0, 1), (1, 1, 0)])
def test_with_nothing_to_gain_the_start_is_kept(
    gaussian_csi, method, accelerate, direct, element, power
):
    link = {"power": power, "noise": 1.0, "blocks": 2, "method": method, "accelerate": accelerate}
    start = 1j ** np.arange(6)
    for bits in None, 2:
        csi = gaussian_csi(4, 2, 6, direct, element)
        theta = optimize_phases(csi, start=start, phase_bits=bits, **link).theta
        np.testing.assert_allclose(theta, start, atol=1e-12)


@each_method
@pytest.mark.parametrize("scale", [1e-100, 1e-6, 1e100])
def test_the_units_change_no_phase(gaussian_csi, method, scale):
    csi, link = gaussian_csi(6, 2, 9), {"power": 2.0, "blocks": 3, "method": method}
    scaled = Csi(scale * csi.direct, scale * csi.stay, scale * csi.hop)
    theta = optimize_phases(scaled, noise=0.3 * scale**2, **link).theta
    np.testing.assert_allclose(theta, optimize_phases(csi, noise=0.3, **link).theta, atol=1e-6)


@each_method
@pytest.mark.parametrize(
    ("direct_db", "element_db", "snr_db"),
    [(-84, -162, 145), (0, -10, 145), (0, -10, 250), (0, -10, -60), (0, -10, -100)],
)
def test_extreme_scales_still_line_the_paths_up(
    gaussian_csi, method, direct_db, element_db, snr_db
):
    """With one symbol and one antenna, a plain surface's best phases are known at any SNR."""
    csi = gaussian_csi(2, 1, 12, 10 ** (direct_db / 10), 10 ** (element_db / 10))
    link = {"power": 10 ** (snr_db / 10), "noise": 1.0, "blocks": 3, "scheme": "ris"}
    paths = csi.stay[0, 0] * optimize_phases(csi, method=method, **link).theta
    assert abs(csi.direct[0, 0] + paths.sum()) - abs(csi.direct[0, 0]) > 0.99 * abs(paths).sum()


@each_method
@pytest.mark.parametrize("blocks", [2, 24])
@pytest.mark.parametrize(("direct", "element"), [(10**-8.4, 10**-16.2), (1.0, 0.1)])
def test_hopping_at_145_db_gains_on_random_phases(gaussian_csi, method, blocks, direct, element):
    csi, link = gaussian_csi(8, 4, 24, direct, element), {"power": 1.0, "noise": 10**-14.5}
    drawn, found = (
        optimize_phases(csi, method=name, blocks=blocks, **link).theta
        for name in ("random", method)
    )
    link["blocks"] = blocks if method == "lbfgs" else 24
    assert sum_rate(csi, found, **link) > sum_rate(csi, drawn, **link)


def test_random_phases_follow_the_generator_and_no_surface_needs_none(gaussian_csi):
    csi, link = gaussian_csi(2, 1, 4000), LINK | {"blocks": 2}
    first, again, other = (
        optimize_phases(csi, method="random", rng=np.random.default_rng(seed), **link).theta
        for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert max(abs(first.mean()), abs(np.vdot(first, other)) / 4000) < 0.05
    coarse = optimize_phases(csi, method="random", phase_bits=2, **link).theta
    assert set(coarse.round(9)) == {1, 1j, -1, -1j}
    assert np.all(optimize_phases(csi, scheme="none", **link).theta == 1)


def test_rounding_picks_the_nearest_level(rng):
    theta = np.exp(2j * np.pi * rng.random(200))
    levels = np.exp(2j * np.pi * np.arange(8) / 8)
    nearest = levels[abs(theta[:, None] - levels).argmin(axis=1)]
    np.testing.assert_allclose(quantize_phases(5 * theta, 3), nearest, atol=1e-12)


@pytest.mark.parametrize("method", ["rao", "lbfgs"])
def test_memory_is_linear_in_the_subcarriers(gaussian_csi, method):
    peaks = []
    for subcarriers in 2, 100, 1000:
        csi = gaussian_csi(subcarriers, 4, 16)
        tracemalloc.start()
        optimize_phases(csi, method=method, blocks=4, max_iterations=5, **LINK)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 11 * peaks[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"power": -1.0}, "power must be"),
        ({"noise": 0.0, "method": "random"}, "noise must be"),
        ({"blocks": 7}, "blocks must be"),
        ({"scheme": "fm"}, "scheme must be"),
        ({"method": "sdr"}, "method must be one of ao, rao, lbfgs, random"),
        ({"tolerance": np.nan}, "tolerance must be"),
        ({"max_iterations": 0}, "max_iterations must be"),
        ({"max_iterations": np.nan}, "max_iterations must be"),
        ({"telemetry_weight": -1.0, "method": "lbfgs"}, "telemetry_weight must be"),
        ({"telemetry_weight": 1.0}, "telemetry_weight needs the method lbfgs"),
        ({"phase_bits": 0}, "phase_bits must be"),
        ({"phase_bits": 2.5}, "phase_bits must be"),
        ({"start": np.ones(5)}, "start must be 6 finite"),
        ({"start": np.full(6, np.nan)}, "start must be 6 finite"),
    ],
)
def test_a_bad_argument_is_named(gaussian_csi, change, message):
    with pytest.raises(ValueError, match=message):
        optimize_phases(gaussian_csi(4, 2, 6), **LINK | {"blocks": 2} | change)


def test_a_channel_that_cannot_be_optimised_is_refused(gaussian_csi):
    csi = gaussian_csi(4, 2, 6)
    for bad, message in (
        (replace(csi, hop=np.nan * csi.hop), "not finite"),
        (gaussian_csi(1, 2, 6), "at least 2 subcarriers"),
        (gaussian_csi(1024, 32, 2), "too large for ao.*use rao or lbfgs"),
    ):
        with pytest.raises(ValueError, match=message):
            optimize_phases(bad, method="ao", blocks=2, **LINK)
