"""Threads, and workers that go missing."""

import os
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from types import SimpleNamespace

import flint
import pytest

import symseir
from symseir.codegen.emitter import emit
from symseir.codegen.loader import load_target
from symseir.running import workers
from symseir.running.workers import executor_for, results_of
from tests.support import bound_of

PARENT = """
import os, time
from symseir.running.workers import executor_for
if __name__ == "__main__":
    with executor_for(2, None) as pool:
        pool.submit(os.getpid).result()
        print("ready", flush=True)
        time.sleep(60)
"""


def test_no_thread_sees_a_compiled_module_before_it_has_run():
    source = "import time\ntime.sleep(1)\n" + emit(bound_of("sir", "euler"), "numba")
    load_target("", "numba")  # so that no thread waits for numba's own import

    def is_whole(delay):
        time.sleep(delay)
        return hasattr(load_target(source, "numba"), "solve")

    with ThreadPoolExecutor(2) as pool:
        assert all(pool.map(is_whole, [0, 0.4]))


def test_threads_leave_flints_precision_as_it_was():
    def work(k):
        method = symseir.Method([[], [f"0.{6180339887 + k}"]], ["0.1909830056", "0.8090169944"])
        return symseir.bound("sir", method.refined(300)).max_step

    before, interval = flint.ctx.prec, sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert all(pool.map(work, range(4)))
    finally:
        sys.setswitchinterval(interval)
    assert flint.ctx.prec == before


def test_a_worker_that_dies_gives_one_line():
    with executor_for(2, None) as pool, pytest.raises(symseir.SymseirError, match="has gone"):
        list(results_of(os._exit, [(1,)], pool))


def test_a_cluster_that_closes_gives_one_line():
    with one_worker() as cluster:

        def tasks():
            yield from [(0.5,)] * 9
            cluster.close()

        raises = pytest.raises(symseir.SymseirError, match="has gone")
        with executor_for(1, cluster.scheduler_address) as pool, raises:
            list(results_of(time.sleep, tasks(), pool))


def test_workers_end_when_their_parent_is_killed():
    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline().strip() == b"ready"
        parent.kill()
        # The workers share the pipe, so it ends only once they have.
        assert parent.communicate(timeout=10)[0] == b""


def one_worker():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    return LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options)


def test_a_cluster_without_a_worker_is_given_up(cli, monkeypatch):
    monkeypatch.setattr(workers, "SECONDS_WITHOUT_WORKERS", 1)
    with one_worker() as cluster:
        cluster.scale(0)
        cluster.sync(cluster._correct_state)
        done = cli("sweep", "sir", "--samples", 2, "--scheduler", cluster.scheduler_address)
    assert (done.status, done.out) == (1, "")
    assert done.err.endswith("no worker for 1 s; start one, and run it again\n")


class Failing(Executor):
    """It loses every second task."""

    count = 0

    def submit(self, function, *arguments):
        future, self.count = Future(), self.count + 1
        if self.count % 2:
            future.set_result(function(*arguments))
        else:
            future.set_exception(BrokenExecutor())
        return future


def test_rows_that_were_done_are_kept(cli, monkeypatch):
    monkeypatch.setattr("symseir.running.sweep._most_in_a_chunk", lambda _: 1)
    command = ("sweep", "sir", "--samples", 4, "--t-end", 5)
    whole = cli(*command).out.splitlines()
    monkeypatch.setattr(workers, "executor_for", lambda *_: Failing())
    done = cli(*command)
    rows = done.out.splitlines()
    assert (done.status, rows[1::2]) == (1, whole[1::2])
    assert ["it was not run" in row for row in rows[2::2]] == [True, True]
    assert done.err.endswith("are written, and 2 are marked as not run\n")


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    monkeypatch.setattr(workers, "sys", SimpleNamespace(platform="win32"))
    with executor_for(100, None) as pool:
        assert pool._max_workers == 61


def test_a_worker_imports_nothing_from_the_working_directory(write, tmp_path, monkeypatch):
    write("multiprocessing.py", "raise SystemExit(9)")
    monkeypatch.chdir(tmp_path)
    with executor_for(2, None) as pool:
        assert list(results_of(abs, [(-1,)], pool)) == [1]


def test_ctrl_c_ends_the_workers_without_waiting_for_their_tasks():
    with pytest.raises(KeyboardInterrupt), executor_for(2, None) as pool:
        tasks = [pool.submit(time.sleep, seconds) for seconds in (0, 30, 30)]
        tasks[0].result()
        raise KeyboardInterrupt
    assert all(task.cancelled() or task.exception() for task in tasks[1:])
