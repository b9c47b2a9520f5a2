"""However a run is stopped, what it saved can be read and is not marked complete."""

import resource
import signal
import time

import pytest

from emulator import Result
from emulator.report import write_report

ENDLESS = ("run", "--out", "out", "--set", "frames=100000000")


def assert_readable(folder):
    result = Result(folder)
    assert result.summary["complete"] is False
    assert result.frames["frame"].tolist() == list(range(len(result.frames)))
    assert len(result.frames) and len(list(result.events()))
    assert write_report(folder).exists()
    return result


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_a_signal(spawn, tmp_path, number, status):
    process = spawn(*ENDLESS)
    summary = tmp_path / "out/summary.json"
    try:
        while process.poll() is None and not (
            summary.exists() and Result(summary.parent).summary["frames"] > 5
        ):
            time.sleep(0.05)
    finally:
        process.send_signal(number)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    result = assert_readable(summary.parent)
    assert number == signal.SIGKILL or result.summary["frames"] == len(result.frames)


def test_a_full_disk(spawn, tmp_path, emulate):
    emulate(frames=20)  # The limit must not meet the kernels' cache.
    limit = (600_000, 600_000)
    process = spawn(*ENDLESS, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit))
    errors = process.communicate()[1]
    assert (process.returncode, "Make room" in errors, "Traceback" in errors) == (2, True, False)
    assert_readable(tmp_path / "out")
    assert (tmp_path / "out/events.jsonl").read_bytes().endswith(b"\n")


def test_an_impossible_size_is_refused_under_a_memory_cap(spawn):
    sizes = ("ofdm.subcarriers=16384", "bs.antennas=1024", "ris.elements=65536")
    process = spawn(
        "run",
        *(f"--set={size}" for size in sizes),
        env={"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29)),
    )
    assert "and the limit is" in process.communicate()[1]
    assert process.returncode == 2
