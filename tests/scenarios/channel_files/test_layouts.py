import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from scenarios.channel_files import LinkOptions
from scenarios.errors import InputError

KINDS = ["npz", "npz_compressed", "v6", "v7", "v7.3"]
AXES = {"direct": ["antenna"], "user_ris": ["element"], "ris_bs": ["antenna", "element"]}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("leading", [(), (4,), (1, 4), (5, 4), (3, 3)], ids=str)
@pytest.mark.parametrize(("m", "n"), [(3, 3), (1, 3), (2, 1)])
def test_default_names_and_shapes_need_no_options(save, read, links, kind, leading, m, n):
    arrays = links(*leading, m=m, n=n)
    channels = read(save(kind, **arrays))
    t, k = {0: (1, 8), 1: (1, *leading), 2: leading}[len(leading)]
    assert channels.ris_bs.shape == (t, k, m, n)
    assert channels.delay_samples == (None if leading else 0)
    for name, array in arrays.items():
        found = getattr(channels, name)
        assert found.dtype == np.complex128
        assert_array_equal(found, np.broadcast_to(array, found.shape))


@given(st.data(), st.sampled_from(KINDS), st.tuples(*[st.integers(1, 3)] * 5))
def test_named_axes_are_read_in_any_order(save, read, links, data, kind, sizes):
    users, t, k, m, n = sizes
    arrays, stored, options = links(users, t, k + 1, m=m, n=n), {}, {}
    for name, array in arrays.items():
        axes = ["user", "snapshot", "subcarrier", *AXES[name]]
        order = data.draw(st.permutations(range(len(axes))))
        stored[name.upper()] = array.transpose(order)
        named = [axes[i] for i in order]
        options[name] = {"variable": name.upper(), "axes": named, "index": {"user": users - 1}}
    channels = read(save(kind, **stored), **options)
    for name, array in arrays.items():
        assert_array_equal(getattr(channels, name), array[-1])


def test_a_static_link_a_missing_one_conjugation_and_gain(save, read, links):
    arrays = links(5, 4)
    path = save(user_ris=arrays["user_ris"], ris_bs=arrays["ris_bs"][0, 0])
    static = {"axes": ["antenna", "element"], "conjugate": True, "gain": "-20 dB"}
    channels = read(path, direct="none", ris_bs=static)
    assert_array_equal(channels.direct, np.zeros((5, 4, 2)))
    assert_allclose(channels.ris_bs[4, 3], arrays["ris_bs"][0, 0].conj() / 10)
    assert channels.ris_bs.strides[:2] == (0, 0)
    assert "narrowband, conjugated, scaled by -20 dB" in channels.describe()[3]


@pytest.mark.parametrize(
    ("direct", "message"),
    [
        ({"variable": "drect"}, "no variable drect. Did you mean direct?"),
        ({"variable": "user_ris"}, "direct.axes: sizes cannot tell"),
        ({"axes": ["subcarrier", "antenna"]}, "has 3 axes, not 2"),
        ({"axes": ["snapshots", "subcarrier", "antenna"]}, "Did you mean snapshot?"),
        ({"axes": ["user", "subcarrier", "antenna"], "index": {"user": 5}}, "has no user 5"),
        ({"axes": ["subcarrier", "snapshot", "antenna"]}, "Name the axes with channel.user_ris"),
        ({"axes": ["snapshot", "path", "antenna"]}, "no variable direct_delays"),
        ({"axes": ["snapshot", "tap", "antenna"], "delays": "x"}, "no path axis"),
    ],
)
def test_wrong_options_are_refused_with_the_variables_listed(save, read, links, direct, message):
    with pytest.raises(InputError, match=message) as caught:
        read(save(**links(5, 4)), direct=direct)
    assert "h.npz: The file holds ris_bs (5, 4, 2, 3), user_ris (5, 4, 3)" in str(caught.value)


