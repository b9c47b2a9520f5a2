import ast
import importlib
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("algorithms", "nodes", "scenarios", "emulator")
FOLDERS = sorted(file.parent for name in PACKAGES for file in (ROOT / name).rglob("__init__.py"))
FORBIDDEN = {
    "algorithms": {"nodes", "scenarios", "emulator", "simpy", "structlog", "logging", "pathlib"},
    "nodes": {"scenarios", "emulator"},
    "scenarios": {"nodes", "emulator"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (node.module or "").partition(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_each_layer_imports_only_what_lies_below_it(package):
    found = {(path, name) for path in (ROOT / package).rglob("*.py") for name in imports(path)}
    # These two look after the install's own files.
    found -= {(ROOT / "algorithms" / file, "pathlib") for file in ("jit.py", "_shared_names.py")}
    assert "numpy" in {name for _, name in found}
    assert [(path, name) for path, name in found if name in FORBIDDEN[package]] == []


def test_the_public_names_are_the_listed_ones():
    """Released names are promised for good. Add to the list on purpose, and never take from it."""
    listed = (ROOT / "tests/public_names.txt").read_text().split()
    modules = [importlib.import_module(name) for name in {n.rpartition(".")[0] for n in listed}]
    found = [f"{m.__name__}.{name}" for m in modules for name in m.__all__ if getattr(m, name)]
    assert sorted(found) == listed


def sources(package):
    return [(path, ast.parse(path.read_bytes())) for path in (ROOT / package).rglob("*.py")]


def folder_imports(folder):
    """Return what each module or folder in ``folder`` imports of the others."""
    prefix, graph = folder.relative_to(ROOT).parts, defaultdict(set)
    for path, tree in sources(folder):
        own = path.relative_to(folder).parts[0].removesuffix(".py")
        for node in ast.walk(tree):
            modules = [alias.name for alias in getattr(node, "names", ()) if is_import(node)]
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                modules = [f"{node.module}.{name}" for name in modules]
            for parts in (tuple(module.split(".")) for module in modules):
                if parts[: len(prefix)] == prefix and len(parts) > len(prefix):
                    graph[own] |= {parts[len(prefix)]} - {own}
    return graph


def is_import(node):
    return isinstance(node, ast.Import | ast.ImportFrom)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.relative_to(ROOT).as_posix())
def test_imports_inside_a_package_run_one_way(folder):
    """Imports inside functions count too. A cycle raises an error that lists its members."""
    graph = folder_imports(folder)
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)


def test_the_report_reads_saved_files_and_knows_nothing_of_what_wrote_them():
    graph = folder_imports(ROOT / "emulator")
    assert "report" in graph["sweep"]
    assert graph["report"] == {"results"}


def test_no_folder_is_more_than_two_below_its_package():
    assert max(len(folder.relative_to(ROOT).parts) for folder in FOLDERS) <= 3


def test_no_two_classes_share_a_name():
    nodes = (node for name in PACKAGES for _, tree in sources(name) for node in ast.walk(tree))
    names = Counter(node.name.strip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert names["Link"] == 1
    assert [name for name, count in names.items() if count > 1] == []
