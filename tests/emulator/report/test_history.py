"""What is drawn, against the summary that the observer kept by itself."""

import numpy as np
import pytest

from emulator.report import write_report
from emulator.report.history import event_marks, handshake, sensor_histories
from emulator.report.saved_run import SavedRun


@pytest.fixture(scope="module")
def saved(eventful):
    return SavedRun(eventful)


def held(rows, column, times):
    return rows["value"][np.searchsorted(rows[column], times, side="right") - 1]


def test_age_and_error_agree_with_the_summary(saved, names):
    found = list(sensor_histories(saved))
    assert [history.name for history in found] == names
    for name, truth, news, _, times, ages in found:
        figures = saved.summary["telemetry"]["sensors"][name]
        watched = saved.duration - times[0]
        assert ages.max() == pytest.approx(figures["age_s"]["peak"])
        assert np.trapezoid(ages, times) / watched == pytest.approx(figures["age_s"]["mean"])
        starts = np.union1d(truth["sampled_s"], news["delivered_s"])
        known = held(news, "delivered_s", starts)
        known[starts < news["delivered_s"][0]] = truth["value"][0]
        errors = abs(held(truth, "sampled_s", starts) - known)
        assert errors.max() == pytest.approx(figures["error"]["max"])
        rms = np.sqrt(errors**2 @ np.diff(starts, append=saved.duration) / watched)
        assert rms == pytest.approx(figures["error"]["rms"])


def test_an_alarm_is_marked_as_it_arrives(saved):
    (alarm,) = list(sensor_histories(saved))[1].alarms
    assert alarm["value"] == 85
    assert alarm["delivered_s"] > 0.16


def test_a_late_old_reading_does_not_change_the_picture(eventful, names):
    saved = SavedRun(eventful)
    saved.telemetry = saved.telemetry[saved.telemetry["sensor"] == names[0]][:3]
    saved.telemetry["sequence"], saved.telemetry["value"] = [0, 2, 1], [10, 30, 20]
    saved.telemetry["delivered_s"] = [0.1, 0.2, 0.3]
    news = next(sensor_histories(saved)).news
    assert held(news, "delivered_s", [0.15, 0.25, 0.35]).tolist() == [10, 30, 30]


def test_marks_are_where_the_run_logged_its_events(saved):
    logged = {(e["event"], e["time_s"]) for e in saved.result.events() if e["node"] == "timeline"}
    found = list(event_marks(saved))
    assert {("event_started", mark.start) for mark in found} | {
        ("event_ended", round(mark.end, 9)) for mark in found if mark.end > mark.start
    } == logged


def test_the_handshake_runs_from_hello_to_acknowledgement(emulate):
    outage = {"at": 0, "event": "control_outage", "duration": "6 ms"}
    steps = handshake(SavedRun(emulate(frames=30, timeline=[outage])))
    messages = [(step.node, step.text.split()[0], step.fate) for step in steps]
    assert list(dict.fromkeys(each for each in messages if each[2] != "note")) == [
        ("ris", "Hello,", "arrives"),
        ("bs", "Admit,", "lost"),
        ("bs", "Admit,", "arrives"),
        ("ris", "Packet", "arrives"),
    ]


def test_the_page_does_not_depend_on_how_many_rows_are_read_at_once(
    eventful, tmp_path, monkeypatch
):
    whole = write_report(eventful, tmp_path / "whole.html").read_text("utf-8")
    monkeypatch.setattr("emulator.results.tables._ROWS_AT_ONCE", 37)
    assert write_report(eventful, tmp_path / "parts.html").read_text("utf-8") == whole
