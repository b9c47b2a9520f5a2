"""Reads channel files into frequency responses, with the time at which each snapshot begins."""

import math
from collections.abc import Collection, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from algorithms.arrays import ComplexArray
from scenarios.channel_files.axes import StoredAxes, find_layouts
from scenarios.channel_files.formats import (
    MAX_VALUES,
    ArrayFile,
    FileError,
    Variable,
    naming,
    open_arrays,
)
from scenarios.channel_files.options import ChannelFileOptions, LinkOptions
from scenarios.channel_files.plausibility import level_warnings
from scenarios.channel_files.responses import LoadedLink, align, load_link, longest_delay
from scenarios.errors import InputError
from scenarios.units import format_quantity, nanoseconds

MAX_PATH_TERMS = 2**32

_NO_PATH = LoadedLink(np.zeros((1, 1, 1, 1), np.complex128), np.full((1, 1, 1, 1), np.nan))
# Ray tracers work in single precision, which must not push a whole sample up to the next.
_DELAY_TOLERANCE = 1e-3
_WIDEBAND_CASCADE = (
    "The cascade differs between subcarriers, and does not tell the channel of a signal that hops "
    "from one to the next. All of that change is put down to the link from the RIS to the base "
    "station, which is exact only if the link from the user to the RIS is flat. Give the two "
    "links apart if you have them."
)


