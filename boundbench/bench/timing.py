"""A run's CPU time, from the times that it took in several rounds beside the other solvers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from boundbench.problem import Floats
from boundbench.run import COUNT_COLUMNS, History, Run, retimed

# A solved run that takes less than `SHORT_SECONDS` is timed by turns.
SHORT_SECONDS = 0.5
# On a busy machine a run may get only `_LEAST_SHARE` of the wall time, and still count as short.
_LEAST_SHARE = 0.2
# Where vectors lie in memory differs between two commands, which no further round would show.
# `_LEAST_UNCERTAINTY` is added to every uncertainty to allow for that.
_LEAST_UNCERTAINTY = 0.02


class Timing(NamedTuple):
    cpu_seconds: float
    eval_seconds: float
    cpu_uncertainty: float | None
    # `history` is None if the times in the run's own history only need scaling.
    history: History | None = None


def with_timing(run: Run, timing: Timing) -> Run:
    cpu, evaluating, uncertainty, history = timing
    history = history or (run.history and retimed(run.history, cpu / (run.cpu_seconds or np.nan)))
    return replace(
        run, cpu_seconds=cpu, eval_seconds=evaluating, cpu_uncertainty=uncertainty, history=history
    )


def seconds_to_repeat(run: Run) -> float:
    """What it costs to make a run again. A solver may wait for more than it computes."""
    if run.cpu_seconds is None:
        return np.inf
    return max(run.cpu_seconds, _LEAST_SHARE * (run.wall_seconds or 0.0))


def is_timed_by_turns(run: Run) -> bool:
    """Whether it was, and is short enough to be timed again beside a new solver."""
    return run.cpu_uncertainty is not None and seconds_to_repeat(run) < SHORT_SECONDS


def work_of(run: Run) -> tuple[object, ...]:
    """Two calls are the same run if these agree."""
    return run.status, run.iterations, *(getattr(run, count) for count in COUNT_COLUMNS)


def estimated_times(seconds: Floats) -> tuple[Floats, Floats]:
    """Each run's time and its uncertainty. `seconds` has a row a round, and NaN for a missed turn.

    A time is taken to be the run's own times the round's slowness. Tukey's median polish finds
    both, and so the ratios between the runs. The times are then the least with those ratios that
    give no run less than it ever took.
    """
    logs = np.log(seconds)
    is_known = ~np.isnan(logs)
    # One run alone says nothing of a round's slowness.
    is_shared = is_known.sum(axis=1, keepdims=True) > 1
    own = np.nanmedian(logs, axis=0)
    for _ in range(3):
        slowness = is_shared * np.nanmedian(logs - own, axis=1, keepdims=True)
        own = np.nanmedian(logs - slowness, axis=0)
    level = np.max(np.nanmin(logs, axis=0) - own)
    turns = is_known.sum(axis=0)
    squares = np.nansum((logs - slowness - own) ** 2, axis=0)
    standard_error = np.sqrt(squares / turns / np.where(turns > 1, turns - 1, np.nan))
    return np.exp(own + level), 2 * standard_error + _LEAST_UNCERTAINTY
