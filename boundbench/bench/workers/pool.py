"""Run jobs on this machine, in a few worker processes."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from queue import SimpleQueue
from typing import Any, TypeVar, cast

from boundbench.bench.workers.messages import Call, Job, Reply
from boundbench.bench.workers.worker import CancelledError, Worker
from boundbench.support.terminal import note
from boundbench.usercode.session import Session

Work = TypeVar("Work", Job, Call)
Task = TypeVar("Task", bound=tuple[Any, ...])


def call_in_workers(
    function: Callable[..., Any], tasks: Sequence[Task], processes: int
) -> Generator[tuple[Task, Any], None, None]:
    """Yield each task with `function(*task)`, as they finish. Closing this stops the workers."""
    batches = [[Call(function, task)] for task in tasks]
    with closing(run_locally(batches, processes, Session(), note)) as replies:
        for call, reply in replies:
            if reply.fault:
                raise ChildProcessError(f"a worker process failed: {reply.fault}")
            yield cast(Task, call.arguments), reply.value


def run_locally(
    batches: Sequence[Sequence[Work]],
    processes: int,
    session: Session,
    output: Callable[[str], None],
) -> Generator[tuple[Work, Reply], None, None]:
    """Yield each reply as it comes. A batch holds the jobs of one problem."""
    untouched = deque(deque(batch) for batch in batches)
    begun: list[deque[Work]] = []
    choosing, stopping = threading.Lock(), threading.Event()
    finished: SimpleQueue[tuple[Work, Reply] | BaseException | None] = SimpleQueue()

    def work() -> None:
        """Finish the problem that is loaded, then begin another, and at last share the longest."""
        batch: deque[Work] = deque()
        try:
            with Worker(session, output, stopping.is_set) as worker:
                while True:
                    with choosing:
                        if not batch and untouched:
                            begun.append(batch := untouched.popleft())
                        batch = batch or max(begun, key=len)
                        if not batch:
                            return
                        job = batch.popleft()
                    reply = worker.ask(job)
                    finished.put((job, reply))
                    if reply.fault:
                        with choosing:
                            batch.clear()
        except CancelledError:
            pass
        except BaseException as error:
            finished.put(error)
        finally:
            finished.put(None)

    count = min(processes, sum(map(len, batches)))
    threads = [threading.Thread(target=work, daemon=True) for _ in range(count)]
    for thread in threads:
        thread.start()
    try:
        while count:
            item = finished.get()
            if isinstance(item, BaseException):
                raise item
            if item is None:
                count -= 1
            else:
                yield item
    finally:
        stopping.set()
        for thread in threads:
            thread.join()
