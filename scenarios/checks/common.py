"""What several checks share."""

from collections.abc import Iterable, Iterator

from scenarios.document import Problem
from scenarios.document.keys import KeyPath, closest
from scenarios.plugins import BUILT_IN, installed
from scenarios.section import Section


def changed(section: Section, keys: Iterable[str]) -> list[str]:
    """Return those of ``keys`` that do not have their defaults."""
    fields = type(section).model_fields
    return [
        key
        for key in keys
        if getattr(section, key) != fields[key].get_default(call_default_factory=True)
    ]


def unknown_name(path: KeyPath, kind: str, name: str | None) -> Iterator[Problem]:
    """Yield a problem unless ``name`` is built in, installed or not given."""
    if name is None or name in BUILT_IN[kind]:
        return
    known = [*BUILT_IN[kind], *sorted(installed(kind).names)]
    if name not in known:
        yield Problem(
            path,
            f"{name!r} is not known. {choose_from(name, known)}"
            f"install a package with that entry point in frm_emulator.{kind}",
        )


def choose_from(name: str, known: list[str]) -> str:
    """Return the start of a fix that offers ``known``. It ends where another way can follow."""
    if guess := closest(name, known):
        return f"Did you mean {guess}? If not, "
    return f"Use one of {', '.join(known)}, or " if known else "Remove it, or "
