"""Scenarios that physics decides."""

import numpy as np
import pytest

from emulator import InputError, load_scenario
from emulator.advice.budget import link_budget
from emulator.advice.foresight import warnings
from emulator.assembly.plan import resolve

NEAR = {"ris": [0, 0, 0], "user": [0, 1, 0], "bs": [0.6, 0.8, 0]}
BEHIND = {"ris": [0, 0, 0], "user": [10, -10, 0], "bs": [-20, 20, 0]}
WIDE = {"subcarriers": 256, "spacing": "120 kHz"}


def physical(ris=None, **channel):
    return {"channel": {"model": "physical", **channel}, "ris": ris or {}}


def test_a_passive_surface_returns_less_than_was_sent(emulate):
    scenario = physical({"elements": 1024}, direct_loss="200 dB", positions=NEAR)
    keys = {"user.power": "1 W", "bs.antennas": 1, "bs.noise": "1 W", "control.bit_rate": 1e9}
    frames = emulate(scenario, frames=40, scheme="ris", ofdm={"subcarriers": 8}, **keys).frames
    assert frames["theta_active"][-1] == 1
    assert -12 < frames["snr_db"][20:].mean() < -6


def test_a_user_behind_the_surface_gets_no_reflection_and_is_told(emulate):
    def snr(user):
        places = BEHIND | {"user": user}
        scenario = physical({"facing": [0, 1, 0]}, direct_loss="200 dB", positions=places)
        return emulate(scenario, frames=30, scheme="ris", user__power="0 dBm").summary

    behind, in_front = snr([10, -10, 0]), snr([10, 10, 0])
    assert behind["snr_db"] < -140 < 20 < in_front["snr_db"]
    assert any("user is not in front of the surface (135°" in w for w in behind["warnings"])
    assert not any("in front" in w for w in in_front["warnings"])


def test_a_walk_behind_the_surface_is_warned_of_and_runs(emulate):
    way = [{"at": t, "position": [10, y, 0]} for t, y in [(0, 0.2), (0.04, -0.2), (0.08, 0.2)]]
    scenario = physical(
        {"facing": [0, 1, 0]}, direct_loss="200 dB", positions=BEHIND, waypoints=way
    )
    result = emulate(scenario, duration="80 ms", scheme="ris", user__power="0 dBm")
    lit = result.frames["snr_db"] > -100
    assert (lit[0], lit[len(lit) // 2], lit[-1]) == (True, False, True)
    assert any("on a part of its way" in w for w in result.summary["warnings"])


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        (physical(delay_spread="1 ms"), "channel.delay_spread: .*longer than a symbol of 32"),
        (
            physical(delay_spread=0, positions={"ris": [25, 3000, 50]}) | {"ofdm": WIDE},
            "channel.positions: the detour by the surface is 5,930 m, or 607 samples",
        ),
        (physical({"columns": 81}), "ris.columns: 81 columns"),
        (physical({"facing": [0, 0, 0]}), "ris.facing: it points nowhere"),
        ({"ris": {"pitch": "2 cm"}}, "ris.pitch: the paper model has no use"),
        ({"user": {"power": "1 W", "total_power": "1 W"}}, "user.power: give just one"),
    ],
)
def test_what_is_impossible_is_refused_with_its_cause(scenario, message):
    with pytest.raises(InputError, match=message):
        load_scenario(scenario)


def test_the_detour_counts_against_the_prefix():
    scenario = physical(delay_spread=0, positions={"ris": [25, 300, 50]}) | {"ofdm": WIDE}
    assert link_budget(resolve(load_scenario(scenario))).prefix == 55
    (warning,) = warnings(resolve(load_scenario(scenario, {"ofdm.prefix": 18})))
    assert warning.endswith("Set ofdm.prefix to 55.")
    assert warnings(resolve(load_scenario(scenario, {"ofdm.prefix": 55}))) == []


def test_fast_motion_costs_bits_however_fresh_the_csi(emulate):
    scenario = physical(carrier="28 GHz", speed="120 km/h") | {"scheme": "none", "frames": 30}
    keys = {"user": {"power": "60 dBm", "modulation": "64qam"}, "bs.csi_interval": "10 us"}
    assert emulate(scenario, bs__antennas=1, **keys).summary["user"]["ber"] > 0.1


def test_the_sampled_waveform_gives_the_same_run_in_motion(emulate, monkeypatch):
    keys = {"frames": 6, "channel.doppler": 50, "ris.min_amplitude": 0.2, "ris.elements": 20}
    model, waveform = (emulate(channel__waveform=choice, **keys).frames for choice in (False, True))
    assert model["snr_db"] == pytest.approx(waveform["snr_db"], abs=0.02)
    # The difference is only the harmonics' weakest terms, which the model leaves out.
    monkeypatch.setattr("emulator.medium.radio._NEGLIGIBLE", 1e-12)
    model, waveform = (emulate(channel__waveform=choice, **keys).frames for choice in (False, True))
    assert model["snr_db"] == pytest.approx(waveform["snr_db"], abs=1e-4)


