import numpy as np
import pytest

from algorithms import constellation

STANDARD = {
    "bpsk": lambda s: (s[0] + 1j * s[0]) / 2**0.5,
    "qpsk": lambda s: (s[0] + 1j * s[1]) / 2**0.5,
    "16qam": lambda s: (s[0] * (2 - s[2]) + 1j * s[1] * (2 - s[3])) / 10**0.5,
    "64qam": lambda s: (
        (s[0] * (4 - s[2] * (2 - s[4])) + 1j * s[1] * (4 - s[3] * (2 - s[5]))) / 42**0.5
    ),
}


@pytest.mark.parametrize("name", STANDARD)
def test_points_are_those_of_the_standard(name):
    points = constellation(name)
    expected = [STANDARD[name](1 - 2 * label.astype(int)) for label in points.labels]
    assert np.allclose(points.modulate(points.labels.ravel()), expected)


@pytest.mark.parametrize("name", STANDARD)
def test_neighbours_differ_in_one_bit(name):
    points = constellation(name)
    distance = abs(points.points[:, None] - points.points)
    first, second = np.nonzero(np.isclose(distance, distance[distance > 0].min()))
    assert set((points.labels[first] != points.labels[second]).sum(axis=1)) == {1}
