"""The pages in headless Chromium, used with the mouse as a reader would, and with no network."""

import json
import shutil

import numpy as np
import pytest

from emulator import Result
from emulator.report import write_comparison, write_report
from emulator.sweep import SweepResult

playwright = pytest.importorskip("playwright.sync_api")

FRAMES, BAD = 100_000, 61_803
PLOTS = """() => [...Bokeh.index].filter(view => view.model.x_range).map(view => {
  const {x_range, below: [across], left: [up]} = view.model, box = view.el.getBoundingClientRect();
  const ticks = (axis, scale, from) => axis.ticker.ticks.map(
    tick => [axis.formatter.doFormat([tick])[0], from + scale.compute(tick)]);
  return {
    title: (view.el.closest("figure").querySelector("h3 bdi")
      ?? view.el.closest("section").querySelector("h2")).textContent.trim(),
    isTime: view.el.parentElement.matches("[data-group]"),
    range: [x_range.start, x_range.end],
    edges: [box.left + view.frame.bbox.left, box.left + view.frame.bbox.right],
    middle: box.top + view.frame.bbox.vcenter,
    x: Object.fromEntries(ticks(across, view.frame.x_scale, box.left)),
    y: Object.fromEntries(ticks(up, view.frame.y_scale, box.top)),
    drawn: view.model.renderers.map(({data_source: {data}}) => [data.x ?? [], data.y ?? []]
      .map(values => Array.from(values))),
  };
})"""
# BokehJS drops the promise of a paint that a later one overtakes, and `ready` then never resolves.
SETTLED = """async () => {
  for (let i = 0; i < 4; i++) await new Promise(requestAnimationFrame);
  const painted = Promise.all([...Bokeh.index].map(view => view.ready));
  await Promise.race([painted, new Promise(resolve => setTimeout(resolve, 400))]);
  await new Promise(requestAnimationFrame);
}"""


class Reader:
    """One open page. Places on it are found from its axes' labels, as a reader finds them."""

    def __init__(self, browser, path):
        self.page = page = browser.new_page(viewport={"width": 1240, "height": 900})
        self.problems = []
        page.on("console", lambda message: self.problems.append(message.text))
        page.on("pageerror", lambda error: self.problems.append(error.stack))
        page.on("dialog", lambda dialog: (self.problems.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda asked: asked.url == path.as_uri() or self.problems.append(asked))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]", timeout=120_000)

    def plots(self):
        self.page.evaluate(SETTLED)
        return self.page.evaluate(PLOTS)

    def plot(self, title):
        heading = self.page.locator("h3 bdi, h2").get_by_text(title, exact=True).first
        heading.evaluate("heading => heading.scrollIntoView({block: 'center'})")
        return next(plot for plot in self.plots() if plot["title"] == title)

    def view(self):
        """Return the stretch of time that every plot shows."""
        (shared,) = {tuple(plot["range"]) for plot in self.plots() if plot["isTime"]}
        return shared

    def point_at(self, title, time, label=None):
        plot = self.plot(title)
        place = np.interp(time, plot["range"], plot["edges"]), plot["y"].get(label, plot["middle"])
        assert label is None or label in plot["y"]
        self.page.mouse.move(*place)
        return place

    def drag(self, title, start, end):
        to = self.point_at(title, end)
        self.point_at(title, start)
        self.page.mouse.down()
        self.page.mouse.move(*to, steps=4)
        self.page.mouse.up()

    def values(self, box="#hover"):
        box = self.page.locator(box)
        assert box.is_visible()
        rows = (box.locator(tag).all_text_contents() for tag in ("dt", "dd"))
        return {"": box.locator("b").text_content(), **dict(zip(*rows, strict=True))}

    def go_to(self, text):
        self.page.fill("#go-to", text)
        self.page.press("#go-to", "Enter")
        return self.values("#pinned")

    def fits_a_phone(self):
        self.page.set_viewport_size({"width": 390, "height": 800})
        for plot in self.plots():
            assert plot["edges"][1] < 390
        return self.page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on PATH")
    flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def read(browser):
    """Open a page. By the test's end it must have logged nothing and asked for nothing."""
    readers = []

    def read(path):
        readers.append(Reader(browser, path))
        return readers[-1]

    yield read
    for reader in readers:
        reader.page.close()
        assert reader.problems == []


