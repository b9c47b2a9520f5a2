import json
import re

import numpy as np
import pytest

from emulator import InputError, load_scenario, run
from emulator.cli.report import report
from emulator.report import write_comparison, write_report
from emulator.report.frames import MOST_FRAMES
from scenarios.units import format_quantity


def edit_summary(folder, **changes):
    path = folder / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_the_page_opens_with_warnings_and_the_summarys_figures(copied, text_of):
    edit_summary(copied, warnings=["Mind <b>this</b>."])
    summary = json.loads((copied / "summary.json").read_text())
    opening = text_of(write_report(copied)).partition("Throughput and errors")[0]
    assert "Mind <b>this</b>." in opening
    assert "not complete" not in opening
    for stream in (summary["user"], summary["ris"]):
        assert format_quantity(stream["throughput_bps"], "bit/s") in opening
        assert f"{stream['bit_errors']:,} of {stream['bits']:,} bits" in opening


def test_the_page_depends_on_the_files_alone(eventful, copied):
    assert write_report(eventful).read_bytes() == write_report(copied).read_bytes()


def test_names_stay_text(eventful, copied, tmp_path, names, text_of):
    compared = write_comparison([eventful, copied], tmp_path / "both.html")
    for page in (write_report(copied), compared):
        markup = page.read_text("utf-8")
        assert markup.count("</script") == 3
        assert "<!--" not in markup
        assert all(name in text_of(page) for name in names)
        assert "'=1+1" not in text_of(page).partition("The resolved scenario")[0]


@pytest.mark.parametrize(
    ("keys", "present", "absent"),
    [
        ({"scheme": "none", "frames": 5}, ["User BER"], ["RIS BER", "Phase map", "Handshake"]),
        ({"scheme": "ris", "frames": 9}, ["Phase map", "detects θ 1"], ["RIS BER", "Hello"]),
        ({"frames": 1}, ["1 frame in", "RIS BER"], ["Age of information"]),
        ({"duration": "1 us", "ris": {"sensors": [{}]}}, ["no frames to draw"], ["Phase map"]),
        ({"frames": 4, "ris": {"elements": 1021}}, ["One element in 4"], []),
        ({"frames": 4, "ris": {"elements": 1, "blocks": 1}}, ["stand in 1 column,"], []),
        (
            {"duration": "24 h", "user": {"traffic": {"model": "periodic", "interval": "2 h"}}},
            ["User peaks"],
            ["mbit/s"],
        ),
    ],
)
def test_unusual_runs(emulate, eventful, text_of, keys, present, absent):
    folder = emulate(**keys)
    text = text_of(write_report(folder))
    assert [words for words in present if words not in text] == []
    assert [words for words in (*absent, " nan", "None") if words in text] == []
    assert "2 runs compared" in text_of(write_comparison([folder, eventful], folder / "c.html"))


def test_an_interrupted_run_says_so(tmp_path, text_of):
    def interrupt(share):
        if share:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run({"frames": 10**6}, tmp_path, progress=interrupt)
    assert "This run is not complete" in text_of(write_report(tmp_path))


def test_after_a_kill_rows_newer_than_the_summary_are_left_out(copied):
    edit_summary(copied, complete=False)
    before = write_report(copied).read_bytes()
    for name, row in [
        ("sensor_truth.csv", "温度,99,0.7,1000,\n温度,1"),
        ("phases.csv", "0.7,9,1\n"),
    ]:
        with (copied / name).open("a", encoding="utf-8") as file:
            file.write(row)
    assert write_report(copied).read_bytes() == before


@pytest.mark.parametrize("name", ["frames.csv", "telemetry.csv", "sensor_truth.csv", "phases.csv"])
def test_a_short_empty_or_missing_table_gets_a_warning(copied, text_of, name):
    path = copied / name
    if name != "phases.csv":
        path.write_bytes(path.read_bytes()[:1000])
        assert f"{name} has only" in text_of(write_report(copied))
    path.write_bytes(b"")
    assert f"{name} has no rows" in text_of(write_report(copied))
    path.unlink()
    (copied / "events.jsonl").unlink()
    assert f"{name} has no rows" in text_of(write_report(copied))


