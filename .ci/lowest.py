"""Installs a wheel with the lowest versions that pyproject.toml allows, and uses it as a user does.

Run it with the oldest Python that the project supports, for which those versions have wheels.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

SCENARIO = """
frames: 20
channel: {model: file, file: h.mat}
ris:
  blocks: 4
  sensors: [{name: roof, file: roof.xlsx, timezone: Europe/Berlin, speedup: 1e6}]
"""
SWEEP = "replications: 2\nsweep: {user.power: [0 dBW, 10 dBW]}\n"
# A synthetic channel in MATLAB's v7.3 format, and a synthetic log in a workbook.
MAKE_INPUTS = r"""
import datetime, h5py, numpy, openpyxl
rng = numpy.random.default_rng(1)
with h5py.File("h.mat", "w", userblock_size=512) as file:
    for name, shape in {"direct": (2, 32), "user_ris": (8, 32), "ris_bs": (8, 2, 32)}.items():
        file[name] = numpy.rec.fromarrays(rng.normal(size=(2, *shape)), names="real,imag")
with open("h.mat", "r+b") as file:
    file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
book = openpyxl.Workbook()
book.active.append(["time", "temperature"])
for hour in range(4):
    book.active.append([datetime.datetime(2024, 3, 13, hour), 20.5 + hour])
book.save("roof.xlsx")
"""
ON_DASK = """
from algorithms import Bmp
from distributed import LocalCluster
from emulator import Parts
from emulator.sweep import sweep
parts = Parts(detector=lambda channel, **link: Bmp(channel, iterations=2, **link))
with LocalCluster(n_workers=1, processes=False, host="127.0.0.1", protocol="tcp",
                  dashboard_address="127.0.0.1:0") as cluster:
    assert sweep("sweep.yaml", "dask", parts=parts, scheduler=cluster.scheduler_address).complete
"""
IN_GYMNASIUM = """
import gymnasium
from gymnasium.utils.env_checker import check_env
check_env(gymnasium.make("emulator.gym:FrmLink-v0", scenario="file.yaml").unwrapped)
"""
COMMANDS = (
    "--help",
    "run --help",
    "--version",
    "list",
    "schema",
    "init first.yaml",
    "check first.yaml",
    "check file.yaml",
    "run first.yaml --set frames=20 --out first",
    "run file.yaml --out file",
    "sweep sweep.yaml --workers 1 --out sweep",
    "report first",
    "report sweep",
)


def lowest_versions() -> list[str]:
    """Return a pin for each dependency, and for each one of an extra that declares a minimum."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    oldest = project["requires-python"].removeprefix(">=")
    if oldest != "{}.{}".format(*sys.version_info):
        sys.exit(f"The lowest versions need the oldest Python: make lowest PYTHON=python{oldest}")
    if unbounded := [name for name in project["dependencies"] if ">=" not in name]:
        sys.exit(f"pyproject.toml: declare a minimum for {', '.join(unbounded)}")
    optional = project["optional-dependencies"]
    extras = [name for extra in optional if extra != "docs" for name in optional[extra]]
    return [
        name.replace(">=", "==") for name in [*project["dependencies"], *extras] if ">=" in name
    ]


def main() -> None:
    """Stop with the output of the first command that fails."""
    pins = lowest_versions()
    print("Lowest versions:", *pins, flush=True)
    environment = {k: v for k, v in os.environ.items() if not re.match("PYTHON|NUMBA_CACHE", k)}
    # With no zones from the system, as on Windows, they must come from a dependency.
    environment |= {"PYTHONTZPATH": "", "FRM_EMU_INSTALLED": "1"}
    with tempfile.TemporaryDirectory() as name:
        work, scripts = Path(name), Path(name, "venv/bin")

        def call(label: str, program: str, *arguments: str | Path) -> None:
            print(f"  {label}", flush=True)
            command = [scripts / program, *arguments]
            done = subprocess.run(
                command, cwd=work, env=environment, capture_output=True, text=True
            )
            if done.returncode or "Traceback" in done.stderr:
                sys.exit(f"{done.stdout}{done.stderr}{label}: failed at the lowest versions")

        venv.create(scripts.parent, symlinks=True, with_pip=True)
        call("install", "pip", "install", "--no-compile", "--prefer-binary", ROOT, *pins)
        call("write the inputs", "python", "-c", MAKE_INPUTS)
        (work / "file.yaml").write_text(SCENARIO)
        (work / "sweep.yaml").write_text(SCENARIO + SWEEP)
        tests = ROOT / "tests/test_shared_names.py"
        alone = ("--noconftest", "-c", os.devnull, "--rootdir", work, "-p", "no:cacheprovider")
        with ThreadPoolExecutor() as beside:
            names = beside.submit(call, "test the top-level names", "pytest", *alone, tests)
            for command in COMMANDS:
                call(f"frm-emu {command}", "frm-emu", *command.split())
            call("sweep on Dask", "python", "-c", ON_DASK)
            call("check the environment", "python", "-c", IN_GYMNASIUM)
            names.result()
        if json.loads((work / "file/summary.json").read_bytes())["user"]["ber"] != 0:
            sys.exit("A link with next to no noise has errors at the lowest versions")


if __name__ == "__main__":
    main()
