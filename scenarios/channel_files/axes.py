"""Decides, from shapes alone, which axis of which variable is which."""

from collections.abc import Mapping
from dataclasses import dataclass

from scenarios.channel_files.formats import ArrayFile, FileError, Variable, naming
from scenarios.channel_files.options import (
    FORM_AXES,
    LINK_AXES,
    PARTS_AXIS,
    ChannelFileOptions,
    LinkOptions,
)
from scenarios.document.keys import closest
from scenarios.errors import InputError

_WITHOUT = {
    "direct": ", or write direct: none if there is no direct link",
    "user_ris": ", or write user_ris: none if ris_bs holds the cascade",
    "ris_bs": ", or set scheme: none to run without a surface",
}


@dataclass(frozen=True)
class NamedArray:
    """A variable, and the size of each of its axes by name, in the variable's order."""

    variable: Variable
    sizes: dict[str, int]

    def __str__(self) -> str:
        sizes = ", ".join(f"{axis} {size}" for axis, size in self.sizes.items())
        return f"{self.variable.name} ({sizes})"

    def has_parts(self, index: Mapping[str, int]) -> bool:
        """Whether real and imaginary parts lie along an axis, of which ``index`` picks neither."""
        return self.sizes.get(PARTS_AXIS) == 2 and PARTS_AXIS not in index


@dataclass(frozen=True)
class StoredAxes:
    """How one link is stored."""

    link: str
    options: LinkOptions
    gains: NamedArray
    delays: NamedArray | None

    @property
    def form(self) -> str:
        """``response``, ``taps``, ``paths`` or ``narrowband``."""
        forms = (form for form, axis in FORM_AXES.items() if axis in self.gains.sizes)
        form = next(forms, "narrowband")
        return "narrowband" if form == "response" and self.size("subcarrier") == 1 else form

    def size(self, axis: str) -> int:
        """The size of an axis as it is read: 1 if it is absent or indexed."""
        return 1 if axis in self.options.index else self.gains.sizes.get(axis, 1)


def find_layouts(files: Mapping[str, ArrayFile], options: ChannelFileOptions) -> list[StoredAxes]:
    """The layout of each stored link, with sizes that agree. ``files`` has each link's file."""
    finders, faults = [], []
    for link, file in files.items():
        is_alone = sum(other is file for other in files.values()) == 1
        try:
            with naming(file.path):
                finders.append(_VariableFinder(file, link, options, is_alone))
        except FileError as error:
            faults.append(str(error))
    if faults:
        raise FileError("\n".join(faults))
    named = [finder.named for finder in finders if finder.named]
    if message := _disagreement(named):
        raise InputError(message)
    unnamed = [finder for finder in finders if not finder.named]
    defaults = _default_layouts(unnamed, named) if unnamed else {}
    layouts = []
    for finder in finders:
        with naming(files[finder.link].path):
            layouts.append(finder.named or finder.complete(defaults[finder.link].gains))
    return layouts


def _default_layouts(
    finders: list["_VariableFinder"], named: list[StoredAxes]
) -> dict[str, StoredAxes]:
    """The one default shape that fits all these links: a snapshot, a sequence or narrowband."""
    readings = []
    for snapshots, wideband in [(False, True), (True, True), (False, False)]:
        layouts = [fit for finder in finders if (fit := finder.by_default(snapshots, wideband))]
        leading = {(layout.size("snapshot"), layout.size("subcarrier")) for layout in layouts}
        if (
            len(layouts) == len(finders)
            and len(leading) == 1
            and not _disagreement(named + layouts)
        ):
            readings.append(layouts)
    if len(readings) == 1:
        return {layout.link: layout for layout in readings[0]}
    cause = (
        "the shapes can be read in more than one way"
        if readings
        else "the shapes are not direct (K, M), user_ris (K, N) and ris_bs (K, M, N), "
        "nor all three with snapshots first"
    )
    keys = ", ".join(f"channel.{finder.link}.axes" for finder in finders)
    raise InputError(
        f"{cause}. Name the axes with {keys}. One of real and imaginary parts is {PARTS_AXIS}"
    )


def _disagreement(layouts: list[StoredAxes]) -> str | None:
    """How the links differ in a size that they must share. One snapshot or subcarrier fits all."""
    for axis in ("snapshot", "subcarrier", "antenna", "element"):
        if axis in ("snapshot", "subcarrier"):
            sharing = [layout for layout in layouts if layout.size(axis) > 1]
        else:
            sharing = [layout for layout in layouts if axis in LINK_AXES[layout.link]]
        if len({layout.size(axis) for layout in sharing}) > 1:
            arrays = " and ".join(str(layout.gains) for layout in sharing)
            return f"the number of {axis}s differs between {arrays}. Check the order in axes"
    return None


