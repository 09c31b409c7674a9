"""Runs judged again from their histories: at a looser tolerance, or by Moré and Wild's test."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from boundbench.errors import InputError
from boundbench.metrics import RETURNED_PASSES
from boundbench.run import History, Origin, Rows, Run, by_origin, origin_of
from boundbench.stopping import Rules, Status
from boundbench.variation import START, variation_of

# `History.passes` starts at this power of ten.
_LOOSEST = 3
# The solver came to an end by itself, within the limits and at a feasible point with finite f.
_RETURNED = (Status.SOLVED, Status.STALLED, Status.NOT_STATIONARY)
_AT_A_LIMIT = (Status.ITERATION_LIMIT, Status.EVALUATION_LIMIT, Status.TIME_LIMIT)
_USUAL_VALUE_TOL = 1e-3


class _AtTolerance(Origin):
    """The origin of runs for which the user has chosen the test on the stationarity."""


def usual_value_tol(runs: Sequence[Run]) -> float | None:
    """An inexact gradient may never pass a tight tolerance, so such runs are judged by f."""
    origins = by_origin(runs)
    kinds = {variation_of(origin.vary) for origin in origins}
    if len(kinds) != 1 or any(isinstance(origin, _AtTolerance) for origin in origins):
        return None
    return _USUAL_VALUE_TOL if kinds.pop().is_inexact and not without_history(runs) else None


def without_history(runs: Sequence[Run]) -> Run | None:
    """A run that has no history, and should have. A run that never began needs none."""
    lacking = [run for run in runs if run.history is None]
    for run in lacking:
        began = run.status == Status.SOLVED or run.f_evals or run.g_evals or run.line is not None
        if began or len(lacking) == len(runs):
            return run
    return None


def check_histories(runs: Sequence[Run], purpose: str) -> None:
    if run := without_history(runs):
        raise InputError(
            f"{purpose} needs each run's history, and there is none for {run.solver} on "
            f"{run.problem}: a table has none, nor have runs that an earlier version stored; "
            "run them again"
        )


def exact_tolerances(rules: Rules, loosest: float) -> list[float]:
    """The powers of ten from `loosest` down, and last the runs' own tolerance."""
    powers = (float(f"1e{power}") for power in range(_LOOSEST, -324, -1))
    return [*(tol for tol in powers if rules.tol < tol <= loosest), rules.tol]


def at_tolerance(runs: Sequence[Run], tol: float) -> list[Run]:
    """The runs as they would have ended at the looser tolerance `tol`."""
    if isinstance(tol, bool) or not isinstance(tol, Real) or not 0 < tol < math.inf:
        raise InputError(f"the tolerance must be a positive, finite number, not {tol!r}")
    judged = {
        origin: iter(_origin_at_tolerance(origin, group, tol))
        for origin, group in by_origin(runs).items()
    }
    return [next(judged[origin_of(run)]) for run in runs]


def _origin_at_tolerance(origin: Origin, runs: list[Run], tol: float) -> list[Run]:
    rules = origin.rules
    origin = _AtTolerance(**vars(origin)) if variation_of(origin.vary).is_inexact else origin
    if rules and math.isclose(tol, rules.tol):
        return [replace(run, origin=origin) for run in runs]
    if rules and tol < rules.tol:
        raise InputError(
            f"the tolerance {tol:g} is tighter than the runs' own, {rules.tol:g}; run them again"
        )
    check_histories(runs, "another tolerance")
    power = round(math.log10(tol))
    exact = float(f"1e{power}")
    if power > _LOOSEST or not math.isclose(tol, exact):
        raise InputError(
            f"the histories are not exact at the tolerance {tol:g}; "
            f"give a power of ten up to {10**_LOOSEST}, such as {10.0 ** min(power, _LOOSEST):g}"
        )
    if rules:
        note = f"The runs were made at the tolerance {rules.tol:g}, and are judged at {exact:g}."
        origin = replace(origin, rules=replace(rules, tol=exact), notes=[*origin.notes, note])
    return [replace(_at_tolerance(run, exact), origin=origin) for run in runs]


def _at_tolerance(run: Run, tol: float) -> Run:
    if run.history is not None:
        passed = run.history.passes["stationarity"] <= tol
        if passed.any():
            return _ended_at(run, run.history, run.history.passes[passed.argmax()])
    if run.status == Status.SOLVED and (run.stationarity or 0) > tol:
        raise InputError(
            f"the tolerance {tol:g} is tighter than that of {run.solver} on {run.problem}; "
            "run it again"
        )
    # A solver without derivatives leaves no stationarity in its history, but its end is judged.
    if run.status in _RETURNED and run.stationarity is not None and run.stationarity <= tol:
        return replace(run, status=Status.SOLVED, message="")
    return run


