"""Unusual sizes, degenerate channels and bad arguments."""

from dataclasses import replace

import numpy as np
import pytest

from algorithms.csi import Csi
from algorithms.detection import DETECTORS, Bmp

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
each_method = pytest.mark.parametrize("method", DETECTORS)


def is_finite(found):
    return all(np.isfinite(values).all() for values in vars(found).values())


@each_method
@pytest.mark.parametrize("scheme", ["frm", "orm", "ris", "none"])
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam", "64qam"])
def test_every_scheme_and_modulation_decodes(send, gaussian_csi, method, scheme, modulation):
    link = {"power": 2.0, "noise": 1e-4, "blocks": 12, "scheme": scheme, "modulation": modulation}
    run = send(gaussian_csi(8, 6, 25, element=0.01), count=6, **link)
    for found in run.detect(method=method), run.known_user(), run.known_ris():
        assert found.ris_llr.shape == (6, 12 if scheme in ("frm", "orm") else 0)
        assert (found.user_llr.dtype, found.user_bits.dtype) == (np.float64, np.uint8)
        assert run.errors(found) == (0, 0)


@each_method
@pytest.mark.parametrize("noise", [1e-4, 1e-10])
@pytest.mark.parametrize(
    ("subcarriers", "antennas", "blocks"),
    [(16, 4, 1), (16, 4, 11), (16, 4, 30), (64, 1, 12), (2, 12, 12), (2, 2, 1)],
)
def test_extreme_sizes_decode(send, gaussian_csi, method, noise, subcarriers, antennas, blocks):
    csi = gaussian_csi(subcarriers, antennas, 30, element=0.003)
    run = send(csi, count=20, power=1.0, noise=noise, blocks=blocks)
    assert run.errors(run.detect(method=method)) == (0, 0)


@each_method
@pytest.mark.parametrize("noise", [1.0, 1e-10, 1e-20])
@pytest.mark.parametrize("scheme", ["frm", "orm"])
def test_more_blocks_than_samples_stay_finite(send, gaussian_csi, method, noise, scheme):
    run = send(gaussian_csi(2, 1, 20), count=6, power=1.0, noise=noise, blocks=20, scheme=scheme)
    assert is_finite(run.detect(method=method))


@each_method
@pytest.mark.parametrize("blocks", [4, 20])
def test_a_surface_78_db_below_the_direct_link(send, gaussian_csi, method, blocks):
    csi = gaussian_csi(32, 8, 80, direct=10**-8.4, element=10**-16.2)
    run = send(csi, count=50, power=1.0, noise=10**-16.0, blocks=blocks)
    found = run.detect(method=method)
    assert run.errors(found) == (0, 0)
    assert found.residual.mean() == pytest.approx(1, abs=0.03)


@each_method
@pytest.mark.parametrize("blocks", [4, 12])
def test_a_failed_block_is_an_erasure(send, gaussian_csi, method, blocks):
    theta = np.ones(24, dtype=complex)
    theta[: 24 // blocks] = 0
    run = send(gaussian_csi(16, 4, 24), theta, count=20, power=1.0, noise=1e-3, blocks=blocks)
    found = run.detect(method=method)
    np.testing.assert_allclose(found.ris_llr[:, 0], 0, atol=1e-6)
    np.testing.assert_array_equal(found.ris_bits[:, 1:], run.ris[:, 1:])


@each_method
@pytest.mark.parametrize("blocks", [4, 12])
@pytest.mark.parametrize("gain", [0.0, 1.0, 100.0])
def test_a_dead_channel_tells_nothing(send, gaussian_csi, method, blocks, gain):
    csi = gaussian_csi(16, 4, 12, direct=0, element=0)
    run = send(csi, count=6, power=1.0, noise=1.0, blocks=blocks)
    found = replace(run, y=run.y * gain).detect(method=method)
    np.testing.assert_allclose(np.hstack([found.user_llr, found.ris_llr]), 0, atol=1e-9)
    np.testing.assert_allclose(found.residual, np.mean(abs(run.y * gain) ** 2, axis=(1, 2)))


@each_method
@pytest.mark.parametrize("scheme", ["frm", "orm"])
@pytest.mark.parametrize(("direct", "noise"), [(1, 1e-2), (1, 1e-12), (0, 1e-12)])
def test_a_wrong_channel_stays_finite(send, gaussian_csi, method, scheme, direct, noise):
    link = {"power": 1.0, "noise": noise, "blocks": 12, "scheme": scheme}
    run = send(gaussian_csi(8, 4, 24, direct), count=6, **link)
    found = replace(run, csi=gaussian_csi(8, 4, 24, direct)).detect(method=method)
    assert is_finite(found)
    assert found.residual.min() > 5


def test_a_detector_is_reusable_and_leaves_the_samples_alone(paper_runs):
    (run,) = paper_runs(25, "random", count=14, draws=1, blocked=True)
    detector, samples = Bmp(run.channel, power=run.link["power"]), run.y.copy()
    first = detector.detect(samples, 1e-6)
    detector.detect(samples[::-1], 1e-3)
    np.testing.assert_array_equal(detector.detect(samples, 1e-6).ris_llr, first.ris_llr)
    np.testing.assert_array_equal(samples, run.y)


@pytest.fixture
def small(send, gaussian_csi):
    return send(gaussian_csi(4, 2, 6), count=3, power=1.0, noise=0.1, blocks=2)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("power", 0),
        ("power", np.inf),
        ("noise", -1),
        ("noise", np.nan),
        ("blocks", 7),
        ("scheme", "fm"),
        ("method", "zf"),
        ("modulation", "8psk"),
        ("iterations", 0),
        ("iterations", 2.5),
    ],
)
def test_a_bad_value_is_named(small, name, value):
    for call in small.detect, small.known_user, small.known_ris:
        with pytest.raises(ValueError, match=f"{name} must be"):
            call(**{name: value})


@pytest.mark.parametrize(
    ("change", "call", "message"),
    [
        ({"y": np.ones((4, 2))}, "detect", r"shaped \(symbols, 4, 2\)"),
        ({"y": np.ones((0, 4, 2))}, "detect", "at least one symbol"),
        ({"y": np.full((3, 4, 2), np.nan)}, "detect", "samples must be finite"),
        ({"theta": np.ones(5)}, "detect", "theta must be shaped"),
        ({"theta": np.full(6, np.nan)}, "detect", "theta must be finite"),
        ({"csi": Csi.from_links([[1]], [[1] * 6], [[[1] * 6]])}, "detect", "two subcarriers"),
        ({"user": np.zeros((3, 5))}, "known_user", r"user_bits must be shaped \(3, 6\)"),
        ({"ris": np.full((3, 2), -1)}, "known_ris", "ris_bits must hold only 0 and 1"),
    ],
)
def test_a_bad_array_is_named(small, change, call, message):
    with pytest.raises(ValueError, match=message):
        getattr(replace(small, **change), call)()
