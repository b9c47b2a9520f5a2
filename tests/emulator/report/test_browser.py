"""The pages as headless Chromium lays them out, with no network."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from emulator.report import write_comparison, write_report

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--allow-file-access-from-files",
    "--dump-dom",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
WIDTHS = (1400, 390)
PROBE = """<pre></pre><script>
const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
function measure(frame) {
  const view = frame.contentWindow, page = view.document;
  const all = (selector, within = page) => [...within.querySelectorAll(selector)];
  const ink = element => {
    const range = page.createRange();
    range.selectNodeContents(element);
    const {left, right, top, bottom} = range.getBoundingClientRect();
    return {left, right, top: top + 2, bottom: bottom - 2, text: element.textContent};
  };
  const groups = all(".plot, .x, .flags").map(row => all(":scope > :is(i, span)", row).map(ink));
  return {
    width: page.documentElement.scrollWidth <= view.innerWidth && view.innerWidth,
    text: page.body.innerText,
    scripts: page.scripts.length,
    links: all("[src], [href]").map(e => e.getAttribute("src") ?? e.getAttribute("href"))
      .filter(link => !/^(data:|#)/.test(link)),
    requests: view.performance.getEntriesByType("resource").map(entry => entry.name),
    images: all("img").map(image => image.naturalWidth),
    smallest: Math.min(...all("body *").map(e => parseFloat(view.getComputedStyle(e).fontSize))),
    axes: [...new Set(all(".plot, .x, .flags").map(e => `${e.offsetLeft} ${e.offsetWidth}`))],
    extents: all(".plot svg").map(e => Math.max(...all("path", e).map(p => p.getBBox().width))),
    clipped: groups.flat().filter(box => box.left < 0 || box.right > view.innerWidth),
    collisions: groups.flatMap(g => g.filter((a, i) => g.slice(0, i).some(b => meet(a, b)))),
  };
}
onload = () => document.querySelector("pre").textContent = JSON.stringify(Object.fromEntries(
  [...document.querySelectorAll("iframe")].map(frame => [frame.title, measure(frame)])));
</script>"""


@pytest.fixture(scope="module")
def seen(eventful, swept, emulate, tmp_path_factory):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not on PATH")
    folder = tmp_path_factory.mktemp("browser")
    other = emulate(frames=20, ris={"sensors": [{"name": "W" * 200, "interval": "5 ms"}]})
    pages = {
        "run": write_report(eventful),
        "sweep": swept / "report.html",
        "long name": write_report(other),
        "comparison": write_comparison([eventful, other], folder / "both.html"),
    }
    frames = "".join(
        f'<iframe title="{name} {width}" width={width} height=9000 src="{page.as_uri()}"></iframe>'
        for name, page in pages.items()
        for width in WIDTHS
    )
    (probe := folder / "probe.html").write_text(frames + PROBE)
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [browser, *FLAGS, *as_root, f"--user-data-dir={folder / 'profile'}", probe.as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom, re.DOTALL)[1]))


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("name", ["run", "long name", "comparison", "sweep"])
def test_a_page_fits_is_legible_and_needs_nothing_else(seen, name, width):
    page = seen[f"{name} {width}"]
    assert page["width"] == width
    assert page["smallest"] >= 11
    assert page["clipped"] == page["collisions"] == []
    assert page["links"] == page["requests"] == []
    assert all(page["images"])


@pytest.mark.parametrize("width", WIDTHS)
def test_a_runs_plots_are_drawn_on_one_time_axis(seen, width):
    page = seen[f"run {width}"]
    assert len(page["axes"]) == 1
    assert len(page["extents"]) >= 13
    assert min(page["extents"]) > 2000
    assert len(page["images"]) == 2


def test_names_are_shown_and_not_run(seen, names):
    for page in (seen["run 1400"], seen["comparison 390"], seen["sweep 390"]):
        assert page["scripts"] == 0
        assert all(name in page["text"] for name in names)
