"""Time the solvers of one problem by turns, so that they meet the same speed of the machine."""

import math
from collections.abc import Callable

import numpy as np

from boundbench.bench.timing import (
    Timing,
    estimated_times,
    seconds_to_repeat,
    with_timing,
    work_of,
)
from boundbench.bench.workers.messages import Reply, Turn, Turns
from boundbench.run import Run

_LEAST_ROUNDS, _MOST_ROUNDS = 2, 5
# After the least number of rounds, a run takes a further turn only within this much time in all.
_SECONDS_FOR_A_RUN = 0.5
# A first call that took this many times as long has compiled, and its history cannot be scaled.
_DISTORTED = 2.0


def time_by_turns(turns: Turns, ask: Callable[[Turn], Reply]) -> Reply:
    """A run whose solver fails, hangs or does other work in a turn gets no timing."""
    calls: list[list[Run]] = [[] for _ in turns.runs]
    failed: set[int] = set()
    unrepeated = []

    def turn(index: int, *, keeps_history: bool = False) -> Run | None:
        job, run = turns.runs[index]
        reply = ask(Turn(job, work_of(run), keeps_history))
        if not reply.repeats_itself:
            unrepeated.append(job.solver.label)
        return reply.run if reply.run and reply.run.cpu_seconds else None

    for number in range(_MOST_ROUNDS):
        playing = [i for i, each in enumerate(calls) if i not in failed and _has_a_turn(each)]
        # Each solver leads a round in turn, in case the order matters.
        for index in np.roll(playing, -number).tolist():
            if call := turn(index):
                calls[index].append(call)
            else:
                failed.add(index)

    timings: dict[tuple[str, str, int], Timing | None] = {job.name: None for job, _ in turns.runs}
    timed = [index for index in range(len(calls)) if index not in failed]
    for index, timing in zip(timed, _timings([calls[i] for i in timed]), strict=True):
        job, first = turns.runs[index]
        is_distorted = (first.cpu_seconds or 0) > _DISTORTED * timing.cpu_seconds
        if is_distorted and (call := turn(index, keeps_history=True)):
            timing = timing._replace(history=with_timing(call, timing).history)
        timings[job.name] = timing
    return Reply(timings=timings, unrepeated=unrepeated)


def _has_a_turn(calls: list[Run]) -> bool:
    if len(calls) < _LEAST_ROUNDS:
        return True
    return (len(calls) + 1) * min(map(seconds_to_repeat, calls)) <= _SECONDS_FOR_A_RUN


def _timings(calls: list[list[Run]]) -> list[Timing]:
    if not calls:
        return []
    seconds = np.full((max(map(len, calls)), len(calls)), math.nan)
    for column, each in enumerate(calls):
        seconds[: len(each), column] = [call.cpu_seconds for call in each]
    times, uncertainties = estimated_times(seconds)
    # A wait during an evaluation can only raise the evaluations' share of a call.
    shares = [min((c.eval_seconds or 0) / (c.cpu_seconds or 1) for c in each) for each in calls]
    return list(map(Timing, times.tolist(), (shares * times).tolist(), uncertainties.tolist()))