def test_the_plots_zoom_and_pan_together_and_hover_reads_the_files(read, eventful, names):
    reader, result = read(eventful / "report.html"), Result(eventful)
    page, plots = reader.page, reader.plots()
    assert len(plots) >= 15
    assert len({tuple(plot["edges"]) for plot in plots}) == 1
    assert page.title().startswith(names[1])
    times, levels = np.array(reader.plot("Received SNR")["drawn"][2], dtype=float)
    assert np.isnan(levels).sum() == 4, "the line ends with each of the four bursts"
    assert not ((times > 0.125) & (times < 0.155)).any()

    reader.drag("RIS BER", 0.3, 0.42)
    assert reader.view() == pytest.approx((0.3, 0.42), abs=2e-3)
    assert page.locator(".flags").first.inner_text().split() == [
        "4",
        "Blockage",
        "5",
        "Elements",
        "fail",
    ]
    page.check("[value=pan]")
    reader.drag("Queue depth", 0.36, 0.34)
    assert reader.view() == pytest.approx((0.32, 0.44), abs=3e-3)

    row = result.frames[
        np.argmax(
            result.frames["ris_bit_errors"]
            * (result.frames["time_s"] > 0.33)
            * (result.frames["time_s"] < 0.43)
        )
    ]
    reader.point_at("Uplink format", row["time_s"], "20")
    values = reader.values()
    assert values[""].startswith(f"Frame {row['frame']}")
    assert values["Start"] == f"{row['time_s']} s"
    assert values["RIS BER"] == "{ris_ber:.3g} ({ris_bit_errors} of {ris_bits} bits)".format_map(
        row
    )
    assert values["SNR"] == f"{row['snr_db']:.2f} dB"
    reader.point_at(names[1], 0.39)
    assert reader.values()[""] == names[1]
    reader.point_at("Phase map", 0.42, "79")
    degrees = result.phases["degrees"][result.phases["time_s"] <= 0.42][-1]
    values = reader.values()
    error = float(values["Phase"].partition("°")[0]) - degrees[int(values[""].split()[1])]
    assert abs((error + 180) % 360 - 180) <= 0.75

    page.keyboard.down("Control")
    page.mouse.wheel(0, -120)
    page.keyboard.up("Control")
    start, end = reader.view()
    assert start < 0.42 < end < start + 0.1
    page.mouse.dblclick(*reader.point_at("User BER", 0.42))
    assert reader.view() == (0, 0.6)
    assert reader.fits_a_phone()


def test_one_bad_frame_in_100_000_is_found_and_read(read, emulate, stretch, rng):
    is_bad, snr = np.arange(FRAMES) == BAD, rng.normal(15, 1, FRAMES)
    columns = {"user_bit_errors": 3 * is_bad, "user_crc_ok": 1 - is_bad, "snr_db": snr}
    channel = {"model": "physical", "positions": {"ris": [45, 5, 2]}}
    folder = stretch(emulate(frames=1, channel=channel), FRAMES, **columns)
    reader, air = read(write_report(folder)), round(Result(folder).frames["air_time_s"][0], 9)

    _, lost, *_ = reader.plot("User BER")["drawn"]
    assert lost[0] == pytest.approx([BAD * air])
    reader.point_at("User BER", (BAD + 400) * air, "10⁻²")  # It need not be hit exactly.
    values = reader.values()
    assert values[""] == "Frame 61,803, lost"
    assert values["User BER"] == "0.00714 (3 of 420 bits)"
    assert values["Start"] == f"{round(BAD * air, 9)} s"
    assert values["SNR"] == f"{snr[BAD]:.2f} dB"
    levels = np.array(reader.plot("Received SNR")["drawn"][0][1], dtype=float)
    assert (np.nanmin(levels), np.nanmax(levels)) == (snr.min().round(2), snr.max().round(2))

    reader.page.click("#next-lost")
    assert reader.values("#pinned")[""] == "Frame 61,803, lost"
    assert reader.view() == pytest.approx(((BAD - 15) * air, (BAD + 15) * air))
    reader.page.click("#next-lost")
    assert reader.values("#pinned")[""].startswith("No frame after")
    assert reader.go_to("99,999")["SNR"] == f"{snr[-1]:.2f} dB"
    assert reader.go_to("100000")[""] == "Give a frame's number from 0 to 99,999."

    (plan,) = (plot for plot in reader.plots() if not plot["isTime"])
    across, up = plan["x"]["20 m"] - plan["x"]["0 m"], plan["y"]["0 m"] - plan["y"]["20 m"]
    assert across == pytest.approx(up, abs=0.5)


