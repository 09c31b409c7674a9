"""Time the solvers of one problem by turns, so that they meet the same speed of the machine."""

import math
from collections.abc import Callable

import numpy as np

from boundbench.bench.timing import (
    SHORT_SECONDS,
    Timing,
    estimated_times,
    seconds_to_repeat,
    with_timing,
    work_of,
)
from boundbench.bench.workers.messages import Reply, Turn, Turns
from boundbench.run import Run

# There are from `_LEAST_ROUNDS` to `_MOST_ROUNDS` rounds. They end as soon as no time has an
# uncertainty above `_SURE`.
_LEAST_ROUNDS, _MOST_ROUNDS, _SURE = 3, 11, 0.06
# After its second turn, a run takes another only if all its turns fit in `_SECONDS_FOR_A_RUN`.
_SECONDS_FOR_A_RUN = 0.4
# A first call that took `_DISTORTED` times as long as the turns was slow in one part, which scaling
# cannot undo. A user's code may also import or compile something in that call, so it has the lower
# factor `_DISTORTED_IN_USERS_CODE`.
_DISTORTED, _DISTORTED_IN_USERS_CODE = 2.0, 1.1


def time_by_turns(turns: Turns, ask: Callable[[Turn], Reply]) -> Reply:
    """A run whose solver fails, hangs or does other work in a turn gets no timing."""
    # `calls` has the calls of each run that has not failed, by its index in `turns.runs`.
    calls: dict[int, list[Run]] = {index: [] for index in range(len(turns.runs))}
    unrepeated = []
    core = None

    def take_turn(index: int, *, keeps_history: bool = False) -> Run | None:
        nonlocal core
        job, run = turns.runs[index]
        reply = ask(Turn(job, work_of(run), keeps_history, core))
        core = reply.value
        if not reply.repeats_itself:
            unrepeated.append(job.solver.label)
        return reply.run

    timings: dict[int, Timing] = {}
    for number in range(_MOST_ROUNDS):
        playing = [index for index, each in calls.items() if _has_a_turn(each)]
        if number >= _LEAST_ROUNDS and all(
            (timings[i].cpu_uncertainty or 0) <= _SURE for i in playing
        ):
            break
        # Each solver leads a round in turn, in case the order matters.
        for index in np.roll(playing, -number).tolist():
            if call := take_turn(index):
                calls[index].append(call)
            else:
                del calls[index]
        timings = dict(zip(calls, _timings(list(calls.values())), strict=True))

    for index, timing in timings.items():
        job, run = turns.runs[index]
        most = _DISTORTED_IN_USERS_CODE if job.has_users_code else _DISTORTED
        is_distorted = (run.cpu_seconds or 0) > most * timing.cpu_seconds
        if is_distorted and (call := take_turn(index, keeps_history=True)):
            timings[index] = timing._replace(history=with_timing(call, timing).history)
    named = {job.name: timings.get(index) for index, (job, _) in enumerate(turns.runs)}
    return Reply(timings=named, unrepeated=unrepeated)


def _has_a_turn(calls: list[Run]) -> bool:
    """A run that proves long gets one, which has served to leave out its compiling."""
    seconds = min(map(seconds_to_repeat, calls), default=0.0)
    if len(calls) < 2:
        return seconds < 2 * SHORT_SECONDS
    return (len(calls) + 1) * seconds <= _SECONDS_FOR_A_RUN


def _timings(calls: list[list[Run]]) -> list[Timing]:
    if not calls:
        return []
    seconds = np.full((max(map(len, calls)), len(calls)), math.nan)
    for column, each in enumerate(calls):
        seconds[: len(each), column] = [call.cpu_seconds for call in each]
    times, uncertainties = (each.tolist() for each in estimated_times(seconds))
    # Each part takes its least time, since a call may be slow in its evaluations or outside them.
    evaluating = [min(call.eval_seconds or 0 for call in each) for each in calls]
    shares = (evaluating / np.nanmin(seconds, axis=0)).tolist()
    return [
        Timing(time, share * time, None if math.isnan(uncertainty) else round(uncertainty, 3))
        for time, share, uncertainty in zip(times, shares, uncertainties, strict=True)
    ]