def test_the_total_power_is_shared_by_the_subcarriers(emulate, frm_emu):
    keys = {"ofdm.subcarriers": 300, "user": {"total_power": "23 dBm"}}
    assert load_scenario("baseline", keys).power == pytest.approx(0.19953 / 299, rel=1e-4)
    event = {"at": "5 ms", "event": "power", "total_power": "310 W"}
    whole = emulate(frames=8, user={"total_power": "31 W"}, timeline=[event])
    event = {"at": "5 ms", "event": "power", "power": "10 W"}
    each = emulate(frames=8, user={"power": "1 W"}, timeline=[event])
    assert whole.frames["snr_db"] == pytest.approx(each.frames["snr_db"])
    assert emulate(whole.folder / "scenario.yaml").summary["snr_db"] == whole.summary["snr_db"]


def test_check_shows_the_powers_and_the_site(frm_emu):
    status, out, _ = frm_emu("check", "physical")
    assert status == 0
    for text in (
        "8.1 dBm (-21.9 dBW) per subcarrier, 23.0 dBm (-7.0 dBW) in total",
        "0.686 m wide and 0.686 m tall (16 columns, 16 rows)",
        "103.7 m from the surface, 57° from its normal, in its far field",
        "18.6 m from the surface, 57° from its normal, in its near field",
    ):
        assert text in out


@pytest.mark.parametrize(
    ("profile", "user_ris", "ris_bs"),
    [
        ("D", 99.4, 99.4),
        ("cdl-a", 59.7, 59.1),
        ("cdl-b", 102, 87.3),
        ("cdl-c", 73.9, 24.8),
        ("cdl-d", 94.1, 116),
        ("cdl-e", 87.3, 75),
    ],
)
def test_check_shows_each_links_own_delay_spread(frm_emu, profile, user_ris, ris_bs):
    keys = f"--set=channel.ris_profile={profile}", "--set=ris.adaptive=false"
    _, out, _ = frm_emu("check", "physical", *keys)
    assert f"direct 100 ns, user-RIS {user_ris} ns, RIS-BS {ris_bs} ns" in out


def test_lbfgs_allows_for_an_amplitude_that_depends_on_phase_as_the_warning_says(emulate):
    keys = {"frames": 30, "scheme": "ris", "ris.min_amplitude": 0.2}
    rao, lbfgs = (emulate("physical", bs__optimizer=name, **keys) for name in ("rao", "lbfgs"))
    assert any("Set bs.optimizer to lbfgs" in warning for warning in rao.summary["warnings"])
    assert lbfgs.frames["snr_db"][15:].mean() > rao.frames["snr_db"][15:].mean() + 0.5


def test_the_physical_scenario_uploads_a_real_log(emulate, outside_data):
    log = {"file": outside_data / "sensors/jena_mpi_roof.csv", "column": "T (degC)", "speedup": 2e5}
    result = emulate("physical", ris__sensors=[log])
    values = np.sort(result.telemetry, order="sequence")["value"]
    assert (len(values), values[0], values[-1]) == (299, 18.76, 15.54)
    assert values == pytest.approx(result.sensor_truth["value"])


def test_either_power_replaces_the_other_when_it_is_set():
    assert load_scenario("physical", {"user.power": "1 W"}).power == 1
    assert load_scenario("baseline", {"user.total_power": "62 W"}).power == 2


def test_exporting_a_moving_channel_is_warned_of():
    scenario = load_scenario("baseline", {"channel.doppler": 0.5, "output.channels": True})
    assert ["a replay leaves out" in warning for warning in warnings(resolve(scenario))] == [True]


@pytest.mark.parametrize(
    ("keys", "phrase", "change"),
    [
        ({"ris.pitch": "40 cm"}, "Lower ris.pitch", {"ris.pitch": "16 cm"}),
        ({"channel.ris_profile": "cdl-d"}, "to los or", {"channel.ris_profile": "los"}),
        ({"ris.element_pattern": "isotropic"}, "to cosine", {"ris.element_pattern": "cosine"}),
        ({"channel.direct_exponent": 1.5}, "beat free space", {"channel.direct_exponent": 2}),
    ],
)
def test_where_the_model_stops_being_valid_the_advice_leads_back(keys, phrase, change):
    before, after = (
        warnings(resolve(load_scenario(physical(positions=NEAR), k))) for k in (keys, change)
    )
    assert [phrase in warning for warning in before] == [True]
    assert after == []
