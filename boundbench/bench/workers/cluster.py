"""Run jobs on a Dask cluster. One task runs all the solvers of one problem, so on one host."""

import pickle
import secrets
import socket
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from boundbench.bench.workers.messages import Job, Reply, Turns
from boundbench.bench.workers.worker import Worker
from boundbench.errors import InputError
from boundbench.run import blank_run
from boundbench.stopping import Status
from boundbench.usercode.session import Session

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.1
# A job counts as crashed once `_MOST_DEATHS` Dask workers have died while running it.
_MOST_DEATHS = 2
_MOST_SUBMISSIONS = 20

Work = Job | Turns
Finished = tuple[Work, Reply]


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
    batches: Sequence[Sequence[Work]],
    earlier_hosts: Mapping[str, str],
    session: Session,
    output: Callable[[str], None],
) -> Generator[Finished, None, None]:
    """Yield each reply as it comes.

    If a Dask worker dies, its batch starts afresh on another, and yields its replies again.
    A problem that has stored runs goes back to the host in `earlier_hosts`, if that is there.
    """
    if not batches:
        return
    cluster = _ClusterRun(client, batches, session, output)
    try:
        cluster.submit_all(earlier_hosts)
        while cluster.futures:
            time.sleep(_POLL_SECONDS)
            # Listed before the queue is read, so that it holds all that these tasks sent.
            ended = [index for index, future in cluster.futures.items() if future.done()]
            yield from cluster.receive()
            for index in ended:
                yield from cluster.finish(index)
    finally:
        with suppress(Exception):
            client.cancel(list(cluster.futures.values()))
            cluster.queue.close()


class _ClusterRun:
    def __init__(
        self,
        client: Any,
        batches: Sequence[Sequence[Work]],
        session: Session,
        output: Callable[[str], None],
    ) -> None:
        from distributed import Queue

        self.client, self.session, self.output = client, session, output
        self.channel = f"boundbench-{secrets.token_hex(8)}"
        # Replies come one by one, so that Ctrl-C loses none that is finished.
        self.queue = Queue(self.channel, client=client)
        self.jobs = [dict(enumerate(batch)) for batch in batches]
        self.futures: dict[int, Any] = {}
        self.submissions: Counter[int] = Counter()
        # For each job, how often it was begun and never finished.
        self.unfinished: Counter[tuple[int, int]] = Counter()

    def submit_all(self, earlier_hosts: Mapping[str, str]) -> None:
        hosts = self.client.run(socket.gethostname, on_error="ignore") if earlier_hosts else {}
        for index, jobs in enumerate(self.jobs):
            home = earlier_hosts.get(jobs[0].problem.label)
            self._submit(index, [address for address, host in hosts.items() if host == home])

    def receive(self) -> Iterator[Finished]:
        try:
            if self.client.status != "running":
                raise ConnectionError
            items = self.queue.get(batch=True)
        except OSError:
            raise ConnectionError("lost the Dask scheduler; run again to resume") from None
        for index, position, message in map(pickle.loads, items):
            if isinstance(message, str):
                self.output(message)
            elif message is None:
                self.unfinished[index, position] += 1
            elif position in self.jobs[index]:
                self.unfinished[index, position] -= 1
                yield self.jobs[index][position], message

    def finish(self, index: int) -> Iterator[Finished]:
        """Submit a batch again if its worker died, as Dask fails every task that waited there."""
        from distributed import KilledWorker

        try:
            self.futures.pop(index).result()
        except KilledWorker:
            jobs = self.jobs[index]
            for position in list(jobs):
                if self.unfinished[index, position] >= _MOST_DEATHS:
                    yield jobs[position], _crashed(jobs.pop(position))
            if self.submissions[index] == _MOST_SUBMISSIONS:
                raise ConnectionError("the Dask workers keep dying; run again to resume") from None
            if jobs:
                self._submit(index, [])
        except Exception as error:
            raise ConnectionError(f"the cluster failed ({error!r}); run again") from error

    def _submit(self, index: int, preferred: list[str]) -> None:
        self.submissions[index] += 1
        key = f"{self.channel}-{index}-{self.submissions[index]}"
        task = _Batch(dict(self.jobs[index]), self.session, index, self.channel, key)
        placement = {"workers": preferred, "allow_other_workers": True} if preferred else {}
        self.futures[index] = self.client.submit(task, key=key, **placement)


def _crashed(job: Work) -> Reply:
    if isinstance(job, Turns):
        return Reply()
    problem, solver, repeat = job.name
    message = (
        "every Dask worker that began this run died, perhaps for lack of memory, or because its"
        " job on the cluster ran out of wall time"
    )
    run = blank_run(problem, None, solver, repeat)
    return Reply(replace(run, status=Status.CRASHED, message=message), reusable=False)


class _Batch:
    """An object and not arguments, so that Dask does not look for tasks inside the jobs."""

    def __init__(
        self, jobs: dict[int, Work], session: Session, index: int, channel: str, key: str
    ) -> None:
        self.jobs, self.session = jobs, session
        self.index, self.channel, self.key = index, channel, key

    def __call__(self) -> None:
        from distributed import Queue, get_client, get_worker

        host, queue = get_worker(), Queue(self.channel, client=get_client())

        def send(position: int | None, message: str | Reply | None) -> None:
            queue.put(pickle.dumps((self.index, position, message)))

        def cancelled() -> bool:
            # Dask cannot interrupt a running task, so the task looks for itself.
            task = host.state.tasks.get(self.key)
            return task is None or task.state == "cancelled"

        finished: list[tuple[Job, Reply]] = []
        try:
            with Worker(self.session, lambda printed: send(None, printed), cancelled) as worker:
                for position, job in self.jobs.items():
                    send(position, None)
                    reply = worker.ask(job.after(finished) if isinstance(job, Turns) else job)
                    send(position, reply)
                    if reply.fault:
                        break
                    if isinstance(job, Job):
                        finished.append((job, reply))
        finally:
            queue.close()