def test_a_logs_dates_follow_its_zone_on_the_axis_and_in_hover(read, emulate, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("time,v\n2024-03-31 01:00,101325.01\n2024-03-31 04:00:07,101325.09\n")
    sensor = {"name": "roof", "file": log, "timezone": "Europe/Berlin", "resolution": 0.01}
    traffic = {"model": "periodic", "interval": "10 min"}
    folder = emulate(
        scheme="frm", duration="4 h", user={"traffic": traffic}, ris={"sensors": [sensor]}
    )
    reader = read(folder / "report.html")
    plot = reader.plot("roof")
    assert [*plot["x"]][:2] == ["0 h\n2024-03-31 01:00", "1 h\n2024-03-31 03:00"]
    unit = reader.page.locator("#sensors h3 small").first.text_content()
    assert (unit, [*plot["y"]][-1]) == ("×10⁻² +101325", "10")
    reader.point_at("roof", 7207, "10")
    values = reader.values()
    assert (values["truth"], values["Sampled"]) == ("101325.09", "7207 s")
    assert values["In the log"] == "2024-03-31 04:00:07 +02:00"
    assert reader.go_to("3")["In the log"].startswith("2024-03-31 01:30:00")


def test_a_comparison_names_the_run_and_draws_no_warm_up(read, eventful, skipping, tmp_path):
    odd = shutil.copytree(skipping, tmp_path / "<i>$$x$$")
    reader = read(write_comparison([odd, eventful], tmp_path / "both.html"))
    rows = Result(skipping).frames
    times = np.array(reader.plot("Received SNR")["drawn"][2][0], dtype=float)
    assert len(drawn := set(times[~np.isnan(times)])) > 24 and drawn <= set(
        rows["time_s"][rows["weight"] > 0]
    )

    warm_up, sampled = (rows[chosen][-1] for chosen in (rows["weight"] == 0, rows["weight"] > 1))
    assert reader.go_to(str(warm_up["frame"]))["Stands for"] == "a warm-up, not counted"
    reader.go_to(str(sampled["frame"]))
    reader.point_at("Uplink format", sampled["time_s"])
    values = reader.values()
    assert values[""].startswith(f"<i>$$x$$: Frame {sampled['frame']:,}")
    weight = sampled["weight"] * Result(skipping).summary["fast_forward"]["weight_scale"]
    assert values["Stands for"].startswith(f"{weight:.4g} frames")
    assert reader.fits_a_phone()


def test_a_sweeps_points_lie_at_their_labels_and_hover_gives_the_interval(
    read, swept, names, tmp_path
):
    # With no other key, the sensors' names run along the axis.
    folder = shutil.copytree(swept, tmp_path / "copy")
    summary = SweepResult(swept).summary
    (folder / "sweep.json").write_text(json.dumps(summary | {"keys": ["ris.sensors.0.name"]}))
    reader, points = read(write_report(folder)), SweepResult(swept).points
    plot, point = reader.plot("RIS BER"), points[2]
    assert [*plot["x"]][2] == names[2] == point["ris.sensors.0.name"]
    decade = plot["y"]["10⁻¹"] - plot["y"]["1"]
    reader.page.mouse.move(
        plot["x"][names[2]], plot["y"]["1"] - decade * np.log10(point["ris_ber"])
    )
    values = reader.values()
    assert values[""] == f"ris.sensors.0.name = {names[2]}"
    assert values["RIS BER"] == f"{point['ris_ber']:.3g}, unreliable"
    assert values["95% interval"] == "{ris_ber_low:.3g} to {ris_ber_high:.3g}".format_map(point)
    assert reader.fits_a_phone()
