import pytest

from scenarios import load_scenario
from scenarios.bundled import bundled
from scenarios.loading import to_data


def test_the_baseline_spells_out_the_defaults():
    spelt_out = load_scenario("baseline", {"ris.sensors": []})
    assert to_data(spelt_out) == to_data(load_scenario({"name": "baseline"}))


@pytest.mark.parametrize(
    ("file", "text", "name"),
    [("roof.yaml", "{}", "roof"), ("roof.yaml", "name: 7", "7"), ("scenario.yaml", "{}", None)],
)
def test_a_scenario_is_named_after_its_file(tmp_path, file, text, name):
    (tmp_path / file).write_text(text)
    assert load_scenario(tmp_path / file).name == name


@pytest.mark.parametrize("name", bundled())
def test_a_resolved_scenario_loads_to_itself(name):
    data = to_data(load_scenario(name))
    assert to_data(load_scenario(data)) == data


def test_overriding_the_duration_replaces_the_frames_and_back():
    timed = load_scenario("baseline", {"duration": "2 s"})
    counted = load_scenario(timed, {"frames": 7})
    assert (timed.frames, timed.duration, counted.frames, counted.duration) == (None, 2, 7, None)


def test_a_file_is_found_beside_its_scenario_but_an_override_in_the_current_folder(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study").mkdir()
    for folder in (tmp_path, tmp_path / "study"):
        (folder / "log.csv").write_text("time_s,v\n0,1\n1,2\n")
    (tmp_path / "study/s.yaml").write_text("ris: {sensors: [{file: log.csv, column: v}]}")
    beside = load_scenario("study/s.yaml")
    here = load_scenario("study/s.yaml", {"ris.sensors.0.file": "log.csv"})
    assert beside.ris.sensors[0].file == str(tmp_path / "study/log.csv")
    assert here.ris.sensors[0].file == str(tmp_path / "log.csv")


def test_the_physical_channel_has_thermal_noise_by_default():
    noise = load_scenario({"channel": {"model": "physical"}}).noise
    assert noise == pytest.approx(1.380649e-23 * 290 * 15e3 * 10**0.5, rel=1e-6, abs=0)
