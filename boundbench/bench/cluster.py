"""Run jobs on a Dask cluster. One task runs all the solvers of one problem, so on one host."""

import pickle
import secrets
import socket
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from boundbench.bench.job import Job, Result
from boundbench.bench.worker import Worker
from boundbench.errors import InputError

_CONNECT_SECONDS = 10


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask: install boundbench with its extra, [dask]"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None


def run_on_cluster(
    client: Any,
    batches: Sequence[Sequence[Job]],
    earlier_hosts: Mapping[str, str],
    output: Callable[[str], None],
) -> Generator[tuple[Job, Result], None, None]:
    """Yield each result as it comes.

    If a Dask worker dies, its batch starts afresh on another, and yields its results again.
    A problem that has stored runs goes back to the host in `earlier_hosts`, if that is there.
    """
    from distributed import KilledWorker

    inbox: SimpleQueue[tuple[int, Any]] = SimpleQueue()
    channel = f"boundbench-{secrets.token_hex(8)}"
    client.subscribe_topic(channel, lambda event: inbox.put(pickle.loads(event[1])))
    hosts = client.run(socket.gethostname, on_error="ignore") if earlier_hosts else {}
    futures = []
    for index, batch in enumerate(batches):
        home = earlier_hosts.get(batch[0].problem.label)
        preferred = [address for address, host in hosts.items() if host == home]
        placement = {"workers": preferred, "allow_other_workers": True} if preferred else {}
        key = f"{channel}-{index}"
        task = _Batch(tuple(batch), index, channel, key)
        futures.append(client.submit(task, key=key, **placement))
        futures[-1].add_done_callback(lambda _, index=index: inbox.put((index, None)))

    open_batches = {index: dict[int, Result]() for index in range(len(batches))}
    try:
        while open_batches:
            try:
                index, news = inbox.get(timeout=1)
            except Empty:
                if client.status != "running":
                    raise ConnectionError("lost the Dask scheduler; run again to resume") from None
                continue
            if isinstance(news, str):
                output(news)
            elif index in open_batches and news is not None:
                position, result = news
                open_batches[index][position] = result
                yield batches[index][position], result
            elif index in open_batches:
                heard = open_batches.pop(index)
                try:
                    results = futures[index].result()
                except KilledWorker:
                    results = [Result(None, "every Dask worker that took it died")]
                except Exception as error:
                    raise ConnectionError(f"the cluster failed ({error!r}); run again") from error
                futures[index].release()
                # A task's return value is the last word: its news may be late, or lost.
                for position, result in enumerate(results):
                    if position not in heard or repr(heard[position]) != repr(result):
                        yield batches[index][position], result
    finally:
        with suppress(Exception):
            client.cancel(futures)


class _Batch:
    """An object and not arguments, so that Dask does not look for tasks inside the jobs."""

    def __init__(self, jobs: tuple[Job, ...], index: int, channel: str, key: str) -> None:
        self.jobs, self.index, self.channel, self.key = jobs, index, channel, key

    def __call__(self) -> list[Result]:
        from distributed import get_worker

        host = get_worker()

        def tell(news: object) -> None:
            host.log_event(self.channel, pickle.dumps((self.index, news)))

        def cancelled() -> bool:
            # Dask cannot interrupt a running task, so the task looks for itself.
            task = host.state.tasks.get(self.key)
            return task is None or task.state == "cancelled"

        results: list[Result] = []
        with Worker(tell, cancelled) as worker:
            for job in self.jobs:
                results.append(worker.run(job))
                if results[-1].run is None:
                    break
                if not job.keep_x:  # the scheduler keeps its events, so none may be large
                    tell((len(results) - 1, results[-1]))
        return results
