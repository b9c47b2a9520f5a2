import csv

import numpy as np
import pytest

from algorithms import Geometry, PhysicalChannel, Surface
from algorithms.channels.profiles import Rays, cdl_profile

SITE = Geometry(3e9, bs=(0, 0, 0), ris=(40, 60, 0), user=(90, 0, 0))
OFFSETS = np.array([0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551])


def clustered(name, seed=1, geometry=SITE, **options):
    sizes = {"subcarriers": 4, "antennas": 4, "elements": 16, "coherence_ns": 1, **options}
    return PhysicalChannel(**sizes, seed=seed, geometry=geometry, profile=name, ris_profile=name)


def correlation(first, second):
    return np.vdot(first, second) / np.linalg.norm(first) / np.linalg.norm(second)


@pytest.mark.parametrize("name", "ABCDE")
def test_clusters_have_unit_power_and_the_delay_spread_asked_for(name):
    profile = cdl_profile(name, 3.0)
    mean, square = profile.powers @ profile.delays, profile.powers @ profile.delays**2
    assert profile.powers.sum() + profile.line_of_sight == pytest.approx(1)
    assert np.sqrt(square - mean**2) == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize("name", "ABCDE")
def test_rays_match_an_outside_listing(outside_data, rng, name):
    with (outside_data / "cdl_profiles.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row.pop("profile") == name]
    rows.sort(key=lambda row: float(row["normalised_delay"]))
    listed = {key: np.array([float(row[key]) for row in rows]) for key in rows[0]}
    powers, scattered = 10 ** (listed["power_db"] / 10), listed["los"] == 0
    profile, rays = cdl_profile(name, 1.0), Rays.draw(name, rng)
    assert profile.delays == pytest.approx(listed["normalised_delay"][scattered])
    assert profile.powers == pytest.approx(powers[scattered] / powers.sum())
    keys = [("aod", "c_asd"), ("zod", "c_zsd"), ("aoa", "c_asa"), ("zoa", "c_zsa")]
    for ours, (key, spread) in zip(np.degrees([*rays.departure, *rays.arrival]), keys, strict=True):
        offsets = np.sort([*-OFFSETS, *OFFSETS]) * listed[spread][0]
        turn = np.sort(ours) - offsets - listed[key][scattered, None]
        assert turn == pytest.approx(turn[0, 0])


@pytest.mark.parametrize("name", ["cdl-a", "cdl-d"])
def test_the_draws_have_the_budgets_gains(name):
    channel = clustered(name)
    draws = [channel.at(time) for time in range(600)]
    direct = np.mean([abs(draw.direct) ** 2 for draw in draws])
    cascade = np.mean([abs(draw.csi.stay) ** 2 for draw in draws])
    assert direct / channel.gains().direct == pytest.approx(1, rel=0.1)
    assert cascade / channel.gains().cascade == pytest.approx(1, rel=0.15)


def test_clusters_are_correlated_across_antennas_and_elements_and_taps_are_not():
    def neighbours(name):
        channel = clustered(name)
        draws = [channel.at(time) for time in range(400)]
        direct, incident = (
            np.array([getattr(d, link) for d in draws]) for link in ("direct", "user_ris")
        )
        return [abs(correlation(link[..., 0], link[..., 1])) for link in (direct, incident)]

    assert min(neighbours("cdl-c")) > 0.25
    assert max(neighbours("C")) < 0.12


@pytest.mark.parametrize("bearing", [-50, 0, 20])
def test_the_scatter_arrives_around_the_line_between_the_ends(bearing):
    place = 90 * np.cos(np.radians(bearing)), 90 * np.sin(np.radians(bearing)), 0
    shape = Surface(columns=48, facing=(1, 0, 0))
    geometry = Geometry(3e9, bs=(50, 80, 0), ris=(0, 0, 0), user=place)
    channel = clustered("cdl-c", geometry=geometry, elements=48, surface=shape)
    beams = sum(abs(np.fft.fft(channel.at(t).user_ris[0], 512)) ** 2 for t in range(60))
    sines = 2 * np.fft.fftfreq(512)
    # The strongest clusters of CDL-C leave at 0.3°, which is 18° from its mean direction.
    assert np.degrees(np.arcsin(sines[beams.argmax()])) == pytest.approx(bearing + 18, abs=2.5)


def test_a_walk_there_and_back_meets_the_same_clusters():
    way = [(0, (90, 0, 0)), (1, (91, 1, 0)), (2, (90, 0, 0))]
    walk = Geometry(3e9, SITE.bs, SITE.ris, waypoints=way)
    channel = clustered("cdl-b", geometry=walk, doppler="motion")
    start, away, back = (channel.at(t * 10**9).user_ris for t in range(3))
    assert abs(correlation(start, away)) < 0.7
    np.testing.assert_allclose(back, start)


def test_no_ray_is_shifted_by_more_than_the_doppler():
    channel = clustered("cdl-d", doppler=100.0, antennas=1, elements=1)
    series = [channel.at(t * 10**6).direct[0, 0] for t in range(1000)]
    spectrum, shifts = abs(np.fft.fft(series * np.blackman(1000))) ** 2, np.fft.fftfreq(1000, 1e-3)
    assert shifts[spectrum.argmax()] == 70
    assert spectrum[abs(shifts) > 104].sum() < 1e-6 * spectrum.sum()
