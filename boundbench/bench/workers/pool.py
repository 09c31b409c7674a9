"""Run jobs on this machine, in a few worker processes."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from queue import SimpleQueue
from typing import Any, Generic, TypeVar, cast

from boundbench.bench.workers.messages import Call, Job, Reply, Turns
from boundbench.bench.workers.worker import CancelledError, Worker
from boundbench.support.terminal import note
from boundbench.usercode.session import Session

Work = TypeVar("Work", Job | Turns, Call)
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


class _Batch(Generic[Work]):
    """The work on one problem, which several threads may share."""

    def __init__(self, work: Iterable[Work]) -> None:
        self.waiting: deque[Any] = deque(work)
        self.running = 0
        self.finished: list[tuple[Job, Reply]] = []

    def __len__(self) -> int:
        """How much can be begun now. The thread that finishes the last job goes on to the turns."""
        is_held = self.running and self.waiting and isinstance(self.waiting[0], Turns)
        return 0 if is_held else len(self.waiting)

    def take(self) -> Any:
        request = self.waiting.popleft()
        self.running += isinstance(request, Job)
        return request.after(self.finished) if isinstance(request, Turns) else request

    def finish(self, request: Work, reply: Reply) -> None:
        if isinstance(request, Job):
            self.running -= 1
            self.finished.append((request, reply))
        if reply.fault:
            self.waiting.clear()
        if not self.waiting:
            self.finished.clear()


def run_locally(
    batches: Sequence[Sequence[Work]],
    processes: int,
    session: Session,
    output: Callable[[str], None],
) -> Generator[tuple[Work, Reply], None, None]:
    """Yield each reply as it comes. A batch holds the jobs of one problem."""
    untouched = deque(map(_Batch[Work], batches))
    begun: list[_Batch[Work]] = []
    choosing, stopping = threading.Lock(), threading.Event()
    finished: SimpleQueue[tuple[Work, Reply] | BaseException | None] = SimpleQueue()

    def work() -> None:
        """Finish the problem that is loaded, then begin another, and at last share the longest."""
        batch = _Batch[Work]([])
        try:
            with Worker(session, output, stopping.is_set) as worker:
                while True:
                    with choosing:
                        if not batch and untouched:
                            begun.append(batch := untouched.popleft())
                        batch = batch or max(begun, key=len)
                        if not batch:
                            return
                        request = batch.take()
                    reply = worker.ask(request)
                    finished.put((request, reply))
                    with choosing:
                        batch.finish(request, reply)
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
