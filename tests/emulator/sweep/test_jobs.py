from concurrent.futures import Future

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from emulator.sweep.jobs import Failure, InputFile, Job, Tally, WorkerLost, execute
from emulator.sweep.scheduling import run_jobs


@pytest.mark.parametrize(("failing", "status", "count"), [(7, "stopped", 5), (3, "failed", 3)])
def test_the_order_of_arrival_changes_nothing(rng, failing, status, count):
    outcomes = [Failure("broken") if n == failing else {"errors": n} for n in range(10)]
    for _ in range(30):
        tally = Tally(None, 10, lambda tally: tally["errors"].sum() >= 10)
        for replication in rng.permutation(10).tolist():
            tally.add(replication, outcomes[replication])
        assert (tally.status, tally["errors"].tolist()) == (status, list(range(count)))


def test_only_what_is_missing_is_taken():
    tally = Tally(None, 5)
    for replication in (0, 2, 3, 9):
        tally.add(replication, {})
    assert list(iter(tally.take, None)) == [1, 4]


def blas_threads(*_):
    return {"most": max(library["num_threads"] for library in threadpool_info())}


def test_a_task_has_one_thread_whatever_its_worker_has():
    with threadpool_limits(2):
        assert execute(Job(blas_threads, {}), 0) == {"most": 1}


def test_a_worker_refuses_another_version_or_a_changed_file(tmp_path):
    assert "Install 0.0.1" in execute(Job(blas_threads, {}, version="0.0.1"), 0).error
    (tmp_path / "log").write_text("new")
    job = Job(blas_threads, {}, {"file": InputFile(tmp_path / "log", "0" * 16)})
    assert "changed during the sweep" in execute(job, 0).error


class SuspiciousPool:
    """Like Dask, it loses every task that is out together with one that kills its worker."""

    def __init__(self):
        self.out, self.lost = {}, set()

    def capacity(self):
        return 4

    def submit(self, job, replication):
        future = Future()
        future.set_result({"value": replication})
        self.out[future] = job.settings["kills"]
        if any(self.out.values()):
            self.lost |= set(self.out)
        return future

    def outcome(self, future):
        del self.out[future]
        return WorkerLost("died") if future in self.lost else future.result()


def test_only_the_task_that_kills_its_worker_fails(tmp_path):
    jobs = [Job(blas_threads, {"point": n, "kills": n == 1}) for n in range(3)]
    tallies = [Tally(job, 5) for job in jobs]
    run_jobs(tmp_path, tallies, SuspiciousPool(), lambda: None, None)
    assert [tally.status for tally in tallies] == ["done", "failed", "done"]
    assert tallies[2]["value"].tolist() == [0, 1, 2, 3, 4]
