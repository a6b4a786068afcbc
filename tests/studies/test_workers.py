"""Threads, and workers that go missing."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import flint
import pytest

import symseir
from symseir.codegen.emitter import emit
from symseir.codegen.loader import load_target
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
    from distributed import LocalCluster

    options = {
        "processes": False,
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": None,
    }
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:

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
