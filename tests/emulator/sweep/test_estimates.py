from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

from emulator.sweep.estimates import estimate, has_enough, open_mean
from emulator.sweep.jobs import Tally
from scenarios.schema.study import StopWhen

BITS, FRAMES, PEAK = 4000, 20, 300e3
NAMES = ("user_ber", "user_frame_error_rate", "user_throughput_bps", "latency_s", "snr_db")
FADING, STEADY = stats.gamma(2, scale=10), stats.gamma(200, scale=0.02)
"""The SNR of two Rayleigh branches at 13 dB in all, and of many at 6 dB."""


def expected(snr):
    """The metrics of QPSK at one SNR, with a floor of errors from the first frame."""
    ber = stats.norm.sf(np.sqrt(snr)) + 1e-4
    lost = 1 - (1 - ber) ** 20
    return ber, lost, PEAK * (1 - lost), 2e-4 / (1.02 - lost), 10 * np.log10(snr)


def truths(channel):
    levels = np.linspace(1e-7, 1 - 1e-7, 200_001)
    means = integrate.trapezoid(expected(channel.ppf(levels)), levels)
    return dict(zip(NAMES, means, strict=True))


def replicated(rng, channel, most, enough=lambda _: False):
    ber, lost, _, latency, level = expected(channel.rvs(most, random_state=rng))
    errors, frames = rng.binomial(BITS, ber), rng.binomial(FRAMES, lost)
    tally = Tally(None, most, enough)
    for run in range(most):
        values = {
            "user_bit_errors": errors[run],
            "user_bits": BITS,
            "user_frame_errors": frames[run],
            "user_frames": FRAMES,
            "user_throughput_bps": PEAK * (1 - frames[run] / FRAMES),
            "latency_s": latency[run],
            "snr_db": level[run],
            "duration_s": 0.01,
            "measured_s": 0.01,
        }
        tally.add(run, values)
    return tally


@pytest.mark.parametrize("channel", [FADING, STEADY], ids=["fading", "steady"])
@pytest.mark.parametrize("count", [5, 30, 300])
def test_intervals_hold_the_truth_and_are_of_use(rng, channel, count):
    tallies = [replicated(rng, channel, count) for _ in range(150)]
    for name, truth in truths(channel).items():
        _, low, high, marked = np.array([estimate(tally, name) for tally in tallies]).T
        assert np.mean((low <= truth) & (truth <= high)) >= 0.9, name
        if count >= 30 and (channel is STEADY or name == "user_throughput_bps"):
            assert not marked.any() and np.median(high - low) < 0.7 * truth, name


def test_stopping_on_errors_does_not_inflate_the_rate(rng):
    truth, rule = truths(FADING)["user_ber"], StopWhen(errors=100, metrics=("user_ber",))

    def bias(enough):
        tallies = (replicated(rng, FADING, 100, enough) for _ in range(150))
        return np.mean([estimate(tally, "user_ber").value for tally in tallies]) / truth

    assert bias(lambda tally: tally.count >= 3 and tally["user_bit_errors"].sum() >= 100) > 1.4
    assert bias(partial(has_enough, rule)) == pytest.approx(1, abs=0.12)


def test_runs_that_all_agree_are_not_yet_narrow():
    """No loss in n runs leaves a chance of 1 - 0.025^(1/n) for an outage: 2% at n = 183."""
    rule = StopWhen(width=0.02, metrics=("user_throughput_bps",))
    tally = Tally(None, 300, partial(has_enough, rule))
    clean = {"user_bits": BITS, "user_frames": FRAMES, "user_frame_errors": 0, "measured_s": 0.01}
    for run in range(300):
        tally.add(run, {**clean, "user_throughput_bps": PEAK})
    assert tally.count == 183
    found = estimate(tally, "user_throughput_bps")
    assert found == pytest.approx((PEAK, PEAK * 0.025 ** (1 / 183), PEAK, False))


def test_a_dead_link_may_still_have_a_good_draw():
    tally = Tally(None, 10)
    dead = {"user_bits": BITS, "user_frames": 1, "user_frame_errors": 1, "measured_s": 0.01}
    for run in range(10):
        tally.add(run, {**dead, "user_throughput_bps": 0})
    found = estimate(tally, "user_throughput_bps")
    assert found[:3] == pytest.approx((0, 0, 400e3 * (1 - 0.025**0.1)))


@pytest.mark.parametrize(
    ("name", "last"),
    [("recovery_s", {"recovery_s": 2, "recovery_censored": 1}), ("snr_db", {"recovery_s": 2})],
)
def test_a_mean_that_one_run_cuts_short_or_is_missing_from_is_marked(name, last):
    usual = {"recovery_s": 1, "recovery_censored": 0, "snr_db": 9, "duration_s": 3}
    tally = Tally(None, 10)
    for run in range(9):
        tally.add(run, usual)
    assert not estimate(tally, name).unreliable
    tally.add(9, {"recovery_censored": 0, "duration_s": 3} | last)
    assert estimate(tally, name).unreliable
    assert estimate(tally, "recovery_s").value == 1.1


@pytest.mark.parametrize("channel", [FADING, STEADY], ids=["fading", "steady"])
@pytest.mark.parametrize("count", [5, 30, 300])
def test_the_interval_of_a_users_function_holds_or_is_marked(rng, channel, count):
    def functions(snr):
        ber, lost, throughput, latency, level = expected(snr)
        return ber, -ber, 1 - lost, throughput, latency, level - 6, np.log10(ber), 1.0 * (snr < 3.5)

    means = np.mean(functions(channel.ppf(np.linspace(1e-7, 1 - 1e-7, 200_001))), axis=1)
    draws = np.array(functions(channel.rvs((100, count), random_state=rng)))
    for index, (truth, samples) in enumerate(zip(means, draws, strict=True)):
        found = [open_mean(values, fades=channel is FADING, signed=True) for values in samples]
        _, low, high, marked = np.array(found).T
        assert np.mean((low <= truth) & (truth <= high) | (marked == 1)) >= 0.9, index
        if count == 300 and index == 3:
            assert not marked.any() and np.median(high - low) < 0.1 * truth
