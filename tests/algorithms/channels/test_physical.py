import csv

import numpy as np
import pytest

from algorithms.channels import Geometry, PhysicalChannel, Surface, thermal_noise
from algorithms.channels.profiles import tdl_profile

GEOMETRY = Geometry(carrier=3e9, bs=(0, 0, 0), ris=(0, 40, 0), user=(30, 0, 0))


def physical(**options):
    sizes = {"subcarriers": 32, "antennas": 8, "elements": 8}
    return PhysicalChannel(**sizes, seed=1, coherence_ns=1, geometry=GEOMETRY, **options)


def test_gains_are_friis_and_tangs_formula():
    isotropic = Surface(element_pattern="isotropic")
    gains = physical(direct_exponent=2, direct_loss_db=10, surface=isotropic).gains()
    free_space_db = 32.44 + 20 * np.log10(0.03 * 3000)  # km and MHz
    tang = np.pi * 0.05**2 * 0.1**2 / (64 * np.pi**3 * 50**2 * 40**2)
    assert -10 * np.log10(gains.direct) == pytest.approx(free_space_db + 10, abs=0.01)
    assert gains.cascade / tang == pytest.approx(1, rel=1e-4)
    assert gains.direct / physical(direct_exponent=3).gains().direct == pytest.approx(3, rel=1e-4)


@pytest.mark.parametrize("name", "AD")
def test_the_draws_have_the_gains_and_the_profiles_frequency_correlation(name):
    channel = physical(profile=name, spacing=120e3, delay_spread=300e-9)
    draws = [channel.at(time) for time in range(500)]
    direct, gains = np.array([draw.direct for draw in draws]), channel.gains()
    profile = tdl_profile(name, 300e-9)
    turns = np.exp(-2j * np.pi * np.outer(120e3 * np.arange(32), profile.delays))
    measured = np.mean(direct * direct[:, :1].conj(), axis=(0, 2)) / gains.direct
    assert np.abs(measured - turns @ profile.powers - profile.line_of_sight).max() < 0.05
    cascade = np.mean([abs(draw.csi.stay) ** 2 for draw in draws])
    assert cascade / gains.cascade == pytest.approx(1, rel=0.03)
    assert draws[0].taps is None


@pytest.mark.parametrize("name", "ABCDE")
def test_profiles_have_unit_power_and_the_delay_spread_asked_for(name):
    profile = tdl_profile(name, 3.0)
    mean, square = profile.powers @ profile.delays, profile.powers @ profile.delays**2
    assert profile.powers.sum() + profile.line_of_sight == pytest.approx(1)
    assert np.sqrt(square - mean**2) == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize(("name", "kappa_db"), [("D", 13.3), ("E", 22.0)])
def test_the_first_taps_have_the_standards_rician_factors(name, kappa_db):
    profile = tdl_profile(name, 1.0)
    assert 10 * np.log10(profile.line_of_sight / profile.powers[0]) == pytest.approx(kappa_db)


@pytest.mark.parametrize("name", "ABCDE")
def test_profiles_match_an_outside_listing(outside_data, name):
    with (outside_data / "tdl_profiles.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["profile"] == name]
    delays = np.array([float(row["normalised_delay"]) for row in rows])
    powers = np.array([10 ** (float(row["power_db"]) / 10) for row in rows])
    profile, rates = tdl_profile(name, 1.0), -1j * np.linspace(0, 50, 40)[:, None]
    ours = np.exp(rates * profile.delays) @ profile.powers + profile.line_of_sight
    assert np.allclose(ours, np.exp(rates * delays) @ powers / powers.sum())


def test_the_longest_delay_is_direct_or_through_the_ris():
    one_sample = {"spacing": 1e6 / 32, "delay_spread": 1e-6}
    # The detour is 50 + 40 - 30 = 60 m, a fifth of a sample.
    via_ris = physical(profile="A", ris_profile="D", **one_sample)
    direct = physical(profile="E", ris_profile="B", **one_sample)
    assert (via_ris.delay_samples, via_ris.ris_bs_delay_samples) == (26, 13)
    assert (direct.delay_samples, direct.ris_bs_delay_samples) == (21, 5)
    wide = physical(profile="los", ris_profile="los", spacing=49e6 / 32)
    assert (wide.detour, wide.delay_samples) == (pytest.approx(60, abs=0.1), 10)


@pytest.mark.parametrize("time", [0, 4 * 10**9])
def test_the_cascade_is_late_by_the_detour_as_the_user_walks(time):
    walk = Geometry(3e9, (0, 0, 0), (0, 40, 0), waypoints=[(0, (30, 0, 0)), (4, (75, 0, 0))])
    sizes = {"subcarriers": 32, "antennas": 1, "elements": 1, "spacing": 120e3}
    options = {"profile": "los", "ris_profile": "los", "doppler": "motion", "geometry": walk}
    csi = PhysicalChannel(**sizes, **options, seed=1).at(time).csi
    detour = 50 if time else 60
    assert csi.direct[1:] / csi.direct[:-1] == pytest.approx(1)
    turn = np.exp(-2j * np.pi * 120e3 * detour / 3e8)
    assert csi.stay[1:] / csi.stay[:-1] == pytest.approx(turn)


@pytest.mark.parametrize(("distance", "exponent"), [(0.1, 3.5), (0.5, 6), (100, 1), (100, 0)])
def test_no_direct_link_beats_free_space(distance, exponent):
    close = Geometry(28e9, bs=(0, 0, 0), user=(distance, 0, 0))
    sizes = {"subcarriers": 2, "antennas": 1, "elements": 1}
    gain = PhysicalChannel(**sizes, seed=1, geometry=close, direct_exponent=exponent).gains().direct
    assert gain == pytest.approx((3e8 / 28e9 / (4 * np.pi * distance)) ** 2)


def test_thermal_noise():
    assert 10 * np.log10(thermal_noise(1e6, 7)) + 30 == pytest.approx(-174 + 60 + 7, abs=0.03)


@pytest.mark.parametrize(
    "bad", [{"profile": "F"}, {"spacing": 0}, {"delay_spread": -1}, {"direct_loss_db": np.nan}]
)
def test_bad_options_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        physical(**bad)
