"""A steady CPU time for a short run, from making it again."""

import time
from collections.abc import Callable
from dataclasses import replace

from boundbench.bench.referee.counters import retimed
from boundbench.run import COUNT_COLUMNS, Run

# A solved run is made again until its two best times agree, or a budget is spent.
_STEADY_RATIO = 1.03
_MOST_TIMINGS = 24
_BUDGET_SECONDS = 0.5


def with_steady_time(first: Run, *ways: Callable[[], Run]) -> Run | None:
    """`first`, with the least time of several: noise from the machine only ever adds.

    Each of `ways` makes the run again, and the first that gives the same counts is used. The result
    is None if none does.
    """
    timings: list[Run] = []
    started = time.monotonic()
    for again in ways:
        while len(timings) < _MOST_TIMINGS:
            run = again()
            # A solver that is random, or remembers, did other work this time.
            if _work(run) != _work(first):
                break
            timings = sorted([*timings, run], key=_seconds)
            if _is_steady([first, *timings]) or time.monotonic() - started > _BUDGET_SECONDS:
                break
        if timings:
            break
    if not timings:
        return None
    # The first run's time already leaves out the history. Keep it if all the others were slower.
    if _seconds(timings[0]) > _STEADY_RATIO * _seconds(first):
        return first
    best = timings[0]
    factor = _seconds(best) / (_seconds(first) or 1.0)
    return replace(
        first,
        cpu_seconds=best.cpu_seconds,
        eval_seconds=best.eval_seconds,
        history=first.history and retimed(first.history, factor),
    )


def _is_steady(runs: list[Run]) -> bool:
    best, second, *_ = sorted(map(_seconds, runs))
    return second <= _STEADY_RATIO * best


def _seconds(run: Run) -> float:
    return run.cpu_seconds or 0.0


def _work(run: Run) -> tuple[object, ...]:
    return run.status, run.iterations, *(getattr(run, count) for count in COUNT_COLUMNS)
