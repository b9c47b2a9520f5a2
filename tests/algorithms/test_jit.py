"""The kernels' cache, on a package of two kernels that is built around the real jit.py."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from algorithms import jit

KERNEL = "from algorithms.jit import kernel\n{}\n@kernel\ndef {}(x):\n    return {}\n"
CALL = "from algorithms.outer import outer; print(outer(1), len(outer.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "algorithms"
    (folder / "deep").mkdir(parents=True)
    shutil.copy(jit.__file__, folder)
    (folder / "__init__.py").touch()
    (folder / "deep/inner.py").write_text(KERNEL.format("", "inner", "x + 1"))
    (folder / "outer.py").write_text(
        KERNEL.format("from algorithms.deep.inner import inner", "outer", "10 * inner(x)")
    )
    return folder


def call(package, code=CALL, **variables):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")} | variables
    command = [sys.executable, "-B", "-c", code]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).strip()


def test_the_cache_follows_the_files_with_kernels_and_no_others(package):
    assert call(package) == "20 0"
    files = len(list(package.rglob("*.nb?")))
    (package / "plain.py").write_text("# No kernel is here.\n")
    assert call(package) == "20 1"
    (package / "deep/inner.py").write_text(KERNEL.format("", "inner", "x + 2"))
    assert call(package) == "30 0"
    assert len(list(package.rglob("*.nb?"))) == files == 4


def test_kernels_run_with_nowhere_to_write(package):
    # A file in a folder's place stops root too, which a mode does not.
    for blocked in (package / "__pycache__", package / "deep/__pycache__", package / "home"):
        blocked.touch()
    home = str(package / "home")
    assert call(package, HOME=home, XDG_CACHE_HOME=home) == "20 0"


def test_a_damaged_cache_costs_one_compilation(package):
    call(package)
    for ending in ("nbi", "nbc"):
        for share, path in zip((0.5, 0), sorted(package.rglob(f"*.{ending}")), strict=True):
            os.truncate(path, int(share * path.stat().st_size))
        assert [call(package), call(package)] == ["20 0", "20 1"]


def test_kernels_run_on_a_disk_that_fills_up_and_leave_no_index_without_its_code(package):
    pytest.importorskip("resource")
    # An index fits into this limit on a file's size, and machine code does not.
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)); "
    assert call(package, full + CALL) == "20 0"
    assert not list(package.rglob("*.nb*"))


def test_kernels_run_as_python_for_a_debugger(package):
    code = "from algorithms.outer import outer; print(outer(1))"
    assert call(package, code, NUMBA_DISABLE_JIT="1") == "20"


def test_all_that_a_kernel_compiles_in_is_in_the_digest():
    root = Path(jit.__file__).parents[1]
    hashed = set(jit._sources())
    kernels = 0
    for path in (root / "algorithms").rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        origins = {
            name.asname or name.name: root / f"{node.module.replace('.', '/')}.py"
            for node in tree.body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("algorithms")
            for name in node.names
        }
        for node in ast.walk(tree):
            if any("kernel" in ast.unparse(d) for d in getattr(node, "decorator_list", [])):
                kernels += 1
                names = {n.id for s in node.body for n in ast.walk(s) if isinstance(n, ast.Name)}
                assert {path, *(origins[name] for name in names & origins.keys())} <= hashed
    assert kernels > 20
