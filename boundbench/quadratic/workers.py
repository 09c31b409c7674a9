"""Worker processes that use one thread each, and end with their parent."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Task = TypeVar("Task", bound=tuple[Any, ...])
Result = TypeVar("Result")


@contextmanager
def in_workers(
    function: Callable[..., Result], tasks: Sequence[Task], jobs: int
) -> Iterator[Iterator[tuple[Task, Result]]]:
    """Yield an iterator of (task, function(*task)), in the order in which the tasks finish."""
    context = multiprocessing.get_context("spawn")
    # Workers exit when this pipe closes, as it does however this process ends.
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), context, _follow_parent, (lifeline,))
    with lifeline, pool, held_end:
        try:
            # Workers inherit the mask, so Ctrl-C reaches this process alone, even as they start.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            try:
                futures = {pool.submit(_on_one_thread, function, task): task for task in tasks}
            finally:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            yield ((futures[future], future.result()) for future in as_completed(futures))
        except BrokenProcessPool:
            raise ChildProcessError(
                "a worker process died; if memory ran out, try fewer --jobs"
            ) from None


def _follow_parent(lifeline: Connection) -> None:
    def exit_when_closed() -> None:
        lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=exit_when_closed, daemon=True).start()


def _on_one_thread(function: Callable[..., Result], task: tuple[Any, ...]) -> Result:
    # Set for each task, because it holds only for the libraries that are loaded by then.
    with threadpool_limits(1):
        return function(*task)
