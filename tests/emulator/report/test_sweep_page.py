import json
import shutil

import pytest

from emulator import InputError
from emulator.report import write_comparison, write_report
from emulator.sweep import SweepResult


def test_each_metric_has_a_plot_in_which_names_stay_text(swept, names, text_of):
    page = (swept / "report.html").read_text("utf-8")
    assert page.count('<div class="plot" data-metric=') == len(SweepResult(swept).metrics)
    legend = text_of(swept / "report.html").partition("Points")[0]
    assert all(f"ris.sensors.0.name = {name}" in legend for name in names)
    assert page.count("</script") == 3


def test_the_table_has_each_points_value_and_interval(swept, text_of):
    text = text_of(swept / "report.html")
    for row in SweepResult(swept).points[:2]:
        assert "{ris_ber:.3g} {ris_ber_low:.3g} to {ris_ber_high:.3g}".format_map(row) in text


def test_the_title_is_the_scenarios_name(swept, text_of):
    assert "power: a sweep of 10 points" in text_of(swept / "report.html")


def test_a_rebuilt_page_is_the_same(swept, tmp_path):
    rebuilt = write_report(swept, tmp_path / "again.html")
    assert rebuilt.read_bytes() == (swept / "report.html").read_bytes()


def test_an_unfinished_sweep_says_so_and_lists_its_failures(swept, tmp_path, text_of):
    folder = shutil.copytree(swept, tmp_path / "copy")
    failure = {
        "label": "<a>",
        "error": "it broke",
        "replication": 1,
        "run_seed": 7,
        "traceback": "",
    }
    summary = SweepResult(folder).summary | {"complete": False, "failures": [failure]}
    (folder / "sweep.json").write_text(json.dumps(summary))
    table = folder / "results.csv"
    table.write_bytes(table.read_bytes().splitlines(keepends=True)[0])
    text = text_of(write_report(folder))
    assert "This sweep is not complete" in text
    assert "<a>: it broke Replication 1, seed 7" in text


def test_sweeps_are_not_compared(swept, eventful, tmp_path):
    with pytest.raises(InputError, match="this is a sweep"):
        write_comparison([eventful, swept], tmp_path / "c.html")
