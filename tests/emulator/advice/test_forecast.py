"""What `check` foretells of a run: its work, its disk space, and the advice that follows."""

import pytest

from emulator import load_scenario, run
from emulator.advice.forecast import forecast, size_warning
from emulator.assembly.plan import resolve

EXPORTS = {"trace": True, "sigmf": True, "channels": True}
SENSOR = {"ris.sensors": [{"name": "t", "interval": "10 min"}]}
BURSTS = {
    "duration": "1 min",
    "user.traffic": {"model": "on_off", "on_time": "50 ms", "off_time": "10 s", "random": True},
    "bs.csi": "estimated",
}


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("baseline", {"frames": 400, "output": EXPORTS}),
        ("estimated-csi", {"duration": "300 ms", "ris.blocks": 4}),
        ("baseline", BURSTS),
        ("one-week", {"duration": "40 s", "sampling.windows": 8, "bs.reoptimize": "periodic"}),
        ("one-day", {"duration": "2 h"}),
        ("one-week", {"duration": "2 h", "sampling.windows": 8}),
    ],
)
def test_the_frames_the_optimisations_and_the_bytes(tmp_path, name, keys):
    scenario = load_scenario(name, keys)
    told, result = forecast(resolve(scenario)), run(scenario, tmp_path)
    optimizations = sum(event["event"] == "optimization_started" for event in result.events())
    assert told.work.frames == pytest.approx(len(result.frames), rel=0.25)
    assert told.work.optimizations == pytest.approx(optimizations, rel=0.35, abs=1)
    size = sum(file.stat().st_size for file in tmp_path.rglob("*") if file.is_file())
    assert told.bytes == pytest.approx(size, rel=0.3)


def test_a_long_run_is_told_of_fast_forward_and_following_that_ends_the_warning(frm_emu):
    status, out, err = frm_emu("check", "one-week", "--set", "fast_forward=false")
    assert status == 0
    assert "days and 210 GB" in out
    assert "With fast_forward: true it would take about" in err
    assert frm_emu("check", "one-week")[::2] == (0, "")


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"frames": 10**7, **SENSOR}, "fast_forward: true and a duration"),
        ({"duration": "1 d", "ris.sensors": [{"interval": "20 ms"}]}, "take fewer readings"),
        ({"duration": "1 d", "bs.reoptimize": "degraded", "channel.doppler": 1}, "Set sampling"),
    ],
)
def test_the_advice_suits_the_run(keys, advice):
    assert advice in size_warning(resolve(load_scenario({}, keys)))
