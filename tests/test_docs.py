"""Runs the manual: each page's blocks in order, in an empty folder."""

import os
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from emulator import Result
from scenarios.document import parse_document
from scenarios.grid import load_grid

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs").glob("*.md"))
BLOCK = re.compile(r"^```(\w+)\n(?:# file: (\S+)\n)?(.*?)^```", re.M | re.S)


def execute(command):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, f"{command[-1]}\n{done.stdout}\n{done.stderr}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "README.md"], ids=lambda page: page.name)
def test_every_snippet_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    namespace = {}
    for language, name, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif code.startswith("make "):  # These run the tests, so only their rules are tried.
            execute(["sh", "-ec", code.replace("make ", f"make --dry-run -C '{ROOT}' ")])
        elif language == "sh":
            execute(["sh", "-ec", code])
        elif language == "yaml":
            assert load_grid(parse_document(code, page.name).data).points
        elif language == "toml":
            assert tomllib.loads(code)
        else:
            assert language in ("text", "mermaid")
    if page.name == "realistic-link.md":
        check_the_street(page.read_text(encoding="utf-8"))


def check_the_street(text):
    """The second tutorial quotes what its runs deliver."""
    quoted = {"still": (1.63, 30), "held": (0.97, 10), "tracked": (1.45, 30), "weak": (1.34, 0)}
    quoted |= {"built": (1.46, 30), "adaptive": (1.34, 30)}
    for folder, (megabits, readings) in quoted.items():
        summary = Result(folder).summary
        assert f"{megabits} Mbit/s" in text
        # Another processor rounds differently, and so may decide a few bits otherwise.
        assert summary["user"]["throughput_bps"] / 1e6 == pytest.approx(megabits, abs=0.02)
        assert summary["telemetry"]["delivered"] == pytest.approx(readings, abs=2)
    built = Result("built").summary
    assert f"{built['ris']['out_of_band_share']:.1%} of the" in text
    assert f"{Result('tracked').summary['snr_db']:.0f} dB to {built['snr_db']:.0f} dB" in text
    assert "set ris.adaptive" in Result("weak").summary["warnings"][0]


@pytest.mark.parametrize("page", [*PAGES, *ROOT.glob("*.md")], ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


@pytest.mark.parametrize(
    ("script", "function", "page"),
    [
        ("make_reference.py", "reference", "scenario-reference.md"),
        ("make_api.py", "index", "api.md"),
    ],
)
def test_the_generated_pages_are_up_to_date(script, function, page):
    generated = runpy.run_path(ROOT / "docs" / script)[function]()
    assert (ROOT / "docs" / page).read_text(encoding="utf-8") == generated


def test_the_api_reference_has_every_public_name():
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    sections = re.findall(r"^## `(\S+)`\n(.*?)(?=^## |\Z)", page, re.M | re.S)
    found = [f"{m}.{name}" for m, rows in sections for name in re.findall(r"\| \[`(\w+)`", rows)]
    assert sorted(found) == (ROOT / "tests/public_names.txt").read_text().split()
