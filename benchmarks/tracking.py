"""The tracking receiver with real surfaces and clocks, on the scenario `walk` and on another site.

Throughput is a share of the same link's with a smooth ramp and perfect clocks. That ideal link has
the same pilots, and so the same frames. It is run until it has had time to steer, and is taken to
lose no frame after that, which can only lower the share. Readings leave out the last 100 ms, and
those that a reboot erased.
``python -m benchmarks.tracking FILE.png`` draws the manual's figure against speed.
"""

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from benchmarks.support.table import table
from emulator import load_scenario, run

Keys = dict[str, Any]
Runner = Callable[[list[Keys]], Iterable["Outcome"]]

# The other site's user heads past the surface at a slant, so its reflected paths turn fast too.
SITES: dict[str, Keys] = {
    "walk": {"duration": 0.25},
    "2.6 GHz, K=96, CDL": {
        "duration": 0.6,
        "ofdm": {"subcarriers": 96, "spacing": "15 kHz"},
        "channel.carrier": "2.6 GHz",
        "channel.profile": "cdl-c",
        "channel.ris_profile": "cdl-d",
        "channel.positions": {"bs": [0, 0, 20], "ris": [70, -30, 8], "user": [76, -2, 1.5]},
        "channel.waypoints": [
            {"at": 0, "position": [76, -2, 1.5]},
            {"at": 18, "position": [56, -17, 1.5]},
        ],
    },
}
PACES: dict[int, Keys] = {5: {}, 30: {"channel.waypoints.1.at": 3}}
CLOCKS: Keys = {"user.frequency_error": "0.1 ppm", "ris.clock_error": "20 ppm"}
IDEAL: Keys = {"ris.ramp_steps": None, "user.frequency_error": 0, "ris.clock_error": 0}
STEERING_SECONDS = 0.07
CASES: dict[str, Keys] = {
    "2 bits, QPSK": {},
    "2 bits, 16-QAM": {"user.modulation": "16qam"},
    "2 bits, min_amplitude 0.2": {"ris.min_amplitude": 0.2},
    "1 bit": {"ris.phase_bits": 1, "ris.ramp_steps": 2},
    "clocks": CLOCKS,
    "clocks, after 10 s of silence": {
        **CLOCKS,
        "user.traffic": {"model": "on_off", "on_time": "150 ms", "off_time": "10 s"},
        "ris.sensors": [{"name": "temperature", "interval": "200 ms"}],
        "measure_after": 10.15,
        "duration": 10.3,
    },
    "clocks, after a reboot": {
        **CLOCKS,
        "timeline": [{"at": "100 ms", "event": "reboot"}],
        "measure_after": 0.1,
        "duration": 0.3,
    },
}

SPEEDS = (3, 10, 30, 60, 120, 240, 500)
SCHEMES = {"frm": "FRM", "orm": "ORM", "ris": "plain RIS"}
KINDS: dict[str, Keys] = {
    "exact at each frame's start": {"bs.csi": "perfect", "bs.csi_interval": "0.1 ms"},
    "tracked": {"bs.csi": "tracked"},
    "estimated, with block pilots": {"bs.csi": "estimated", "bs.block_pilot_interval": "10 ms"},
}


class Outcome(NamedTuple):
    """One run: its throughput in bit/s, its frames and the lost ones, and its share of readings."""

    throughput: float
    frames: int
    lost: int
    readings: float
    wrong: int


class Row(NamedTuple):
    """Percentages over the seeds: the mean, and in brackets the lowest."""

    site: str
    case: str
    km_h: int
    throughput: str
    readings: str
    wrong: int


