"""Renders pages and puts them on disk."""

import base64
import hashlib
import os
from collections.abc import Sequence
from importlib import resources, util
from pathlib import Path
from typing import Any

import jinja2

from emulator.report.packing import pack
from emulator.report.run_pages import comparison_page, run_page
from emulator.report.wording import FILTERS
from emulator.results.folder import OWN_FILES
from scenarios.errors import InputError
from scenarios.files import write_whole

_Place = str | os.PathLike[str]
_BOKEH_SCRIPTS = ("bokeh.min.js", "bokeh-api.min.js")


def write_report(folder: _Place, out: _Place | None = None, *, force: bool = False) -> Path:
    """Build the page of a run or a sweep, finished or not, and return its path.

    Args:
        folder: the results.
        out: an ``.html`` file to write in place of the folder's own ``report.html``.
        force: replace ``out`` if it exists. The folder's own report is always replaced.

    >>> import tempfile
    >>> from emulator import run
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_report(run({"frames": 2}, folder).folder).name
    'report.html'
    """
    folder = Path(folder)
    path = folder / "report.html" if out is None else _claim(Path(out), force)
    if _holds("paper", folder):
        raise InputError(f"{folder}: the paper's figures have no report. Give a run or a sweep")
    if _holds("sweep", folder):
        from emulator.report.sweep_page import sweep_page  # It alone loads slow matplotlib.

        return _write(path, "sweep.html", sweep_page(folder))
    return _write(path, "run.html", run_page(folder))


def write_comparison(
    folders: Sequence[_Place], out: _Place = "comparison.html", *, force: bool = False
) -> Path:
    """Build one page that compares runs, and return its path.

    Args:
        folders: the results of 2 to 10 runs.
        out: the ``.html`` file to write.
        force: replace ``out`` if it exists.

    >>> import tempfile
    >>> from emulator import run
    >>> one, other = (run({"frames": 2, "seed": seed}) for seed in (1, 2))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_comparison([one.folder, other.folder], f"{folder}/seeds.html").name
    'seeds.html'
    """
    path, runs = _claim(Path(out), force), [Path(folder) for folder in folders]
    if sweep := next((folder for folder in runs if _holds("sweep", folder)), None):
        raise InputError(
            f"{sweep}: this is a sweep, and only runs are compared. Give it alone for its report"
        )
    return _write(path, "comparison.html", comparison_page(runs))


def _holds(kind: str, folder: Path) -> bool:
    return (folder / OWN_FILES[kind][0]).exists()


def _claim(path: Path, force: bool) -> Path:
    if path.is_dir() or path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is one HTML file. Give --out a name that ends in .html")
    if os.path.lexists(path) and not force:
        raise InputError(
            f"{path}: it already exists. Choose another --out, or add --force to replace it"
        )
    return path


def _write(path: Path, template: str, content: dict[str, Any]) -> Path:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("emulator.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(FILTERS)
    description, arrays = pack(content.pop("data", {}))
    script, digest = _script()
    page = templates.get_template(template).render(
        content, description=description, arrays=arrays, script=script, script_digest=digest
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, page.encode(errors="replace"))
    return path


def _script() -> tuple[str, str]:
    """Return BokehJS with the code that draws the charts, and the digest that alone may run.

    The files are read from Bokeh's package without importing it, which would take most of a second.
    """
    package = util.find_spec("bokeh")
    folder = Path((package and package.origin) or "bokeh/__init__.py").parent / "server/static/js"
    if package is None or not all((folder / name).is_file() for name in _BOKEH_SCRIPTS):
        raise InputError(
            f"{folder}: Bokeh's scripts are not here, and the report needs them. "
            "Run `pip install 'bokeh<4'`, and then `frm-emu report` on the results"
        )
    own = resources.files("emulator.report") / "templates" / "charts.js"
    parts = [
        *((folder / name).read_text("utf-8") for name in _BOKEH_SCRIPTS),
        own.read_text("utf-8"),
    ]
    script = "\n".join(parts)
    return script, base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
