"""Spreading independent tasks over any concurrent.futures.Executor."""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from threading import Thread
from typing import Any, TypeVar

from symseir.errors import InputError, SymseirError, import_extra
from symseir.expressions.numbers import within

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]  # what is being done, how much of it is, and of how much

MAX_JOBS = 256
_IN_FLIGHT = 64


def results_of(
    function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], executor: Executor | None
) -> Iterator[Result]:
    """In the order of the tasks, so that nothing depends on the number of workers."""
    if executor is None:
        yield from (function(*task) for task in tasks)
        return
    pending: deque[Future[Result]] = deque()
    try:
        for task in tasks:
            pending.append(executor.submit(function, *task))
            if len(pending) >= _IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except Exception as error:
        is_of_dask = type(error).__module__.partition(".")[0] == "distributed"
        if not (is_of_dask or isinstance(error, BrokenExecutor | CancelledError)):
            raise
        raise SymseirError(
            f"a worker or its cluster has gone ({type(error).__name__}), perhaps for lack of "
            "memory; run it again, or with fewer workers"
        ) from None
    finally:
        for future in pending:
            future.cancel()


def _end_with_parent() -> None:
    """A parent that is killed cannot shut its pool down."""

    def watch(parent: Any) -> None:
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)

    Thread(target=watch, args=[multiprocessing.parent_process()], daemon=True).start()


@contextmanager
def executor_for(jobs: int, scheduler: str | None) -> Iterator[Executor | None]:
    within(jobs, "--jobs", 1, MAX_JOBS)
    if scheduler is not None:
        distributed = import_extra("distributed", "cluster", "dask[distributed]")
        try:
            client = distributed.Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {scheduler} ({error}); check the address"
            ) from None
        with client:
            yield client.get_executor(pure=False)
    elif jobs > 1:
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _end_with_parent)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        yield None
