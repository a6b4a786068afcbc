"""Spreading independent tasks over any concurrent.futures.Executor."""

import logging
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from threading import Thread
from typing import Any, TypeVar

from symseir.errors import InputError, SymseirError, import_extra
from symseir.expressions.numbers import within

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]  # what is being done, how much of it is, and of how much

MAX_JOBS, MOST_ON_WINDOWS = 256, 61
SECONDS_WITHOUT_WORKERS = 30
_IN_FLIGHT = 64


class WorkersLost(SymseirError):
    """`later` has the results that were done out of turn, by the place of their task.

    A caller may leave what it has made of all the results in `kept`.
    """

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.later: dict[int, Any] = {}
        self.kept: Any = None


def results_of(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], executor: Executor | None
) -> Iterator[Result]:
    """In the order of the tasks, so that nothing depends on the number of workers."""
    if executor is None:
        yield from (function(*task) for task in tasks)
        return
    pending: dict[int, Future[Result]] = {}
    try:
        for k, task in enumerate(tasks):
            with _losses():
                pending[k] = executor.submit(function, *task)
            if len(pending) >= _IN_FLIGHT:
                yield _first_of(pending, executor)
        while pending:
            yield _first_of(pending, executor)
    except WorkersLost as error:
        done = ((k, x) for k, x in pending.items() if x.done() and not x.cancelled())
        error.later = {k: x.result() for k, x in done if x.exception() is None}
        raise
    finally:
        for future in pending.values():
            future.cancel()


def _first_of(pending: dict[int, Future[Result]], executor: Executor) -> Result:
    k, last_seen = min(pending), time.monotonic()
    while not (pending[k].done() or wait([pending[k]], timeout=1).done):
        if _has_workers(executor):
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > SECONDS_WITHOUT_WORKERS:
            raise WorkersLost(
                f"the cluster has had no worker for {SECONDS_WITHOUT_WORKERS} s; start one, and "
                "run it again"
            )
    with _losses():
        result = pending[k].result()
    del pending[k]
    return result


def _has_workers(executor: Executor) -> bool:
    """Dask waits for ever for a new one. Its executor has no public way to its client."""
    if not _is_of_dask(executor) or (client := getattr(executor, "_client", None)) is None:
        return True
    with suppress(Exception):  # the scheduler may have gone too
        return client.status == "running" and bool(client.nthreads())
    return False


def _is_of_dask(thing: object) -> bool:
    return type(thing).__module__.partition(".")[0] == "distributed"


@contextmanager
def _losses() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not (_is_of_dask(error) or isinstance(error, BrokenExecutor | CancelledError)):
            raise
        raise WorkersLost(
            f"a worker or its cluster has gone ({type(error).__name__}), perhaps for lack of "
            "memory; run it again, or with fewer workers"
        ) from None


def _end_with_parent() -> None:
    """A parent that is killed cannot shut its pool down. Ctrl-C is the parent's to act on."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch(parent: Any) -> None:
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)

    Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()


def executor_for(jobs: int, scheduler: str | None) -> AbstractContextManager[Executor | None]:
    within(jobs, "--jobs", 1, MAX_JOBS)
    if scheduler is not None:
        return _cluster(scheduler)
    return _pool(jobs) if jobs > 1 else nullcontext()


@contextmanager
def _cluster(scheduler: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", "cluster", "dask[distributed]")
    with ExitStack() as stack:
        logging.disable()  # Dask logs a traceback for each loss, of which we tell in one line
        stack.callback(logging.disable, logging.NOTSET)
        try:
            client = distributed.Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {scheduler} ({error}); check the address"
            ) from None
        yield stack.enter_context(client).get_executor(pure=False)


@contextmanager
def _pool(jobs: int) -> Iterator[Executor]:
    jobs = min(jobs, MOST_ON_WINDOWS) if sys.platform == "win32" else jobs
    with ExitStack() as stack:
        if "PYTHONSAFEPATH" not in os.environ:  # or a worker imports from the working directory
            os.environ["PYTHONSAFEPATH"] = "1"
            stack.callback(os.environ.pop, "PYTHONSAFEPATH")
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _end_with_parent)
        stack.callback(pool.shutdown, cancel_futures=True)
        others = set(multiprocessing.active_children())
        try:
            yield pool
        except KeyboardInterrupt:  # or the shutdown would wait for the tasks that are queued
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