class _VariableFinder:
    """Finds one link's variables and checks the axes that the user named."""

    def __init__(
        self, file: ArrayFile, link: str, channel: ChannelFileOptions, is_alone: bool
    ) -> None:
        options = channel.stored_links()[link]
        self._file, self._options, self._form, self.link = file, options, channel.form, link
        is_cascade = channel.user_ris == "none" and (options.variable or link) == "ris_bs"
        if is_cascade and "user_ris" in file.variables:
            # Whoever takes none to mean a blocked link would get a far stronger one.
            raise InputError(
                "channel.user_ris: none says that ris_bs is the whole cascade, but the file has "
                "a user_ris too. Remove the key, or name the cascade in ris_bs.variable"
            )
        # A file that serves one link and holds one variable leaves no choice.
        only = next(iter(file.variables)) if is_alone and len(file.variables) == 1 else link
        self._gains = self._variable(options.variable or only, "variable")
        self._delays_name = options.delays or f"{link}_delays"
        self.named: StoredAxes | None = None
        if options.axes is not None:
            self.named = self.complete(self._name_axes(self._gains, options.axes, "axes"))
        elif self._gains.name != link:
            example = ", ".join(("snapshot", "subcarrier", *LINK_AXES[link]))
            message = f"sizes cannot tell the axes of {self._gains}. Name them, like [{example}]"
            raise self._error("axes", message)

    def by_default(self, snapshots: bool, wideband: bool) -> StoredAxes | None:
        """The default order of axes, unchecked, if the variable has that many."""
        has_delays = self._options.delays or self._delays_name in self._file.variables
        form = self._form if self._form != "auto" else "paths" if has_delays else "response"
        axes = ("snapshot",) * snapshots + (FORM_AXES[form],) * wideband + LINK_AXES[self.link]
        gains = self._fit(self._gains, axes)
        if gains is None or (not wideband and form != "response"):
            return None
        return StoredAxes(self.link, self._options, gains, None)

    def complete(self, gains: NamedArray) -> StoredAxes:
        """The layout with these axes, checked, and with its delays if it has paths."""
        for axis, size in gains.sizes.items():
            self._check_axis(gains, axis, size)
        if "path" in gains.sizes:
            return StoredAxes(self.link, self._options, gains, self._delays(gains))
        if self._options.delays or self._options.delay_axes:
            raise self._error("delays", f"{gains} has no path axis. Name one, or remove the delays")
        return StoredAxes(self.link, self._options, gains, None)

    def _check_axis(self, gains: NamedArray, axis: str, size: int) -> None:
        known = ("snapshot", *FORM_AXES.values(), *LINK_AXES[self.link])
        position = self._options.index.get(axis)
        if size == 0 and axis != "path":  # A ray tracer may well find no path.
            raise self._error("variable", f"{gains} is empty. Save it again")
        if position is not None and position >= size:
            raise self._error("index", f"{gains} has no {axis} {position}. Count from 0")
        if position is None and size > 1 and axis not in known and (axis, size) != (PARTS_AXIS, 2):
            guess = "Pick"
            if near := closest(axis, known):
                guess = f"Did you mean {near}? If not, pick"
            elif size == 2:
                guess = f"If it holds real and imaginary parts, name it {PARTS_AXIS}. If not, pick"
            elif axis == PARTS_AXIS:
                guess = "Real and imaginary parts need an axis of size 2. Check the order, or pick"
            message = f"{axis} is an extra axis of {gains}. {guess} one with index: {{{axis}: 0}}"
            raise self._error("axes", message)
        if axis in FORM_AXES.values() and FORM_AXES.get(self._form, axis) != axis:
            raise self._error("axes", f"{axis} does not go with form: {self._form}. Remove form")

    def _delays(self, gains: NamedArray) -> NamedArray:
        variable = self._variable(self._delays_name, "delays")
        if self._options.delay_axes is not None:
            choices = [self._name_axes(variable, self._options.delay_axes, "delay_axes")]
        else:
            axes = tuple(gains.sizes)
            orders = [("path",), axes, tuple(axis for axis in axes if axis != PARTS_AXIS)]
            if self._options.axes is None:
                orders.append(axes[: axes.index("path") + 1])
            choices = [fit for order in orders if (fit := self._fit(variable, order))]
        for delays in choices:
            sizes = delays.sizes.items()
            if delays.sizes.get("path") == gains.sizes["path"] and all(
                size in (1, gains.sizes.get(axis)) for axis, size in sizes
            ):
                return delays
        message = f"{variable} does not match {gains}. Name its axes with the names of the gains'"
        raise self._error("delay_axes", message)

    def _variable(self, name: str, key: str) -> Variable:
        if name not in self._file.variables:
            near = closest(name, self._file.variables)
            fix = f"Did you mean {near}?" if near else "Name the one that holds it"
            if not near and name == self.link:
                fix += f", or give its own file as {name}.file{_WITHOUT.get(name, '')}"
            raise self._error(key, f"there is no variable {name}. {fix}")
        variable = self._file.variables[name]
        variable.check()
        return variable

    def _name_axes(self, variable: Variable, axes: tuple[str, ...], key: str) -> NamedArray:
        if named := self._fit(variable, axes):
            return named
        message = f"{variable} has {len(variable.shape)} axes, not {len(axes)}. Name each one"
        raise self._error(key, message)

    def _fit(self, variable: Variable, axes: tuple[str, ...]) -> NamedArray | None:
        """The variable with these names for its axes, if it has as many."""
        shape = variable.shape
        if self._file.is_matlab:
            if len(shape) == 2 and len(axes) < 2:
                shape = tuple(size for size in shape if size != 1)
            shape += (1,) * (len(axes) - len(shape))
        if len(shape) != len(axes):
            return None
        return NamedArray(variable, dict(zip(axes, shape, strict=True)))

    def _error(self, key: str, message: str) -> InputError:
        return InputError(f"channel.{self.link}.{key}: {message}")
