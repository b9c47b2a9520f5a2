"""``frm-emu run``."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from emulator.cli.console import (
    INTERRUPTED,
    ForceOption,
    ScenarioArgument,
    SetOption,
    compile_notice,
    note,
    overrides,
    progress_bar,
)


def run(
    scenario: ScenarioArgument = "baseline",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where results go. By default a new folder in results/."),
    ] = None,
    assignments: SetOption = None,
    force: ForceOption = False,
) -> None:
    """Run a scenario and write its results and report."""
    from scenarios.loading import load_scenario

    loaded = load_scenario(scenario, overrides(assignments))

    from emulator import running
    from emulator.advice.forecast import size_warning
    from emulator.assembly.plan import resolve
    from emulator.results.folder import unused_folder

    if warning := size_warning(resolve(loaded)):
        note(f"Warning: {warning}")
    name = Path(scenario).stem
    folder = out or unused_folder(name)
    try:
        with compile_notice(), progress_bar(name) as advance:
            result = running.run(loaded, folder, force=force, progress=advance)
    except KeyboardInterrupt:
        note(f"Stopped. The results so far are in {folder}, not marked complete.")
        raise typer.Exit(INTERRUPTED) from None
    for warning in result.summary["warnings"]:
        note(f"Warning: {warning}")
    print(
        *summary_lines(result.summary),
        f"Results are in {folder}. Open {folder / 'report.html'}",
        sep="\n",
    )


def summary_lines(summary: dict[str, Any]) -> Iterator[str]:
    """Yield a run's closing summary."""
    from scenarios.units import format_quantity

    sampled = summary["fast_forward"]
    estimates = sampled["estimates"] if sampled else {}

    def interval(name: str, form: Callable[[float], str]) -> str:
        ends = [estimates.get(name, {}).get(end) for end in ("low", "high")]
        return "" if None in ends else f" [{', '.join(map(form, ends))}]"

    rate = partial(format_quantity, unit="bit/s")
    snr = "" if summary["snr_db"] is None else f", measured SNR {summary['snr_db']:.1f} dB"
    whole = summary["duration_s"]
    measured = summary["measured_s"]
    after = f", after the first {format_quantity(whole - measured, 's')}" * (measured < whole)
    yield f"{summary['frames']:,} frames in {format_quantity(measured, 's')}{after}{snr}"
    if estimates:
        yield (
            f"  {sampled['emulated_frames']:,} of them were emulated. Figures with a [95% interval]"
            f" are estimated from {sampled['windows']:,} windows."
        )
    if sampled and sampled.get("dead_s"):
        dead, late = (format_quantity(sampled[key], "s") for key in ("dead_s", "resolution_s"))
        found = f", and its return was timed to {late}" if sampled["resolution_s"] else ""
        yield f"  The link was dead in {dead} of the skipped time{found}."
    for label, name in (("user", "user"), ("RIS", "ris")):
        if (stream := summary[name])["bits"]:
            counts = f" ({stream['bit_errors']:,} of {stream['bits']:,} bits)"
            yield (
                f"  {label:9} throughput {rate(stream['throughput_bps'])}"
                f"{interval(f'{name}.throughput_bps', rate)}, BER {stream['ber']:.3g}"
                f"{interval(f'{name}.ber', '{:.2g}'.format) if estimates else counts}"
            )
    for name, sensor in summary["telemetry"]["sensors"].items():
        median = sensor["latency_s"]["p50"]
        latency = "" if median is None else f", median latency {format_quantity(median, 's')}"
        yield (
            f"  sensor    {name}: {sensor['delivered']:,} of {sensor['generated']:,} delivered, "
            f"{sensor['dropped']:,} dropped, {sensor['pending']:,} pending{latency}"
        )
    if (alarms := summary["telemetry"].get("alarms")) and alarms["generated"]:
        worst = alarms["latency_s"]["max"]
        latency = "" if worst is None else f", longest latency {format_quantity(worst, 's')}"
        yield f"  alarms    {alarms['delivered']:,} of {alarms['generated']:,} delivered{latency}"
    for fault in summary["recovery"]:
        if fault["recovery_s"] is not None:
            since = "began" if fault["end_s"] is None else "ended"
            yield (
                f"  recovery  {format_quantity(fault['recovery_s'], 's')} after the "
                f"{fault['event']} of {format_quantity(fault['start_s'], 's')} {since}"
            )
