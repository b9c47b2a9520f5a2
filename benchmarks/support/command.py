"""The time and memory of one ``frm-emu`` command, in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple


class Cost(NamedTuple):
    """Wall-clock time, peak resident memory, and all that was printed."""

    seconds: float
    mebibytes: float
    printed: str


def cost(*arguments: str, **environment: str) -> Cost:
    """Run the command in an empty folder."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "emulator", *arguments],
            cwd=folder,
            env=os.environ | environment,
            stdout=output,
            stderr=output,
        )
        _, process.returncode, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        if process.returncode:
            raise RuntimeError(f"frm-emu {' '.join(arguments)} failed:\n{output.read()}")
        unit = 2**20 if sys.platform == "darwin" else 2**10
        return Cost(seconds, usage.ru_maxrss / unit, output.read())
