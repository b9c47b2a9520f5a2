"""Reads a channel file into frequency responses."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from algorithms.arrays import ComplexArray
from scenarios.channel_files.formats import MAX_VALUES, ArrayFile, open_arrays
from scenarios.channel_files.layout import Layout, find_layouts
from scenarios.channel_files.links import Link, align, load_link, longest_delay
from scenarios.channel_files.options import ChannelFileOptions
from scenarios.channel_files.times import snapshot_starts
from scenarios.errors import InputError
from scenarios.units import format_quantity

MAX_PATH_TERMS = 2**32

# Ray tracers work in single precision, which must not push a whole sample up to the next.
_DELAY_TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class ChannelSet:
    """T snapshots of the three links, as read-only frequency responses.

    A static or narrowband link is a broadcast view, which takes no memory for its repeats.

    Attributes:
        direct: User to base station, (T, K, M).
        user_ris: User to RIS, (T, K, N).
        ris_bs: RIS to base station, (T, K, M, N).
        delay_samples: The longest path over either route, in samples of T/K and rounded up.
            None if a link is given as responses that do not tell.
        starts: When each snapshot begins, in nanoseconds, if the file says so.
        notes: How the file was understood.
    """

    direct: ComplexArray
    user_ris: ComplexArray
    ris_bs: ComplexArray
    delay_samples: int | None
    starts: tuple[int, ...] | None = None
    notes: tuple[str, ...] = field(default=(), repr=False)

    def describe(self) -> list[str]:
        """Lines for people: the sizes, and each link's variable, axes, form and mean gain."""
        return list(self.notes)


def read_channels(
    path: str | Path, options: ChannelFileOptions, *, subcarriers: int, spacing: float
) -> ChannelSet:
    """Read an .npz or .mat file.

    Args:
        path: The file.
        options: Its variables and axes, where they are not the default ones.
        subcarriers: K, used only if the file has no subcarrier axis.
        spacing: The subcarrier spacing in hertz, which turns path delays into phases.
    """
    try:
        with open_arrays(Path(path)) as file:
            return _read(file, Path(path).name, options, subcarriers, spacing)
    except InputError as error:
        raise InputError("\n".join(f"{path}: {line}" for line in str(error).split("\n"))) from None
    except MemoryError:
        raise InputError(f"{path}: the channels do not fit in memory. Save fewer") from None


def _read(
    file: ArrayFile, name: str, options: ChannelFileOptions, subcarriers: int, spacing: float
) -> ChannelSet:
    try:
        layouts = {layout.link: layout for layout in find_layouts(file, options)}
    except InputError as error:
        raise InputError(f"{error}\n{file.listing()}") from None
    t, k, m, n = (
        max(layout.size(axis) for layout in layouts.values())
        for axis in ("snapshot", "subcarrier", "antenna", "element")
    )
    k = k if k > 1 else subcarriers
    for layout in layouts.values():
        _check_work(layout, t, k)

    links = {link: load_link(layout, k * spacing) for link, layout in layouts.items()}
    forms = {layout.form for layout in layouts.values()}
    if forms == {"paths"}:
        links = align(links)
    delay = _delay_samples(links, k, spacing)
    zero = 0 if options.zero_subcarrier == "first" else k // 2
    responses = {link: values.response(k, zero) for link, values in links.items()}

    notes = [f"{name} ({file.format}): snapshots {t}, subcarriers {k}, antennas {m}, elements {n}"]
    notes += ["direct: none"] * ("direct" not in layouts)
    notes += [_describe(layout, responses[link]) for link, layout in layouts.items()]
    since = " after the first" if forms == {"paths"} else ""
    last = "the responses do not tell; see ofdm.prefix" if delay is None else f"{delay} samples"
    notes.append(f"last path: {last}{since}")
    if forms & {"taps", "paths"}:
        notes.append(f"subcarrier {zero} is at baseband zero")
    if starts := snapshot_starts(file, t):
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
    )


def _check_work(layout: Layout, snapshots: int, subcarriers: int) -> None:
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


def _delay_samples(links: dict[str, Link], subcarriers: int, spacing: float) -> int | None:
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


def _describe(layout: Layout, response: ComplexArray) -> str:
    options = layout.options
    power = np.vdot(response, response).real / response.size
    facts = [f"{layout.gains}", layout.form]
    facts += [f"at {axis} {position}" for axis, position in options.index.items()]
    facts += [f"delays {layout.delays}"] if layout.delays else []
    facts += ["conjugated"] if options.conjugate else []
    facts += [f"scaled by {options.gain:g} dB"] if options.gain else []
    facts.append(f"mean gain {10 * math.log10(power):.1f} dB" if power else "all zero")
    return f"{layout.link}: {', '.join(facts)}"