def test_other_shapes_are_not_guessed(save, read, links):
    arrays = links(5, 4)
    for ris_bs in (arrays["ris_bs"][0], arrays["ris_bs"].swapaxes(2, 3)):
        with pytest.raises(InputError, match="Name the axes"):
            read(save(**arrays | {"ris_bs": ris_bs}))


def test_shapes_with_two_readings_are_not_guessed(save, read):
    path = save("v7", user_ris=np.ones((3, 1)), ris_bs=np.ones((3, 3)))
    with pytest.raises(InputError, match="more than one way"):
        read(path, direct="none")


def test_a_sequence_of_no_snapshots_is_refused(save, read, links):
    with pytest.raises(InputError, match="is empty"):
        read(save(**links(0, 4)))


def test_named_sizes_must_agree(save, read, links):
    options = {name: {"axes": ["subcarrier", *axes[::-1]]} for name, axes in AXES.items()}
    with pytest.raises(InputError, match="number of antennas differs"):
        read(save(**links(4)), **options)


def test_all_missing_variables_are_named_at_once(save, read):
    with pytest.raises(InputError, match=r"(?s)direct: none.*user_ris.*ris_bs.*holds H \(2,\)"):
        read(save(H=np.ones(2)))


@pytest.mark.parametrize(
    "keys",
    [
        {"axes": ["a", "a"]},
        {"axes": ["tap", "path"]},
        {"index": {"user": 0}},
        {"axes": ["tap"], "index": {"tap": 0}},
        {"axes": ["user"], "index": {"user": -1}},
    ],
)
def test_contradictory_options_are_refused(keys):
    with pytest.raises(ValidationError):
        LinkOptions(**keys)


@pytest.mark.parametrize("kind", ["v7", "v7.3"])
@pytest.mark.parametrize("snapshots", [1, 5])
def test_simris(save, read, links, kind, snapshots):
    arrays = links(snapshots, m=4, n=16)
    d, h = arrays["direct"].T[:, None], arrays["user_ris"].T[:, None]
    g = arrays["ris_bs"].transpose(1, 2, 0)
    channels = read(
        save(kind, H=h, G=g, D=d),
        direct={"variable": "D", "axes": ["antenna", "tx", "snapshot"]},
        user_ris={"variable": "H", "axes": ["element", "tx", "snapshot"]},
        ris_bs={"variable": "G", "axes": ["antenna", "element", "snapshot"]},
    )
    total = channels.direct[-1, 7] + channels.ris_bs[-1, 7] @ channels.user_ris[-1, 7]
    assert_allclose(total[:, None], g[..., -1] @ h[..., -1] + d[..., -1])


@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_the_ray_traced_factory(outside_data, read, suffix):
    channels = read(outside_data / "channels" / f"factory_60ghz.{suffix}")
    gains = [line.split("mean gain ")[1] for line in channels.describe()[1:4]]
    assert gains == ["-84.2 dB", "-79.8 dB", "-81.9 dB"]
    with np.load(outside_data / "channels" / "factory_60ghz.npz") as expected:
        for name in AXES:
            assert_array_equal(getattr(channels, name), expected[name])


def test_a_researchers_workspace(outside_data, read):
    path, user = outside_data / "channels" / "guo_user_channel.mat", {"index": {"user": 2}}
    with pytest.raises(InputError, match=r"G_sig \(100, 4, 100\)"):
        read(path)
    channels = read(
        path,
        direct={"variable": "Hd_w", "axes": ["user", "antenna", "snapshot"], **user},
        user_ris={"variable": "Hr_sig", "axes": ["user", "element", "snapshot"], **user},
        ris_bs={"variable": "G_sig", "axes": ["element", "antenna", "snapshot"]},
    )
    expected = scipy.io.loadmat(path)
    assert_array_equal(channels.direct[:, 5], expected["Hd_w"][2].T)
    assert_array_equal(channels.user_ris[:, 5], expected["Hr_sig"][2].T)
    assert_array_equal(channels.ris_bs[:, 5], expected["G_sig"].T)
