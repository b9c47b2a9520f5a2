import numpy as np
import pytest
from numpy.testing import assert_allclose

from scenarios.errors import InputError

FREQUENCIES = 125e3 * np.arange(8)


def with_delays(arrays, **microseconds):
    return arrays | {f"{name}_delays": 1e-6 * np.array(us) for name, us in microseconds.items()}


def test_taps_become_their_dft_and_trailing_zeros_do_not_count(save, read, links):
    taps = links(2, 4)
    taps["ris_bs"][:, 2:] = 0
    channels = read(save(**taps), form="taps")
    middle = read(save(**taps), form="taps", zero_subcarrier="middle")
    assert channels.delay_samples == 3 + 1
    for name, array in taps.items():
        expected = np.fft.fft(array, 8, axis=1)
        assert_allclose(getattr(channels, name), expected, atol=1e-12)
        assert_allclose(getattr(middle, name), np.fft.fftshift(expected, axes=1), atol=1e-12)


@pytest.mark.parametrize("kind", ["npz", "v7", "v7.3"])
def test_the_common_delay_goes_and_the_cascades_lag_stays(save, read, links, kind):
    gains = links(2)
    path = save(kind, **with_delays(gains, direct=[50, 51], user_ris=[20, 21], ris_bs=[32, 33]))
    channels = read(path)
    assert channels.delay_samples == 21 + 33 - 50
    for name, lag in {"direct": 0, "user_ris": 0, "ris_bs": 2}.items():
        taps = np.concatenate([np.zeros((lag, *gains[name].shape[1:])), gains[name]])
        assert_allclose(getattr(channels, name)[0], np.fft.fft(taps, 8, axis=0), atol=1e-12)


@pytest.mark.parametrize("kind", ["npz", "v7"])
def test_each_snapshot_has_its_own_first_arrival(save, read, links, kind):
    moving = [[10, 11.5], [40, 41.5]]
    arrays = with_delays(links(2, 2), direct=moving, user_ris=moving, ris_bs=[0, 1])
    assert read(save(kind, **arrays)).delay_samples == 3


@pytest.mark.parametrize("synthetic_array", [True, False])
def test_sionna_paths_give_the_physical_channel(save, read, rng, synthetic_array):
    sizes = {"direct": (2, 1), "user_ris": (3, 1), "ris_bs": (2, 3)}
    ends = {
        "direct": ("antenna", "tx_ant"),
        "user_ris": ("element", "tx_ant"),
        "ris_bs": ("antenna", "element"),
    }
    arrays, options, physical, firsts = {}, {}, {}, {}
    for name, (rx, tx) in sizes.items():
        a = (rng.normal(size=(1, rx, 1, tx, 4, 5, 2)) @ [1, 1j]).astype(np.complex64)
        shape = (1, 1, 1, 1, 4) if synthetic_array else (1, rx, 1, tx, 4)
        tau = rng.uniform(1e-6, 2e-6, shape).astype(np.float32)
        tau[..., 3] = -1
        phases = np.exp(-2j * np.pi * (FREQUENCIES - 500e3) * tau[..., :3, None, None])
        physical[name] = (a[..., :3, :, None] * phases).sum(axis=4)[0, :, 0].transpose(2, 3, 0, 1)
        firsts[name] = tau[..., :3].min()
        arrays |= {name: a, f"{name}_delays": tau[:, 0, :, 0] if synthetic_array else tau}
        axes = ["rx", ends[name][0], "tx", ends[name][1], "path", "snapshot"]
        delay_axes = ["rx", "tx", "path"] if synthetic_array else axes[:-1]
        options[name] = {"axes": axes, "delay_axes": delay_axes}
    channels = read(save(**arrays), zero_subcarrier="middle", **options)
    total = channels.direct[..., None] + channels.ris_bs @ channels.user_ris[..., None]
    timing = np.exp(2j * np.pi * (FREQUENCIES - 500e3) * firsts["direct"])[:, None, None]
    expected = timing * (physical["direct"] + physical["ris_bs"] @ physical["user_ris"])
    assert_allclose(total, expected, atol=1e-9)


@pytest.mark.parametrize("paths", [0, 2])
def test_a_link_with_no_path_is_zero_and_sets_no_timing(save, read, links, paths):
    arrays = with_delays(links(2), user_ris=[20, 21], ris_bs=[32, 33])
    arrays |= {"direct": np.ones((paths, 2)), "direct_delays": -np.ones(paths)}
    channels = read(save(**arrays))
    assert channels.delay_samples == 2
    assert not channels.direct.any()


@pytest.mark.parametrize(
    ("delays", "message"),
    [
        ([0, 30e6], "later than a whole symbol of 8 us. Check that delays are in seconds"),
        ([0, -2], "negative delays"),
        ([0, np.nan], "direct_delays holds nan at path 1"),
        ([0, 1, 2], "direct.delay_axes: direct_delays .3,. does not match"),
    ],
)
def test_bad_delays_are_refused(save, read, links, delays, message):
    with pytest.raises(InputError, match=message):
        read(save(**with_delays(links(2), direct=delays, user_ris=[0, 1], ris_bs=[0, 1])))


def test_responses_that_would_be_too_large_are_refused(save, read, links):
    with pytest.raises(InputError, match="over the limit"):
        read(save(**links(100, 2, m=8, n=64)), subcarriers=4096, form="taps")


@pytest.mark.parametrize(("taps", "length"), [(1, 0), (3, 4), (5, None), (8, None)])
def test_responses_of_few_taps_tell_their_length(save, read, links, taps, length):
    responses = {name: np.fft.fft(h, 8, axis=0).astype("c8") for name, h in links(taps).items()}
    assert read(save(**responses)).delay_samples == length


def test_delays_beside_responses_are_checked_too(save, read, links):
    path = save(**links(8) | {"direct": links(2)["direct"], "direct_delays": np.array([0, 50])})
    with pytest.raises(InputError, match="delays are in seconds"):
        read(path, direct={"axes": ["path", "antenna"]})
