import numpy as np
import pytest

from algorithms.channels import SequenceChannel
from algorithms.signal import complex_noise


@pytest.fixture
def arrays(rng):
    return [complex_noise(rng, shape, 1.0) for shape in ((3, 4, 2), (3, 4, 5), (3, 4, 2, 5))]


def test_snapshots_play_in_a_cycle(arrays):
    channel = SequenceChannel(*arrays, coherence_ns=10)
    for time, index in ((0, 0), (10, 1), (29, 2), (30, 0), (10**18, 1)):
        assert np.array_equal(channel.at(time).ris_bs, arrays[2][index])
    assert channel.at(10) is channel.at(19)


def test_a_single_real_snapshot_is_a_static_complex_channel(arrays):
    channel = SequenceChannel(*(array[:1].real for array in arrays), coherence_ns=10)
    assert channel.at(0) is channel.at(1000)
    assert channel.at(0).direct.dtype == np.complex128


def test_gains_are_the_means_over_all_snapshots(arrays):
    channel = SequenceChannel(*arrays, coherence_ns=1)
    stays = [channel.at(time).csi.stay for time in range(3)]
    assert channel.gains().direct == pytest.approx(np.mean(np.abs(arrays[0]) ** 2))
    assert channel.gains().cascade == pytest.approx(np.mean(np.abs(stays) ** 2))


def test_links_that_disagree_are_refused(arrays):
    with pytest.raises(ValueError, match=r"got \(3, 4, 5\), \(3, 4, 2\)"):
        SequenceChannel(arrays[1], arrays[0], arrays[2], coherence_ns=1)
