"""The names that a scenario may give: built-in ones, and those of installed packages.

A scenario can only name what a package has registered as an entry point, so it never runs code
of its own. Checking a name imports nothing.
"""

from importlib import metadata
from typing import Any

from scenarios.errors import InputError

OWN_CHANNEL = "own"
"""The ``channel.model`` of a scenario whose channel is given from Python."""

BUILT_IN = {
    "channels": ("paper", "physical", "file", OWN_CHANNEL),
    "detectors": ("bmp", "bmp-gamp"),
    "optimizers": ("rao", "ao", "lbfgs", "random"),
    "policies": ("coherence", "periodic", "degraded"),
    "sensors": ("temperature", "humidity", "pressure"),
    "nodes": (),
}


def installed(kind: str) -> metadata.EntryPoints:
    """Return the entry points of the group ``frm_emulator.<kind>``."""
    return metadata.entry_points(group=f"frm_emulator.{kind}")


def load_plugin(kind: str, name: str) -> Any:
    """Import and return what is registered as ``name``."""
    point = installed(kind)[name]
    try:
        return point.load()
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"{name}: the entry point {point.value} in {point.group} cannot be loaded: {error}. "
            "Mend or reinstall the package that registers it"
        ) from None
