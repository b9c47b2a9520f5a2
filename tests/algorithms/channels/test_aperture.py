import csv

import numpy as np
import pytest

from algorithms import Geometry, PhysicalChannel, Surface
from benchmarks import measured_surface

ORIGIN, AHEAD = (0, 0, 0), (0, 1, 0)


def sight(user, bs, elements=64, carrier=3e9, antennas=1, waypoints=(), **shape):
    return PhysicalChannel(
        subcarriers=2,
        antennas=antennas,
        elements=elements,
        seed=1,
        doppler="motion",
        geometry=Geometry(carrier, tuple(bs), ORIGIN, tuple(user), waypoints),
        ris_profile="los",
        surface=Surface(**shape),
    )


def best_gain_db(channel):
    return 20 * np.log10(np.abs(channel.at(0).csi.stay).sum(axis=2).max() + 1e-300)


def test_no_passive_line_of_sight_gains_more_than_minus_six_decibels(rng):
    gains = []
    for _ in range(400):
        user, facing = rng.normal(size=(2, 3))
        user *= 0.11 * 10 ** rng.exponential(0.7) / np.linalg.norm(user)
        nearby = 2.0 * user + rng.normal(size=3) * 0.001
        bs = nearby if rng.random() < 0.5 else 40 * user[::-1]
        channel = sight(
            user,
            bs,
            elements=int(2 ** rng.uniform(0, 12)),
            pitch=tuple(10 ** rng.uniform(-2.5, 1, 2)),
            facing=tuple(facing) if rng.random() < 0.5 else None,
            element_pattern=rng.choice(["cosine", "isotropic"]),
        )
        gains.append(best_gain_db(channel))
    assert -6.6 < max(gains) <= 20 * np.log10(0.5) + 1e-9


@pytest.mark.parametrize(("user_angle", "bs_angle"), [(0, 0), (20, -65), (80, 45)])
@pytest.mark.parametrize("distance", [100, 1e6])
def test_far_away_the_gain_is_the_closed_form(user_angle, bs_angle, distance):
    user, bs = np.radians([user_angle, bs_angle])
    ends = distance * np.array(
        [[np.sin(user), np.cos(user), 0], [0, 2 * np.cos(bs), 2 * np.sin(bs)]]
    )
    channel = sight(*ends, elements=256, columns=32, pitch=(0.04, 0.03), facing=AHEAD)
    area = 256 * 0.04 * 0.03
    closed = area**2 * np.cos(user) * np.cos(bs) / (4 * np.pi * distance * 2 * distance) ** 2
    assert best_gain_db(channel) == pytest.approx(10 * np.log10(closed), abs=0.001)


def test_each_element_has_its_own_distance_and_angle_to_each_antenna():
    user, bs = np.array([0.3, 2, 0.5]), np.array([-1, 3, 0.2])
    channel = sight(user, bs, 6, antennas=2, columns=3, pitch=(0.02, 0.01), facing=AHEAD)
    elements = np.array([(x, 0, z) for x in (0.02, 0, -0.02) for z in (-0.005, 0.005)])

    def path(point):
        distances = np.linalg.norm(point - elements, axis=1)
        share = 2e-4 * (point[1] / distances) / (4 * np.pi * distances**2)
        return np.sqrt(share) * np.exp(-2j * np.pi * distances / 0.1)

    expected = [path(user) * path(bs + np.array([0, side, 0])) for side in (-0.025, 0.025)]
    np.testing.assert_allclose(channel.at(0).csi.stay[0], expected, rtol=1e-4)


def test_one_huge_element_catches_a_face_of_the_cube_around_the_source():
    aperture = sight(AHEAD, (0, 5, 0), elements=1, pitch=2.0).aperture
    assert aperture.shares(AHEAD) == pytest.approx([1 / 6])


@pytest.mark.parametrize("pattern", ["cosine", "isotropic"])
def test_a_user_may_walk_behind_the_surface_and_back(pattern):
    way = [(0, (5, 5, 0)), (2, (5, -5, 0)), (4, (5, 5, 0))]
    channel = sight(AHEAD, (-9, 9, 0), waypoints=way, facing=AHEAD, element_pattern=pattern)
    before, behind, after = (channel.at(t * 10**9).csi.stay for t in (0, 2, 4))
    assert before.all()
    assert not behind.any()
    np.testing.assert_allclose(after, before)


def test_the_default_surface_is_square_and_faces_midway():
    aperture = sight((10, 0, 0), (0, 300, 0), elements=4096, carrier=915e6).aperture
    assert (aperture.width, aperture.height) == pytest.approx((10.49, 10.49), abs=0.01)
    assert aperture.angles([(10, 0, 0), (0, 300, 0)]) == pytest.approx((45, 45))
    assert aperture.far_field == pytest.approx(4096 * 3e8 / 915e6)
    assert np.mean(aperture.corners, axis=0) == pytest.approx(ORIGIN)


def test_the_measurements_are_met_to_1_db_with_two_offsets_and_to_2_3_db_with_one():
    plate, one_bit, both = measured_surface.measure()[0]
    assert plate[1:4] == pytest.approx((9, -1.7, 0.9), abs=0.07)
    assert one_bit[1:4] == pytest.approx((18, -6.2, 0.8), abs=0.07)
    assert both[1:] == pytest.approx((27, -4.7, 2.3, 4.2), abs=0.05)


def test_the_measurements_are_those_of_an_outside_listing(outside_data):
    with (outside_data / "ris_measured_5ghz.csv").open() as file:
        listed = {(name, *map(float, numbers)) for name, *numbers in list(csv.reader(file))[1:]}
    assert listed == {
        (name, group.angle, sent, measured_surface.RECEIVER_ANGLE, received, s21)
        for name, group in measured_surface.GROUPS.items()
        for received, row in zip(measured_surface.RECEIVER_DISTANCES, group.s21, strict=True)
        for sent, s21 in zip(group.distances, row, strict=True)
    }


@pytest.mark.parametrize(
    "bad",
    [{"columns": 0}, {"columns": 65}, {"pitch": 0.0}, {"facing": ORIGIN}, {"element_pattern": "x"}],
)
def test_bad_shapes_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        sight(AHEAD, (5, 5, 0), **bad)
