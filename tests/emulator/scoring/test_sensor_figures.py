import numpy as np
import pytest

from emulator.scoring.sensors import SensorScore

SECOND = 10**9


def test_the_figures_of_a_case_worked_on_paper():
    score = SensorScore()
    score.sampled(0, 10.0)
    score.delivered(1 * SECOND, sampled=0, sequence=0, value=10.0)
    score.released(2 * SECOND)
    score.sampled(3 * SECOND, 14.0)
    score.delivered(5 * SECOND, sampled=3 * SECOND, sequence=1, value=14.0)
    figures = score.summary(9 * SECOND, pending=0)
    # The age climbs from 1 to 5 and from 2 to 6. The picture is off by 4 for 2 of the 8 seconds.
    assert figures["age_s"] == {"mean": 3.5, "peak": 6.0}
    assert figures["error"] == {"rms": 2.0, "max": 4.0}
    assert figures["queue_depth"] == {"mean": 8 / 9, "max": 1}
    assert (figures["latency_s"]["p50"], figures["latency_s"]["max"]) == (1.5, 2.0)


def test_age_and_error_agree_with_sampling_the_tables_finely(emulate):
    result = emulate("telemetry", duration="400 ms", user__power="-1 dBW", ris__adaptive=False)
    for name, figures in result.summary["telemetry"]["sensors"].items():
        got, truth = (t[t["sensor"] == name] for t in (result.telemetry, result.sensor_truth))
        times = np.linspace(got["delivered_s"][0], 0.4, 200_000)
        arrived = np.searchsorted(got["delivered_s"], times, "right") - 1
        newest = truth[np.maximum.accumulate(got["sequence"])[arrived]]
        present = truth[np.searchsorted(truth["sampled_s"], times, "right") - 1]
        age = times - newest["sampled_s"]
        assert figures["age_s"] == pytest.approx({"mean": age.mean(), "peak": age.max()}, rel=1e-3)
        rms = np.sqrt(np.mean((present["value"] - newest["value"]) ** 2))
        assert figures["error"]["rms"] == pytest.approx(rms, abs=0.05)
        latency = got["delivered_s"] - got["sampled_s"]
        assert figures["latency_s"]["p95"] == pytest.approx(np.percentile(latency, 95))
