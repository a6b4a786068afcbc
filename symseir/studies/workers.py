"""Spreading independent tasks over any concurrent.futures.Executor."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from symseir.errors import InputError, import_extra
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
    finally:
        for future in pending:
            future.cancel()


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
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        yield None
