"""The keys that say how to read a channel file."""

from typing import Literal, Self

from pydantic import Field, model_validator

from scenarios.section import Section
from scenarios.units import Decibels, Integer, Text

# The axis that carries each form's dependence on frequency.
FORM_AXES = {"response": "subcarrier", "taps": "tap", "paths": "path"}

# Each link's axes in space, in their default order.
LINK_AXES = {"direct": ("antenna",), "user_ris": ("element",), "ris_bs": ("antenna", "element")}

# The axis that holds a real part and then an imaginary one.
PARTS_AXIS = "re_im"


class LinkOptions(Section):
    """Where one link is stored, and what its axes are."""

    file: Text | None = None
    """The .npz, .npy or .mat file that holds the link, if it is not in `channel.file`."""

    variable: Text | None = None
    """The variable that holds the link, if it does not have the link's name."""

    axes: tuple[Text, ...] | None = None
    """Its axes in order: snapshot, subcarrier or tap or path, antenna, element, re_im for real and
    imaginary parts, and any others."""

    index: dict[str, Integer] = Field(default_factory=dict)
    """The position to take on each other axis, counted from 0, such as {user: 2}."""

    delays: Text | None = None
    """The variable of path delays in seconds, if it is not the link's name plus _delays."""

    delay_axes: tuple[Text, ...] | None = None
    """The axes of the delays in order, if they are neither those of the gains nor only path."""

    conjugate: bool = False
    """Whether the file holds the complex conjugate, as in models that are written with hᴴ."""

    gain: Decibels = Field(0.0, ge=-300, le=300)
    """A power gain to apply, such as a path loss that the file leaves out."""

    @model_validator(mode="after")
    def _check_axes(self) -> Self:
        axes = self.axes or ()
        for key, names in {"axes": axes, "delay_axes": self.delay_axes or ()}.items():
            if len(set(names)) < len(names):
                raise ValueError(f"{key} repeats a name. Give each axis its own")
        if len(set(axes) & set(FORM_AXES.values())) > 1:
            raise ValueError("axes names more than one of subcarrier, tap and path. Keep one")
        for name, position in self.index.items():
            if name not in axes:
                raise ValueError(f"index names {name!r}, which is not in axes. Add it there")
            if name in FORM_AXES.values():
                raise ValueError(f"index cannot pick one {name}. Remove it from index")
            if position < 0:
                raise ValueError(f"the index of {name} is negative. Count from 0")
        return self


class ChannelFileOptions(Section):
    """How to read a channel file. One with the default names and shapes needs no key."""

    form: Literal["auto", "response", "taps", "paths"] = "auto"
    """What the file holds; auto goes by axes, then by delays, and otherwise means response."""

    zero_subcarrier: Literal["first", "middle"] = "first"
    """The subcarrier at baseband zero when taps or paths become responses: 0, or K // 2."""

    direct: LinkOptions | Literal["none"] = LinkOptions()
    """The link from the user to the base station in the file, or none if it is blocked."""

    user_ris: LinkOptions | Literal["none"] = LinkOptions()
    """The link from the user to the RIS in the file, or none if `ris_bs` holds the cascade."""

    ris_bs: LinkOptions = LinkOptions()
    """The link from the RIS to the base station in the file."""

    def stored_links(self) -> dict[str, LinkOptions]:
        """Return the options of each link that is not ``none``, by the link's name."""
        links = {link: getattr(self, link) for link in LINK_AXES}
        return {link: given for link, given in links.items() if isinstance(given, LinkOptions)}
