"""Stored numbers that are not complex amplitude gains as they stand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scenarios.errors import InputError

AXES = {"direct": ["antenna"], "user_ris": ["element"], "ris_bs": ["antenna", "element"]}


def in_parts(arrays, place=-1):
    return {name: np.stack([array.real, array.imag], place) for name, array in arrays.items()}


def named(before=(), after=(), **keys):
    return {name: {"axes": [*before, *axes, *after], **keys} for name, axes in AXES.items()}


@pytest.mark.parametrize("kind", ["npz", "v7", "v7.3"])
@pytest.mark.parametrize(
    ("place", "before", "after"),
    [(-1, ["snapshot"], ["re_im"]), (0, ["re_im", "snapshot"], []), (1, ["snapshot", "re_im"], [])],
)
def test_real_and_imaginary_parts_are_joined(save, read, links, kind, place, before, after):
    arrays = links(5)
    found = read(save(kind, **in_parts(arrays, place)), **named(before, after))
    assert found.warnings == ()
    for name, array in arrays.items():
        assert_array_equal(getattr(found, name)[:, 3], array)


def test_parts_may_be_whole_numbers_and_paths_with_delays(save, read):
    gains, delays = np.array([[[3, -4], [0, 2]]], np.int8), np.array([[0, 2e-6]])
    path = save(direct=gains, direct_delays=delays, user_ris=np.ones(1), ris_bs=np.ones((1, 1)))
    found = read(path, direct={"axes": ["antenna", "path", "re_im"], "conjugate": True})
    assert_allclose(found.direct[0, :, 0], np.fft.fft([3 + 4j, 0, -2j], 8))


def test_the_refusals_lead_to_both_parts(save, read, links):
    path = save(**in_parts(links(m=4)))
    with pytest.raises(InputError, match="One of real and imaginary parts is re_im"):
        read(path)
    with pytest.raises(InputError, match="If it holds real and imaginary parts, name it re_im"):
        read(path, **named(after=["iq"]))
    with pytest.raises(InputError, match="need an axis of size 2"):
        read(path, **named(before=["re_im"]))
    with pytest.raises(InputError, match="is complex already"):
        read(save(**links(2)), **named(before=["re_im"]))


def test_one_part_alone_gets_a_warning(save, read, links):
    found = read(save(**in_parts(links())), **named(after=["re_im"], index={"re_im": 0}))
    assert_array_equal(found.direct[0, 0], links()["direct"].real)
    for link, warning in zip(AXES, found.warnings, strict=True):
        assert f"Remove re_im from channel.{link}.index" in warning


def test_parts_that_pass_for_two_subcarriers_get_a_warning(save, read, links):
    found = read(save(**in_parts(links(), 0)))
    assert len(found.warnings) == 3 and "name it re_im in channel.direct.axes" in found.warnings[0]


@pytest.mark.parametrize("kind", ["npz", "v7", "v7.3"])
def test_magnitudes_get_a_warning_until_they_are_saved_as_complex(save, read, links, kind):
    magnitudes = abs(links()["direct"])
    (warning,) = read(save(kind, **links() | {"direct": magnitudes})).warnings
    assert "direct (antenna 2) holds real numbers" in warning
    assert read(save(kind, **links() | {"direct": magnitudes + 0j})).warnings == ()


@pytest.mark.parametrize("levels", [[-90.0, -90.0], [0.0, -25.0], [-90, -70]])
def test_decibels_are_refused_and_their_amplitudes_read(save, read, links, levels):
    with pytest.raises(InputError, match=r"h\.npz: direct \(antenna 2\) .* look like decibels"):
        read(save(**links() | {"direct": np.array(levels)}))
    found = read(save(**links() | {"direct": 10 ** (np.array(levels) / 20) * np.exp(1j)}))
    assert found.warnings == ()
    assert_allclose(20 * np.log10(abs(found.direct[0, 0])), levels, atol=1e-9)


def test_a_link_that_amplifies_gets_a_warning_until_it_has_its_loss(save, read, links):
    path = save(**links() | {"direct": np.full(2, 90.0)})
    (warning,) = read(path).warnings
    assert "direct has a mean gain of +39.1 dB" in warning and "channel.direct.gain" in warning
    assert read(path, direct={"gain": "-100 dB"}).warnings == ()


@pytest.mark.parametrize("link", AXES)
def test_a_link_of_zeros_gets_a_warning(save, read, links, link):
    (warning,) = read(save(**links() | {link: 0 * links()[link]})).warnings
    assert f"{link} is all zero in its file, so it carries nothing at any power" in warning


def test_a_direct_link_that_is_declared_blocked_gets_no_warning(save, read, links):
    path = save(**links() | {"direct": np.zeros(2)})
    assert "write direct: none" in read(path).warnings[0]
    assert read(path, direct="none").warnings == ()
