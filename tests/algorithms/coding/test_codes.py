import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from algorithms.coding import CODES, interleaver

CODE = CODES["convolutional"]


@pytest.mark.parametrize("name", CODES)
@given(bits=st.lists(st.integers(0, 1), max_size=200), scale=st.sampled_from([1e-12, 1, np.inf]))
def test_a_clean_codeword_decodes_at_any_scale(name, bits, scale):
    code = CODES[name]
    coded = code.encode(np.array(bits, dtype=np.uint8))
    decoded = code.decode(scale * (1.0 - 2.0 * coded))
    assert len(coded) == code.coded_bits(len(bits))
    assert coded.dtype == decoded.dtype == np.uint8
    assert decoded.tolist() == bits


@pytest.mark.parametrize("code", CODES.values(), ids=CODES)
def test_info_bits_is_the_most_that_fit(code):
    for room in range(40):
        fitting = [n for n in range(41) if code.coded_bits(n) <= room]
        assert code.info_bits(room) == max(fitting, default=0)


def test_the_impulse_response_is_the_two_generators():
    ordered = np.empty(14, dtype=int)
    ordered[interleaver(14)] = CODE.encode(np.ones(1, dtype=np.uint8))
    assert [int("".join(map(str, ordered[i::2])), 2) for i in (0, 1)] == [0o133, 0o171]


@pytest.mark.parametrize("length", [1, 5, 10])
def test_viterbi_is_maximum_likelihood(rng, length):
    messages = np.array(list(itertools.product((0, 1), repeat=length)), dtype=np.uint8)
    signs = 1.0 - 2.0 * np.array([CODE.encode(message) for message in messages])
    assert (signs[1:] < 0).sum(axis=1).min() == 10  # the code's free distance
    for llr in rng.normal(size=(200, signs.shape[1])):
        assert np.array_equal(CODE.decode(llr), messages[np.argmax(signs @ llr)])


def test_the_interleaver_lets_a_long_burst_be_corrected(rng):
    bits = rng.integers(0, 2, 420, dtype=np.uint8)
    llr = 1.0 - 2.0 * CODE.encode(bits)
    llr[300:330] *= -1
    assert np.array_equal(CODE.decode(llr), bits)


@pytest.mark.parametrize("llr", [np.ones(10), np.ones(15), np.full(14, np.nan)])
def test_what_cannot_be_a_codeword_is_refused(llr):
    with pytest.raises(ValueError, match=r"length|NaN"):
        CODE.decode(llr)


def test_sizes_channels_and_hardware_need_only_numpy():
    script = (
        "import sys, algorithms.channels, algorithms.surface, algorithms.estimation\n"
        "from algorithms.coding import CODES\n"
        "CODES['convolutional'].encode([1, 0])\n"
        "sys.exit(bool({'numba', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