def by_value(
    runs: Sequence[Run], tol: float, best: Mapping[str, float] | None = None
) -> tuple[list[Run], float]:
    """The runs as ended at their first f ≤ f_L + tol·(f(x0) − f_L), and how exact that is.

    f_L is the least value that any of `runs` found from the same start, or the problem's value in
    `best` if that is lower. Where a history is thinned, a run may have passed earlier than it
    shows: the second result bounds the factor in evaluations. Each run gets an extra that says
    whether the point at which it ended passes too.
    """
    if isinstance(tol, bool) or not isinstance(tol, Real) or not 0 < tol < 1:
        raise InputError(f"the tolerance on f must lie between 0 and 1, not {tol!r}")
    check_histories(runs, "the test on f")
    lowest = least_values(runs)
    starts = {
        from_start(run): run.history.start_f
        for run in reversed(runs)
        if run.history and not math.isnan(run.history.start_f)
    }
    judged, overcount = [], 1.0
    for run in runs:
        least = min(lowest[from_start(run)], (best or {}).get(run.problem, math.inf))
        target = least + tol * max(starts.get(from_start(run), math.nan) - least, 0)
        ended, factor = _at_value(run, target)
        # Where a limit left a run no point to return, its f is the best that it saw.
        has_point = run.status in (*_RETURNED, *_AT_A_LIMIT) and run.f is not None
        passes = ended.status == Status.SOLVED and has_point and (run.f or 0) <= target
        judged.append(replace(ended, extras=ended.extras | {RETURNED_PASSES: int(passes)}))
        overcount = max(overcount, factor)
    return judged, overcount


def from_start(run: Run) -> tuple[str, int]:
    """The same for the runs that solve one problem from one start."""
    return run.problem, run.repeat if origin_of(run).vary.startswith(START) else 0


def least_values(runs: Sequence[Run]) -> dict[tuple[str, int], float]:
    """For each problem and start, the least finite f that any run saw at a feasible point, or ∞."""
    lowest: dict[tuple[str, int], float] = defaultdict(lambda: math.inf)
    for run in runs:
        lowest[from_start(run)] = min(lowest[from_start(run)], least_value(run))
    return lowest


def least_value(run: Run) -> float:
    values = np.array([_final_value(run)])
    if run.history is not None:
        values = np.append(values, run.history.progress["f"])
    return float(values[np.isfinite(values)].min(initial=math.inf))


def _at_value(run: Run, target: float) -> tuple[Run, float]:
    history = run.history
    if history is not None and (passed := history.progress["f"] <= target).any():
        first = int(passed.argmax())
        counts = history.progress["f_evals"]
        # It passed after the row before, at the earliest.
        factor = counts[first] / (counts[first - 1] + 1) if history.thinned and first else 1
        return _ended_at(run, history, history.progress[first]), float(factor)
    if _final_value(run) <= target:
        return replace(run, status=Status.SOLVED, message=""), 1
    if run.status not in (Status.SOLVED, Status.NOT_STATIONARY):
        return run, 1
    return replace(run, status=Status.FAILED, message=f"f stayed above {target:.10g}"), 1


def _final_value(run: Run) -> float:
    """The referee's own f at the end, as a solver may never have asked for it."""
    return run.f if run.status in _RETURNED and run.f is not None else math.nan


def _ended_at(run: Run, history: History, row: np.void) -> Run:
    """The run as solved at `row`. What was recorded of its end alone is no longer known."""

    def whole(name: str) -> int | None:
        return None if math.isnan(row[name]) else int(row[name])

    def real(name: str) -> float | None:
        return None if math.isnan(row[name]) else float(row[name])

    def so_far(rows: Rows) -> Rows:
        earlier = (rows["f_evals"] <= row["f_evals"]) & (rows["g_evals"] <= row["g_evals"])
        return rows.compress(earlier)

    return Run(
        problem=run.problem,
        n=run.n,
        solver=run.solver,
        status=Status.SOLVED,
        iterations=whole("iterations"),
        f_evals=whole("f_evals"),
        g_evals=whole("g_evals"),
        cpu_seconds=real("cpu_seconds"),
        f=real("f"),
        stationarity=real("stationarity"),
        hv_evals=whole("hv_evals"),
        h_evals=whole("h_evals"),
        repeat=run.repeat,
        cpu_uncertainty=run.cpu_uncertainty,
        origin=run.origin,
        history=replace(history, progress=so_far(history.progress), passes=so_far(history.passes)),
    )
