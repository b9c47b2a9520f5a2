"""Keys that contradict each other, and keys that have no effect."""

from collections.abc import Iterator

from scenarios.checks.common import changed, unknown_name
from scenarios.document import Problem
from scenarios.plugins import BUILT_IN
from scenarios.propagation import fades_in_blocks
from scenarios.schema.scenario import Scenario
from scenarios.section import Section

_MOST_TRACKED_SYMBOLS = 128


def pair_problems(scenario: Scenario) -> Iterator[Problem]:
    """Yield the contradictions outside the channel, the sensors and the timeline."""
    bs, ris, control = scenario.bs, scenario.ris, scenario.control
    if (scenario.frames is None) == (scenario.duration is None):
        yield Problem(("frames",), "a run ends after frames or after a duration. Give just one")
    if scenario.duration is not None and scenario.measure_after >= scenario.duration:
        yield Problem(
            ("measure_after",),
            "the run ends by then, so nothing would be measured. Lower it, or run longer",
        )
    if (scenario.user.power is None) == (scenario.user.total_power is None):
        yield Problem(("user", "power"), "give just one of this and user.total_power")
    if bs.csi == "tracked" and scenario.ofdm.symbols_per_frame > _MOST_TRACKED_SYMBOLS:
        yield Problem(
            ("ofdm", "symbols_per_frame"),
            "with this bs.csi the filter takes a frame at a time, and its work is the cube of "
            f"the frame's length. Lower it to {_MOST_TRACKED_SYMBOLS} or less",
        )
    if ris.blocks > ris.elements:
        yield Problem(
            ("ris", "blocks"),
            f"{ris.blocks} blocks are more than the {ris.elements} of ris.elements. "
            f"Set ris.blocks to at most {ris.elements}",
        )
    if bs.telemetry_weight and bs.optimizer != "lbfgs" and bs.optimizer in BUILT_IN["optimizers"]:
        yield Problem(
            ("bs", "telemetry_weight"),
            f"{bs.optimizer} maximises the sum rate alone. Set bs.optimizer to lbfgs",
        )
    if control.burst is not None and control.loss > control.burst / (control.burst + 1):
        yield Problem(
            ("control", "burst"),
            f"runs of {control.burst:g} cannot add up to a control.loss of {control.loss:g}, as at "
            "least one message arrives between two runs. "
            + ("Lengthen the runs or lower the loss" if control.loss < 1 else "Remove it"),
        )
    if scenario.fast_forward:
        yield from fast_forward_problems(scenario)
    yield from unknown_name(("bs", "detector"), "detectors", bs.detector)
    yield from unknown_name(("bs", "optimizer"), "optimizers", bs.optimizer)
    yield from unknown_name(("bs", "reoptimize"), "policies", bs.reoptimize)
    for name, node in (("user", scenario.user.node), ("ris", ris.node), ("bs", bs.node)):
        yield from unknown_name((name, "node"), "nodes", node)


def fast_forward_problems(scenario: Scenario) -> Iterator[Problem]:
    """Yield what keeps ``scenario`` from being fast-forwarded."""
    path = ("fast_forward",)
    if scenario.duration is None:
        yield Problem(path, "it skips frames, so it cannot end after frames. Give a duration")
    if scenario.stop_when.errors:
        yield Problem(
            path,
            "its counts of errors are estimates, so stop_when.errors would stop too early. "
            "Use stop_when.width",
        )
    is_timed = scenario.bs.reoptimize in ("coherence", "periodic") or scenario.scheme == "none"
    is_renewed = scenario.bs.reoptimize == "degraded" and fades_in_blocks(scenario)
    if not (is_timed or is_renewed or scenario.sampling.warm_up):
        yield Problem(
            path,
            "with this bs.reoptimize it cannot tell how old θ would be after a skipped stretch. "
            "Set sampling.warm_up to a few times the usual time between optimisations",
        )


def idle_keys(scenario: Scenario) -> Iterator[str]:
    """Yield a warning for each key that is set but has no effect.

    These are no errors, so that a sweep can cross the key that decides.
    """
    bs, ris, traffic = scenario.bs, scenario.ris, scenario.user.traffic
    channel, silent = scenario.channel, scenario.scheme in ("ris", "none")
    rules: list[tuple[str, Section, str, bool, str]] = [
        ("user.traffic", traffic, "interval", traffic.model in ("saturated", "on_off"), "model"),
        ("user.traffic", traffic, "on_time off_time random", traffic.model != "on_off", "model"),
        ("bs", bs, "noise_figure", bs.noise != "thermal", "noise"),
        ("bs", bs, "reoptimize_period", bs.reoptimize in ("coherence", "degraded"), "reoptimize"),
        (
            "bs",
            bs,
            "reoptimize_threshold",
            bs.reoptimize in ("coherence", "periodic"),
            "reoptimize",
        ),
        ("bs", bs, "block_pilot_interval pilot_repeats", bs.csi == "perfect", "csi"),
        ("ris", ris, "aim", ris.facing is not None, "facing"),
        ("ris", ris, "code repetition", ris.adaptive, "adaptive"),
        (
            "channel",
            channel,
            "delay_spread",
            channel.profile == channel.ris_profile == "los",
            "profile",
        ),
    ]
    for path, section, keys, idle, deciding in rules:
        for key in changed(section, keys.split()) if idle else ():
            yield f"{path}.{key} has no effect with this {path}.{deciding}."
    # A surface that only beamforms still changes its phases in pilots, and may be late with that.
    is_steady = scenario.scheme == "none" or (silent and bs.csi == "perfect")
    for key in changed(ris, ["ramp_steps"] * silent + ["timing_offset"] * is_steady):
        yield f"ris.{key} has no effect under the scheme {scenario.scheme}."
    if ris.aim and channel.model in ("paper", "file"):
        yield "ris.aim has no effect with this channel.model."
    if ris.clock_error and scenario.scheme == "none":
        yield "ris.clock_error has no effect under the scheme none."
    for key in () if scenario.fast_forward else changed(scenario.sampling, ("windows", "warm_up")):
        yield f"sampling.{key} has no effect without fast_forward."
    if silent and ris.sensors:
        yield f"Under the scheme {scenario.scheme} the RIS sends nothing, so no reading arrives."
