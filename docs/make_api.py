"""Writes api.md, the list of the public names, and adapts the pages for MkDocs.

In the repository the page links each name to its source. On the site the same page is followed by
the whole docstrings.
"""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import griffe

ROOT = Path(__file__).resolve().parents[1]
MODULES = {
    "emulator": "Run a scenario, step it, and read its results.",
    "emulator.sweep": "Run a grid of scenarios with replications.",
    "emulator.report": "Build the HTML pages of saved results.",
    "emulator.gym": "Learn on the link. This module needs the extra `gym`.",
    "emulator.testing": "Test one node against fakes.",
    "scenarios": "Load and check scenarios.",
    "nodes": "The three nodes, their messages and their strategies.",
    "algorithms": "The mathematics, which takes arrays and returns arrays.",
}
_HEAD = """\
# API reference

These are the public names, which keep working in later releases. Anything that you import from a
deeper module may change. Each docstring gives the arguments with their units and shapes, in the
symbols of the [glossary](frm.md#glossary). Read one with `help()`, by its link, or on the site that
`make docs` builds. `python docs/make_api.py` generates this page from the docstrings.
"""
_OUTSIDE = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}


def index(*, on_site: bool = False) -> str:
    """Return the page: for each module, a table of its names and what each is."""
    lines = [_HEAD]
    for module, purpose in MODULES.items():
        lines += [f"## `{module}`\n", f"{purpose}\n", "| Name | What it is |\n|---|---|"]
        for name, thing in _public(module):
            source = Path(inspect.getfile(inspect.unwrap(thing))).resolve().relative_to(ROOT)
            home = _home(module, name)
            link = f"api-{home}.md#{home}.{name}" if on_site else f"../{source.as_posix()}"
            summary = " ".join(inspect.getdoc(thing).partition("\n\n")[0].split())
            summary = summary.replace("``", "`").replace("|", r"\|")
            lines.append(f"| [`{name}`]({link}) | {summary} |")
        lines.append("")
    return "\n".join(lines)


def _public(module: str) -> Iterator[tuple[str, Any]]:
    loaded = import_module(module)
    return ((name, getattr(loaded, name)) for name in sorted(loaded.__all__, key=str.lower))


def _home(module: str, name: str) -> str:
    """Return the module on whose page a name stands, since `emulator` repeats some names."""
    return "scenarios" if name in import_module("scenarios").__all__ else module


def _docstrings(module: str) -> str:
    names = (name for name, _ in _public(module) if _home(module, name) == module)
    entries = (f"::: {module}.{name}\n" for name in names)
    return "\n".join([f"# `{module}`\n", f"{MODULES[module]}\n", *entries])


class FenceExamples(griffe.Extension):
    """Marks each example in a docstring as code, which Markdown would take for a quotation."""

    def on_instance(self, *, obj: Any, **context: Any) -> None:
        if obj.docstring:
            example = re.compile(r"^>>> .*(?:\n.+)*", re.M)
            obj.docstring.value = example.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)


def _moved(name: str) -> str:
    """Return a page from the repository's top, with its links as they must be inside ``docs``."""

    def relink(match: re.Match[str]) -> str:
        target = match[1]
        return f"]({_OUTSIDE.get(target) or target.removeprefix('docs/')})"

    return re.sub(r"\]\((?!http)([^)]+)\)", relink, (ROOT / name).read_text("utf-8"))


def on_files(files: Any, config: Any) -> Any:
    """Add the README, the pages of docstrings and the files that those link to (a MkDocs hook)."""
    from mkdocs.structure.files import File

    files.remove(files.get_file_from_path("api.md"))
    pages = {"api.md": index(on_site=True)}
    pages |= {f"api-{module}.md": _docstrings(module) for module in MODULES}
    pages |= {page: _moved(name) for name, page in _OUTSIDE.items()}
    pages |= {name: (ROOT / name).read_text("utf-8") for name in ("LICENSE", "CITATION.cff")}
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


if __name__ == "__main__":
    (ROOT / "docs/api.md").write_text(index(), encoding="utf-8")