def test_a_folder_without_results_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no summary\.json"):
        write_report(tmp_path / "absent")
    (tmp_path / "summary.json").write_text('{"format": 1}')
    with pytest.raises(InputError, match="it has no complete"):
        write_report(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["summary.json"]


def test_a_folder_without_its_scenario_is_refused(copied):
    (copied / "scenario.yaml").unlink()
    with pytest.raises(InputError, match=r"no scenario\.yaml"):
        write_report(copied)


def test_a_run_too_long_to_keep_whole_says_what_was_kept(emulate, stretch, text_of, monkeypatch):
    monkeypatch.setattr("emulator.report.frames.MOST_FRAMES", 1700)
    folder = stretch(emulate(frames=1), 5000, user_crc_ok=1 - (np.arange(5000) == 1234))
    text = text_of(write_report(folder))
    assert "201 of the 5,000 frames are kept: from every 50 in a row" in text
    assert "Every lost frame is kept" in text
    compared = text_of(write_comparison([folder, folder], folder / "c.html"))
    assert "101 of the 5,000 frames are kept: from every 100 in a row" in compared


def test_the_most_frames_that_a_page_keeps_leave_room_for_the_rest(emulate, stretch, rng):
    """The readings, phases and tables take under 3.5 MB, so 8 MB is never reached."""
    count = MOST_FRAMES
    noise = {name: rng.normal(0, 10, count) for name in ("snr_db", "csi_error_db")}
    for name in ("user_bit_errors", "ris_bit_errors", "queue_depth", "ris_throughput_bps"):
        noise[name] = rng.integers(0, 400, count)
    times = np.cumsum(rng.geometric(0.02, count)) * 1e-5
    folder = stretch(emulate(frames=1), count, time_s=times.round(9), **noise)
    assert write_report(folder).stat().st_size < 4_500_000


def test_the_title_is_the_scenarios_name(tmp_path, text_of):
    folder = run(load_scenario("baseline", {"frames": 2}), tmp_path).folder
    assert "baseline: 2 frames in" in text_of(folder / "report.html")


def test_a_fast_forwarded_run_shows_what_is_estimated(skipping, eventful, tmp_path, text_of):
    summary = json.loads((skipping / "summary.json").read_text())
    sampled, text = summary["fast_forward"], text_of(skipping / "report.html")
    assert f"about {summary['frames']:,} frames in 16 s" in text
    assert f"in {sampled['emulated_frames']:,} frames. Of those, {sampled['full_frames']:,}" in text
    assert "has only" not in text
    interval = "{low:.3g} to {high:.3g}".format_map(sampled["estimates"]["ris.ber"])
    assert f"RIS BER ≈ {summary['ris']['ber']:.3g} 95%: {interval}" in text
    assert f"of {summary['ris']['bits']:,} bits" not in text
    compared = text_of(write_comparison([skipping, eventful], tmp_path / "c.html"))
    assert f"{summary['ris']['ber']:.3g} estimated, 95%: {interval}" in compared
    assert "fast-forwarded" not in text_of(eventful / "report.html")


def test_a_missing_bokeh_is_named_with_its_fix(eventful, tmp_path, monkeypatch):
    monkeypatch.setattr("emulator.report.writing._BOKEH_SCRIPTS", ("gone.js",))
    with pytest.raises(InputError, match=r"Bokeh's scripts are not here.*pip install"):
        write_report(eventful, tmp_path / "page.html")


def test_each_of_hundreds_of_sensors_is_drawn(emulate):
    sensors = [{"name": f"s{index}", "interval": "5 ms"} for index in range(200)]
    page = write_report(emulate(frames=20, ris={"sensors": sensors})).read_text("utf-8")
    assert re.findall(r"<h3><bdi>(s\d+)<", page) == [sensor["name"] for sensor in sensors]


def test_a_comparison_lists_only_the_settings_that_differ(emulate, tmp_path, text_of):
    folders = [emulate(frames=3, seed=seed) for seed in (1, 2, 3)]
    text = text_of(write_comparison(folders, tmp_path / "new" / "c.html"))
    assert f"Key {' '.join(folder.name for folder in folders)} seed 1 2 3 Drag" in text


def test_the_command_overwrites_only_when_asked(eventful, copied, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = write_report(copied).read_bytes()
    report([eventful, copied])
    mine = tmp_path / "comparison.html"
    mine.write_text("mine")
    for folders, out in [([eventful, copied], None), ([copied], mine)]:
        with pytest.raises(InputError, match="--force"):
            report(folders, out)
    with pytest.raises(InputError, match="--force"):
        report([eventful, copied], copied / "report.html")
    with pytest.raises(InputError, match=r"ends in \.html"):
        report([eventful, copied], copied / "frames.csv", force=True)
    assert mine.read_text() == "mine"
    report([eventful, copied], force=True)
    assert "2 runs compared" in mine.read_text("utf-8")
    assert (copied / "report.html").read_bytes() == own


def test_too_many_runs_are_refused(eventful, tmp_path):
    with pytest.raises(InputError, match="2 to 10 runs, not 11"):
        write_comparison([eventful] * 11, tmp_path / "c.html")
