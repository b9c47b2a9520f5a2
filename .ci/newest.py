"""Runs the tests that depend on the interpreter, on the newest Python that conda-forge has.

A Python is passed over while a dependency has no wheel for it.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MOST_PASSED_OVER = 2

TOOLS = ("pytest>=9", "pytest-xdist", "hypothesis", "jsonschema", "pandas", "psutil")
# Bytecode, pickling, processes, introspection, imports, and the standard library's parsers.
TESTS = (
    "tests/algorithms/test_jit.py",
    "tests/emulator/assembly/test_environment.py",
    "tests/emulator/cli/test_commands.py::test_bad_input_gets_one_message_and_status_2",
    "tests/emulator/cli/test_commands.py::test_help_and_check_import_nothing_slow",
    "tests/emulator/sweep/test_fingerprint.py",
    "tests/emulator/sweep/test_pickling.py",
    "tests/emulator/sweep/test_workers.py",
    "tests/formats",
    "tests/scenarios/document",
    "tests/scenarios/logs",
    "tests/scenarios/test_units.py",
    "tests/test_docstrings.py",
    "tests/test_imports.py",
    "tests/test_shared_names.py",
)


def output(*command: str | Path) -> str:
    """Return what a command prints, or stop with that if it fails."""
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}{done.stderr}{command[0]}: it failed")
    return done.stdout.strip()


def install(work: Path) -> Path:
    """Return the newest interpreter that the project could be installed for."""
    wanted = "python"
    for attempt in range(1 + MOST_PASSED_OVER):
        prefix = work / str(attempt)
        channel = "--override-channels", "-c", "conda-forge"
        output("micromamba", "create", "-y", "-q", "-p", prefix, *channel, wanted, "pip")
        python = prefix / "bin/python"
        version = output(python, "-c", "import sys; print(*sys.version_info[:2], sep='.')")
        pip = python, "-m", "pip", "install", "--no-compile", "--only-binary", ":all:"
        done = subprocess.run([*pip, "-e", f"{ROOT}[gym]", *TOOLS], capture_output=True, text=True)
        if not done.returncode:
            print(f"Testing on Python {version}.", flush=True)
            return python
        errors = [line for line in done.stderr.splitlines() if line.startswith("ERROR")]
        if not any("No matching distribution" in e or "ResolutionImpossible" in e for e in errors):
            break
        print(f"Python {version} is passed over: {errors[-1].removeprefix('ERROR: ')}", flush=True)
        wanted = f"python<{version}"
    sys.exit(f"{done.stderr}The project cannot be installed on Python {version}")


def main() -> None:
    """Exit as pytest does. With no micromamba, say so and succeed."""
    if shutil.which("micromamba") is None:
        print("The newest Python is not tried, as micromamba is not on the path.")
        return
    with tempfile.TemporaryDirectory() as work:
        python = install(Path(work))
        path = {"PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}"}
        workers = "--numprocesses", "auto", "--maxprocesses", "4", "--dist", "loadfile"
        command = [python, "-m", "pytest", "-q", *workers, *sys.argv[1:], *TESTS]
        sys.exit(subprocess.run(command, cwd=ROOT, env=os.environ | path).returncode)


if __name__ == "__main__":
    main()