@dataclass(frozen=True, eq=False)
class ChannelSet:
    """T snapshots of the three links, as read-only frequency responses.

    A static or narrowband link is a broadcast view, which takes no memory for its repeats.

    Attributes:
        direct: User to base station, (T, K, M).
        user_ris: User to RIS, (T, K, N). All ones if only the cascade is given.
        ris_bs: RIS to base station, or the cascade, (T, K, M, N).
        delay_samples: The longest path over either route, in samples of T/K and rounded up.
            None if a link is given as responses that do not tell.
        starts: When each snapshot begins, in nanoseconds, if the file says so.
        notes: How the file was understood.
        warnings: What is doubtful in the values, and where the emulation rests on more than the
            file tells.
    """

    direct: ComplexArray
    user_ris: ComplexArray
    ris_bs: ComplexArray
    delay_samples: int | None
    starts: tuple[int, ...] | None = None
    notes: tuple[str, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = field(default=(), repr=False)

    def describe(self) -> list[str]:
        """Lines for people: the sizes, and each link's variable, axes, form and mean gain."""
        return list(self.notes)


def read_channels(
    path: str | Path | None,
    options: ChannelFileOptions,
    *,
    subcarriers: int,
    spacing: float,
    idle_elements: int | None = None,
) -> ChannelSet:
    """Read the links from .npz, .npy or .mat files.

    Args:
        path: The file of the links that name none of their own, or None if all do.
        options: The variables, axes and files, where they are not the default ones.
        subcarriers: K, used only if no link has a subcarrier axis.
        spacing: The subcarrier spacing in hertz, which turns path delays into phases.
        idle_elements: N, for a run that does not use the surface. The files may then lack the
            surface's links, which are zero.
    """
    stored = options.stored_links()
    paths = {link: path if given.file is None else given.file for link, given in stored.items()}
    every = list(
        dict.fromkeys(Path(place) for place in (path, *paths.values()) if place is not None)
    )
    with ExitStack() as stack, naming(*every):
        try:
            opened = {}
            for place in every:
                with naming(place):
                    opened[place] = stack.enter_context(open_arrays(place))
            files = {link: opened[Path(at)] for link, at in paths.items() if at is not None}
            if idle_elements and "direct" in files and _lacks_surface(stored, files):
                files = {"direct": files["direct"]}
            elif missing := [link for link in stored if link not in files]:
                link = missing[0]
                raise FileError(f"{link} has no file. Add channel.file, or channel.{link}.file")
            return _read(files, opened.values(), options, subcarriers, spacing, idle_elements or 1)
        except MemoryError:
            raise InputError("the channels do not fit in memory. Save fewer") from None


def _lacks_surface(stored: Mapping[str, LinkOptions], files: Mapping[str, ArrayFile]) -> bool:
    """Whether a link of the surface is in no file, and has no key that says where to look."""
    return any(
        given == LinkOptions() and (link not in files or link not in files[link].variables)
        for link, given in stored.items()
        if link != "direct"
    )


def _read(
    files: Mapping[str, ArrayFile],
    opened: Collection[ArrayFile],
    options: ChannelFileOptions,
    subcarriers: int,
    spacing: float,
    idle_elements: int,
) -> ChannelSet:
    try:
        with naming(*(file.path for file in files.values())):
            layouts = {layout.link: layout for layout in find_layouts(files, options)}
    except FileError as error:
        listings = [f"{file.path}: {file.listing()}" for file in opened]
        raise FileError("\n".join([str(error), *listings])) from None
    t, k, m, n = (
        max(layout.size(axis) for layout in layouts.values())
        for axis in ("snapshot", "subcarrier", "antenna", "element")
    )
    k = k if k > 1 else subcarriers
    links = {}
    for link, layout in layouts.items():
        with naming(files[link].path):
            _check_work(layout, t, k)
            links[link] = load_link(layout, k * spacing)
    warnings = [warning for link in links.values() for warning in link.warnings]
    if "ris_bs" not in links:
        n = idle_elements
        links["user_ris"] = links["ris_bs"] = _NO_PATH
    if is_cascade := "user_ris" not in links:
        links["user_ris"] = LoadedLink(np.ones((1, 1, 1, 1), np.complex128), np.zeros((1, 1, 1, 1)))
    forms = {layout.form for layout in layouts.values()}
    if forms == {"paths"}:
        links = align(links)
    delay = _delay_samples(links, k, spacing)
    zero = 0 if options.zero_subcarrier == "first" else k // 2
    responses = {link: values.response(k, zero) for link, values in links.items()}

    names = ", ".join(f"{file.path.name} ({file.format})" for file in opened)
    notes = [f"{names}: snapshots {t}, subcarriers {k}, antennas {m}, elements {n}"]
    notes += ["direct: none"] * ("direct" not in layouts)
    notes += ["user_ris: none, so ris_bs is the cascade"] * is_cascade
    notes += ["user_ris and ris_bs: none, as the scheme needs neither"] * ("ris_bs" not in layouts)
    for link, layout in layouts.items():
        origin = f", from {files[link].path.name}" * (len(opened) > 1)
        power = np.vdot(responses[link], responses[link]).real / responses[link].size
        notes.append(_describe(layout, power) + origin)
        warnings += level_warnings(link, power)
    if is_cascade and (responses["ris_bs"] != responses["ris_bs"][:, :1]).any():
        warnings.append(_WIDEBAND_CASCADE)
    since = " after the first" if forms == {"paths"} else ""
    last = "the responses do not tell; see ofdm.prefix" if delay is None else f"{delay} samples"
    notes.append(f"last path: {last}{since}")
    if forms & {"taps", "paths"}:
        notes.append(f"subcarrier {zero} is at baseband zero")
    # A file of static links may have been saved with a time of its own.
    moving = {files[link].path for link in layouts if layouts[link].size("snapshot") > 1}
    static = {file.path for file in files.values()} - moving
    if starts := snapshot_starts([file for file in opened if file.path not in static], t):
        last = format_quantity(starts[-1] / 1e9, "s")
        notes.append(f"snapshots begin as time_s says, the last after {last}, and then they repeat")
    elif t > 1:
        notes.append("each snapshot lasts one channel.coherence_time, and then they repeat")
    direct = responses.get("direct", np.zeros((1, 1, 1, 1), np.complex128))
    return ChannelSet(
        np.broadcast_to(direct[..., 0], (t, k, m)),
        np.broadcast_to(responses["user_ris"][:, :, 0], (t, k, n)),
        np.broadcast_to(responses["ris_bs"], (t, k, m, n)),
        delay,
        starts,
        tuple(notes),
        tuple(warnings),
    )


def _check_work(layout: StoredAxes, snapshots: int, subcarriers: int) -> None:
    """Refuse taps or paths whose responses would take too much memory or time."""
    if layout.form not in ("taps", "paths"):
        return
    if layout.form == "taps":  # Static paths, unlike taps, move with each snapshot's timing.
        snapshots = layout.size("snapshot")
    pairs = snapshots * layout.size("antenna") * layout.size("element")
    rays = layout.size("tap") * layout.size("path")
    if pairs * max(subcarriers, rays) > MAX_VALUES or pairs * subcarriers * rays > MAX_PATH_TERMS:
        raise InputError(
            f"{layout.gains} on {subcarriers} subcarriers is over the limit of {MAX_VALUES:,} "
            f"values or {MAX_PATH_TERMS:,} terms. Use fewer snapshots, paths or subcarriers"
        )


def _delay_samples(links: dict[str, LoadedLink], subcarriers: int, spacing: float) -> int | None:
    longest = longest_delay(links)
    has_responses = any(link.delays is None and link.gains.shape[1] > 1 for link in links.values())
    if has_responses and longest >= subcarriers:
        # Responses cannot be too long, but the taps or paths beside them can.
        ends = [link.last_arrival() for link in links.values() if link.delays is not None]
        longest = float(np.nanmax(np.concatenate([[0], *ends])))
        if longest <= subcarriers:
            return None
    if longest > subcarriers:
        raise InputError(
            f"the last path arrives after {format_quantity(longest / subcarriers / spacing, 's')}, "
            f"later than a whole symbol of {format_quantity(1 / spacing, 's')}. Check that delays "
            "are in seconds and taps are one sample apart, and check ofdm.spacing and "
            "ofdm.subcarriers"
        )
    return math.ceil(longest - _DELAY_TOLERANCE)


def _describe(layout: StoredAxes, power: float) -> str:
    options = layout.options
    facts = [f"{layout.gains}", layout.form]
    facts += [f"at {axis} {position}" for axis, position in options.index.items()]
    facts += [f"delays {layout.delays}"] if layout.delays else []
    facts += ["conjugated"] if options.conjugate else []
    facts += [f"scaled by {options.gain:g} dB"] if options.gain else []
    facts.append(f"mean gain {10 * math.log10(power):.1f} dB" if power else "all zero")
    return f"{layout.link}: {', '.join(facts)}"


def snapshot_starts(files: Iterable[ArrayFile], snapshots: int) -> tuple[int, ...] | None:
    """Return the nanoseconds since the first snapshot, from each file's variable ``time_s``."""
    found = {}
    for file in files:
        if snapshots > 1 and (variable := file.variables.get("time_s")) is not None:
            with naming(file.path):
                found[file.path] = _starts(variable, snapshots)
    if len(set(found.values())) > 1:
        with naming(*found):
            raise InputError("time_s differs between these files. Give all links the same times")
    return next(iter(found.values()), None)


def _starts(variable: Variable, snapshots: int) -> tuple[int, ...]:
    fix = "Mend it, or rename it to give each snapshot one channel.coherence_time"
    if math.prod(variable.shape) != snapshots:
        raise InputError(f"{variable} is not one time for each of {snapshots} snapshots. {fix}")
    seconds = variable.load().ravel()
    if not np.iscomplexobj(seconds) and np.isfinite(seconds).all():
        first = nanoseconds(seconds[0])
        starts = tuple(nanoseconds(time) - first for time in seconds)
        if list(starts) == sorted(set(starts)):
            return starts
    raise InputError(f"time_s does not rise from each snapshot to the next. {fix}")