def outcome(keys: Keys) -> Outcome:
    """Run `walk` with these keys."""
    result = run(load_scenario("walk", keys))
    summary, truth, got = result.summary, result.sensor_truth, result.telemetry
    due = truth[truth["sampled_s"] < result.scenario.duration - 0.1]
    reboots = [event for event in result.scenario.timeline if event.event == "reboot"]
    arrived = np.isin(due["sequence"], got["sequence"])
    erased = sum(np.sum(~arrived & (due["sampled_s"] <= event.at)) for event in reboots)
    off = abs(got["value"] - truth["value"][got["sequence"]]) > 0.00501
    return Outcome(
        summary["user"]["throughput_bps"],
        summary["frames"],
        round(summary["frames"] * summary["user"]["frame_error_rate"]),
        float(arrived.sum() / max(len(due) - erased, 1)),
        int(off.sum()) + summary["telemetry"]["unmatched"],
    )


def _on_workers(runs: list[Keys]) -> list[Outcome]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(outcome, runs))


def row(site: str, case: str, pace: int, seeds: int, runner: Runner = _on_workers) -> Row:
    """Run seeds 1 to ``seeds`` of one case."""

    def over_seeds(keys: Keys) -> Any:
        found = runner([keys | {"seed": 1 + seed} for seed in range(seeds)])
        return Outcome(*np.array(list(found)).T)

    keys = SITES[site] | PACES[pace] | CASES[case]
    steered = {"duration": keys.get("measure_after", 0) + STEERING_SECONDS}
    real, ideal = over_seeds(keys), over_seeds(keys | IDEAL | steered)
    shares = (real.frames - real.lost) / (real.frames - ideal.lost), real.readings
    cells = [f"{100 * share.mean():.1f} ({100 * share.min():.1f})" for share in shares]
    return Row(site, case, pace, *cells, int(real.wrong.sum()))


def measure(seeds: int = 10, runner: Runner = _on_workers) -> tuple[list[Row], str]:
    """Return a row for each site, case and speed, and the rows as text."""
    rows = [row(*which, seeds, runner) for which in product(SITES, CASES, PACES)]
    return rows, table(rows)


def at_speed(speed: float, scheme: str, kind: str, seed: int) -> Keys:
    """Return half a second of `walk` with 32 subcarriers, moving on the spot at ``speed`` km/h."""
    moving = {"channel.waypoints": [], "channel.speed": f"{speed} km/h", "ofdm.subcarriers": 32}
    return {"duration": 0.5, "scheme": scheme, "seed": seed, **moving, **KINDS[kind]}


def draw(path: str, seeds: int = 1, runner: Runner = _on_workers) -> None:
    """Plot the mean throughput and delivery against speed."""
    from matplotlib.figure import Figure

    cases = list(product(SCHEMES, KINDS, SPEEDS, range(1, 1 + seeds)))
    found = np.array(list(runner([at_speed(v, scheme, kind, n) for scheme, kind, v, n in cases])))
    means = found.reshape(len(SCHEMES), len(KINDS), len(SPEEDS), seeds, -1).mean(axis=3)
    figure = Figure(figsize=(9.5, 5.2), layout="constrained")
    grid = figure.subplots(2, len(SCHEMES), sharex=True, sharey="row")
    for (upper, lower), title, curves in zip(grid.T, SCHEMES.values(), means, strict=True):
        for kind, curve, marker in zip(KINDS, curves, "so^", strict=True):
            upper.semilogx(SPEEDS, curve[:, 0] / 1e6, marker=marker, label=kind)
            lower.semilogx(SPEEDS, 100 * curve[:, 3], marker=marker, visible=title != "plain RIS")
        upper.set_title(title)
        lower.set_xticks(SPEEDS, map(str, SPEEDS), minor=False)
        lower.set_xlabel("speed (km/h)")
    for axes in grid.ravel():
        axes.grid(alpha=0.3)
    grid[1, -1].text(0.5, 0.5, "it has no uplink", ha="center", transform=grid[1, -1].transAxes)
    grid[0, 0].set_ylabel("user throughput (Mbit/s)")
    grid[1, 0].set_ylabel("readings delivered (%)")
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    draw(sys.argv[1])
