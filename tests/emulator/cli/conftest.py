import subprocess
import sys

import pytest


@pytest.fixture
def spawn(tmp_path):
    """Start the command as a process of its own, in an empty folder."""

    def start(*arguments, **options):
        command = [sys.executable, "-m", "emulator", *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, cwd=tmp_path, text=True, **pipes, **options)

    return start
