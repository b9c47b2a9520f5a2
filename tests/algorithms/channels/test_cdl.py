import csv

import numpy as np
import pytest

from algorithms import Geometry, PhysicalChannel, Surface
from algorithms.channels.profiles import _CLUSTERS, Rays, cdl_profile

SITE = Geometry(3e9, bs=(0, 0, 0), ris=(40, 60, 0), user=(90, 0, 0))
TOWARDS_USER = {"facing": (50, -60, 0), "element_pattern": "isotropic"}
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


def direction(azimuth, zenith):
    parts = np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def scatterers(end, origin, target):
    """CDL-C's rays at one end, as points 1,000 km from ``origin``, (C, 20, 20, 3), and powers."""
    table = np.array(_CLUSTERS["C"])
    powers, offsets = 10 ** (-table[:, 1] / 10), np.concatenate([-OFFSETS, OFFSETS])
    x, y, z = np.subtract(target, origin)
    line = np.arctan2(y, x), np.arccos(z / np.linalg.norm([x, y, z]))
    columns, spreads = {"departure": ((2, 3), (2, 3)), "arrival": ((4, 5), (15, 7))}[end]
    angles = []
    for column, spread, towards in zip(columns, spreads, line, strict=True):
        centres = np.radians(table[:, column])
        mean = np.arctan2(powers @ np.sin(centres), powers @ np.cos(centres))
        angles.append(towards + centres[:, None] - mean + np.radians(spread * offsets))
    points = origin + 1e6 * direction(angles[0][:, :, None], angles[1][:, None, :])
    return points, np.broadcast_to(powers[:, None, None], points.shape[:3])


def correlation_by_path_lengths(points, powers, first, second):
    """A path that is one wavelength of 0.1 m longer lags by one turn."""
    longer = np.linalg.norm(points - second, axis=-1) - np.linalg.norm(points - first, axis=-1)
    return np.average(np.exp(-2j * np.pi * longer / 0.1), weights=powers)


def heard_by_the_surface(site):
    """Each cluster's share of what elements hear that face midway, on the link from the BS."""
    ends = np.subtract([site.bs, site.user], site.ris)
    normal = (ends / np.linalg.norm(ends, axis=1, keepdims=True)).sum(axis=0)
    points, _ = scatterers("arrival", site.ris, site.bs)
    return np.maximum((points - site.ris) @ normal, 0).mean(axis=(1, 2), keepdims=True)


@pytest.mark.parametrize("link", ["direct", "ris_bs"])
def test_the_antennas_see_each_ray_from_its_own_side(link):
    site = Geometry(3e9, bs=(0, 0, 10), ris=(60, 30, 5), user=(80, -40, 0))
    channel = clustered("cdl-c", geometry=site, elements=1, subcarriers=16, delay_spread=20e-6)
    draws = np.array([getattr(channel.at(time), link) for time in range(300)]).reshape(-1, 4)
    points, powers = scatterers("departure", site.bs, site.user if link == "direct" else site.ris)
    powers = powers if link == "direct" else powers * heard_by_the_surface(site)
    antennas = [np.add(site.bs, (0, 0.05 * m, 0)) for m in range(4)]
    expected = [correlation_by_path_lengths(points, powers, antennas[0], at) for at in antennas]
    assert max(np.abs(np.imag(expected))) > 0.3
    assert [correlation(draws[:, 0], m) for m in draws.T] == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize("link", ["direct", "user_ris"])
@pytest.mark.parametrize("doppler", ["motion", 10.0])
def test_a_ray_that_the_user_approaches_is_shifted_up(link, doppler):
    start, origin = np.array(SITE.user), SITE.bs if link == "direct" else SITE.ris
    ahead = (origin - start) / np.linalg.norm(origin - start)
    # Both go at 1 m/s, with 0.7 of that towards the other end and the rest to the left.
    velocity = 0.7 * ahead + np.sqrt(0.51) * np.cross((0, 0, 1), ahead)
    way = [(0, SITE.user), (1, tuple(start + velocity))] if doppler == "motion" else ()
    site = Geometry(3e9, SITE.bs, SITE.ris, SITE.user, way)
    options = {"geometry": site, "doppler": doppler, "antennas": 1, "elements": 1}
    options |= {"subcarriers": 16, "delay_spread": 20e-6, "surface": Surface(**TOWARDS_USER)}
    times = [0, 0.02, 0.04]
    channels = [clustered("cdl-c", seed, **options) for seed in range(150)]
    series = np.array([[getattr(c.at(int(t * 1e9)), link) for c in channels] for t in times])
    points, powers = scatterers("arrival", start, origin)
    if link == "user_ris":
        leaving, _ = scatterers("departure", SITE.ris, SITE.user)
        in_front = (leaving - SITE.ris) @ TOWARDS_USER["facing"] > 0
        powers = powers * in_front.mean(axis=(1, 2), keepdims=True)
    expected = [
        correlation_by_path_lengths(points, powers, start, start + t * velocity) for t in times
    ]
    assert max(np.abs(np.imag(expected))) > 0.15
    assert [correlation(series[0], later) for later in series] == pytest.approx(expected, abs=0.07)


@pytest.mark.parametrize("name", ["C", "cdl-a", "cdl-c", "cdl-d", "los"])
def test_the_delay_spreads_that_are_told_are_those_of_the_responses(name):
    channel = clustered(name, subcarriers=2, spacing=1e3)
    draws = [(channel.at(time), channel.delay_spreads(time)) for time in range(400)]
    told = np.sqrt(np.mean([np.square(spreads) for _, spreads in draws], axis=0))
    for link, spread in zip(["direct", "user_ris", "ris_bs"], told, strict=True):
        low, high = np.array([getattr(links, link) for links, _ in draws]).swapaxes(0, 1)
        # Over a small step Δf, |correlation|² falls by (2π Δf τ)² for the RMS spread τ.
        measured = np.sqrt(max(0, 1 - abs(correlation(low, high)) ** 2)) / (2 * np.pi * 1e3)
        assert measured == pytest.approx(spread, rel=0.06, abs=1e-9)
