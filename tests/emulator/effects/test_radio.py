import numpy as np
import pytest

from emulator import load_scenario
from emulator.advice.budget import link_budget
from emulator.assembly.plan import resolve

SHORT = {"frames": 60}


def ber(result, stream):
    return result.summary[stream]["ber"]


def settled_snr(result):
    return result.frames["snr_db"][20:].mean()


@pytest.mark.parametrize("scheme", ["frm", "orm", "ris", "none"])
def test_the_measured_snr_meets_the_budget_under_random_phases(emulate, scheme):
    keys = {"scheme": scheme, "bs.optimizer": "random", "channel.coherence_time": "1 ms"}
    budget = link_budget(resolve(load_scenario("baseline", keys | {"user.power": "15 dBW"})))
    measured = emulate(frames=150, user__power="15 dBW", **keys).summary["snr_db"]
    assert measured == pytest.approx(10 * np.log10(budget.direct_snr + budget.surface_snr), abs=0.5)


def test_csi_ages_on_a_moving_channel_unless_it_is_taken_more_often(emulate):
    keys = {"frames": 75, "channel__speed": "10 km/h"}
    rare, often = emulate(**keys), emulate(bs__csi_interval="2 ms", **keys)
    errors = rare.frames["user_bit_errors"]
    assert errors[-20:].sum() > 10 * (1 + errors[5:15].sum())
    assert ber(often, "user") < ber(rare, "user") / 100
    assert any("stale" in warning for warning in rare.summary["warnings"])


def test_a_user_that_walks_away_loses_what_the_path_loss_says(emulate):
    way = [{"at": 0, "position": [50, 0, 50]}, {"at": "100 s", "position": [500, 0, 50]}]
    traffic = {"model": "periodic", "interval": "2 s"}
    result = emulate(frames=100, scheme="none", channel__waypoints=way, user__traffic=traffic)
    distance = np.interp(result.frames["time_s"], [0, 100], [50, 500])
    slope = np.polyfit(10 * np.log10(distance), result.frames["snr_db"], 1)[0]
    assert slope == pytest.approx(-2.2, abs=0.2)


def test_pilots_cost_air_time_and_more_of_them_give_better_estimates(emulate):
    perfect = emulate(**SHORT)
    few, many = (emulate(bs__csi="estimated", bs__pilot_repeats=n, **SHORT) for n in (1, 4))
    assert few.summary["pilot_share"] == 12 / (12 + 60)
    throughput = [result.summary["user"]["throughput_bps"] for result in (perfect, few, many)]
    assert throughput == sorted(throughput, reverse=True)
    assert ber(few, "ris") > 1.3 * ber(perfect, "ris")


def test_coarse_phases_and_reflection_loss_each_cost_snr(emulate):
    ideal = settled_snr(emulate(**SHORT))
    assert settled_snr(emulate(ris__phase_bits=1, **SHORT)) < ideal - 1.5
    assert ideal - 6 < settled_snr(emulate(ris__reflection_loss="6 dB", **SHORT)) < ideal - 3


def test_a_coarser_ramp_and_a_timing_offset_each_cost_bits(emulate):
    def ris_ber(power, **keys):
        return ber(emulate(user__power=power, **SHORT, **keys), "ris")

    # The detector uses the harmonics, so a coarse ramp shows only against the noise.
    smooth, eight, two = (ris_ber("4 dBW", ris__ramp_steps=q) for q in (None, 8, 2))
    assert smooth < eight < two
    assert ris_ber("10 dBW", ris__timing_offset="4 us") > 10 * ris_ber("10 dBW") + 0.01


def test_the_sampled_waveform_gives_the_same_run(emulate):
    keys = {"frames": 30, "ris__timing_offset": "1 us"}
    model, waveform = (emulate(channel__waveform=choice, **keys).frames for choice in (False, True))
    assert model["ris_bit_errors"].sum() > 0
    assert model["ris_bit_errors"].tolist() == waveform["ris_bit_errors"].tolist()
    assert model["snr_db"] == pytest.approx(waveform["snr_db"], abs=1e-9)


def test_another_detector_meets_the_same_channel_and_noise(emulate):
    keys = {"frames": 30, "control__loss": 1.0, "output__sigmf": True}
    first, second = (emulate(bs__detector=name, **keys) for name in ("bmp", "bmp-gamp"))
    samples = [(result.folder / "samples.sigmf-data").read_bytes() for result in (first, second)]
    assert samples[0] == samples[1]
    assert ber(first, "ris") != ber(second, "ris")
