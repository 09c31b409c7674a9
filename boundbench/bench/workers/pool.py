"""Run jobs on this machine, in a few worker processes."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from queue import SimpleQueue

from boundbench.bench.workers.messages import Job, Result
from boundbench.bench.workers.worker import CancelledError, Crew
from boundbench.usercode.session import Session


def run_locally(
    batches: Sequence[Sequence[Job]],
    processes: int,
    session: Session,
    output: Callable[[str], None],
) -> Generator[tuple[Job, Result], None, None]:
    """Yield each result as it comes. A batch holds the jobs of one problem."""
    untouched = deque(deque(batch) for batch in batches)
    begun: list[deque[Job]] = []
    choosing, stopping = threading.Lock(), threading.Event()
    finished: SimpleQueue[tuple[Job, Result] | BaseException | None] = SimpleQueue()

    def work() -> None:
        """Stay with a loaded problem, then begin another, and last help with the longest."""
        batch: deque[Job] = deque()
        try:
            with Crew(session, output, stopping.is_set) as crew:
                while True:
                    with choosing:
                        if not batch and untouched:
                            begun.append(batch := untouched.popleft())
                        batch = batch or max(begun, key=len)
                        if not batch:
                            return
                        job = batch.popleft()
                    result = crew.ask(job)
                    finished.put((job, result))
                    if result.run is None:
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
