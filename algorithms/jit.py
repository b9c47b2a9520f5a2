"""The one way in which kernels are compiled.

The machine code of a kernel includes that of the kernels it calls, but numba checks only the
kernel's own file before it reuses the code. So each kernel is cached under a name that holds a
digest of every file that defines one.
"""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise; NaN and infinity keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}
_USES_KERNEL = re.compile(rb"@(?:\w+\.)*kernel\b|\bjit import\b|\bimport [\w.]*\bjit\b")
_MARK = "__sources_"


def kernel(function: F) -> F:
    """Compile ``function`` on its first call and keep the machine code on disk.

    numba writes beside the source, or to the user's cache folder where the install is read-only.
    With nowhere at all to write, the kernel is compiled once per process, and a damaged file or a
    full disk costs no more than that.

    A global that the kernel reads is compiled in, so define it in a file that has a kernel.
    """
    function.__qualname__ += _MARK + _digest()  # numba names its cache files after this.
    compiled = numba.njit(**_OPTIONS)(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        with suppress(RuntimeError):  # There is nowhere to write.
            compiled._cache = _Cache(function)
            _remove_outdated(compiled.stats.cache_path)
    return cast(F, compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's cache of one kernel, which starts afresh where numba's would raise."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # Unpickling a damaged file may raise anything.
            self._discard()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception:  # The index is written first, and may now name another's machine code.
            self._discard()

    def _discard(self) -> None:
        for path in Path(self.cache_path).glob(f"*{_MARK}*.nb[ic]"):
            if path.name.startswith(self._impl.filename_base):
                with suppress(OSError):
                    path.unlink()


def _sources() -> dict[Path, bytes]:
    """Return the text of this file and of each file of the package that defines a kernel."""
    here = Path(__file__)
    texts = {}
    for path in sorted(here.parent.rglob("*.py")):
        with suppress(OSError):  # An editor's lock file is a link to nowhere.
            texts[path] = path.read_bytes()
    return {path: text for path, text in texts.items() if path == here or _USES_KERNEL.search(text)}


@cache
def _digest() -> str:
    return hashlib.sha256(b"\0".join(_sources().values())).hexdigest()[:12]


@cache
def _remove_outdated(folder: str) -> None:
    """Delete the machine code of other sources, which would pile up with each change."""
    for path in Path(folder).glob(f"*{_MARK}*.nb[ic]"):
        if _digest() not in path.name:
            with suppress(OSError):
                path.unlink()
