"""Run a solver once under the referee, and check the point that it returns."""

import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from boundbench.bench.referee import counters as cell
from boundbench.bench.referee.answers import BadAnswerError, read_answer
from boundbench.bench.referee.counted_problem import counted_problem
from boundbench.bench.referee.counters import SharedCounters, out_of_iterations
from boundbench.bench.referee.iterations import iterations_of, with_settled_history
from boundbench.bench.referee.referee import Referee
from boundbench.bench.referee.trace import Trace, Tracer
from boundbench.bench.referee.varied import as_in_repeat
from boundbench.errors import describe_error, is_ctrl_c, traceback_of
from boundbench.problem import Problem, Vector
from boundbench.run import Run, blank_run
from boundbench.solvers.result import ExternalError, SolverFunction, SolverResult
from boundbench.stopping import LimitReached, Rules, Status, outside_the_box, stationarity
from boundbench.variation import START, variation_of

_LEAST_SECONDS_TO_DRAW = 60.0


def run_solver(
    problem: Problem,
    solver: SolverFunction,
    label: str,
    rules: Rules,
    counters: SharedCounters | None = None,
    *,
    interruptible: bool = False,
    keeps_history: bool = True,
    counts_children: bool = True,
    seconds: float | None = None,
    until: float | None = None,
    trace: Trace | None = None,
) -> Run:
    """Run `solver` once, in this process. `rules.seed` is the number of the repeat.

    `interruptible` takes a KeyboardInterrupt for the user's Ctrl-C, and not for the solver's error.
    `counts_children` adds the CPU time of this process's descendants.
    `seconds` and `until` end the run sooner than `rules` tells the solver. `until` is a number of
    evaluations of all kinds. `trace` is an empty one, to be filled.
    """
    counters = counters or SharedCounters.blank(problem.n)
    if not counts_children:
        counters.cpu_clock = time.process_time
    if variation_of(rules.vary).kind == START:
        # Drawing a start evaluates the problem, which may hang. The clocks start again below.
        counters.start(max(rules.time_limit, _LEAST_SECONDS_TO_DRAW))
    seen = as_in_repeat(problem, rules)
    referee = Referee(
        seen, rules, counters, keeps_history=keeps_history or rules.referee_stops, until=until
    )
    referee.tracer = Tracer(seen, trace) if trace else None
    counted, own_rules = counted_problem(referee), replace(rules)
    answer: object = None
    error: BaseException | None = None
    with _errors_in_callbacks(referee, interruptible) as swallowed:
        counters.start(seconds or rules.time_limit)
        referee.count_locally()
        try:
            answer = solver(counted, own_rules)
        except BaseException as raised:
            error = raised
        ended, ended_cpu = time.monotonic(), counters.cpu_clock()
    if os.getpid() != referee.owner:
        os._exit(error is not None)  # the solver's fork must not go on as a second referee
    referee.close(ended, ended_cpu)
    if referee.interrupted or (interruptible and is_ctrl_c(error)):
        raise error if isinstance(error, KeyboardInterrupt) else KeyboardInterrupt
    if ended > counters.deadline:
        counters.end(cell.OUT_OF_TIME)

    run = blank_run(problem.name, problem.n, label, rules.seed)
    run = _with_error(run, error) if error else _with_answer(run, answer, problem, rules)
    if swallowed and run.status != Status.SOLVED:
        run = _with_error(run, swallowed[0])
    if keeps_history and math.isnan(counters.cells[cell.START_F]):
        with suppress(Exception):
            counters.cells[cell.START_F] = problem.f(seen.x0)
    if referee.refusals > 1:
        run = replace(run, iterations=None)  # the solver kept counting past the end
    counts = isinstance(answer, SolverResult) and answer.counts_iterations and not answer.nit
    run = completed(run, counters, rules, ended_cpu, ended, counts=counts)
    if referee.tracer:
        _finish_trace(referee.tracer, referee, run, counts=counts)
    counters.close()
    if run.status == Status.SOLVED and not (run.f_evals or run.g_evals):
        return _with_unknown_cost(run, seen)
    return run


def completed(
    run: Run,
    counters: SharedCounters,
    rules: Rules,
    cpu: float,
    now: float,
    *,
    counts: bool = False,
) -> Run:
    """`run` with all that the referee saw. `counts` says that the solver counts its iterations."""
    counts = counts or counters.cells[cell.ITERATIONS] > 0
    run = replace(run, iterations=iterations_of(counters, run.iterations, counts=counts))
    run = counters.fill_in(_with_ending(run, counters, rules), cpu, now)
    return with_settled_history(run, rules.max_iterations, counts=counts)


def _finish_trace(tracer: Tracer, referee: Referee, run: Run, *, counts: bool) -> None:
    totals = referee.counts_so_far()
    is_stopped = referee.counters.cells[cell.ENDING] == cell.PASSED_TEST
    if counts or totals[cell.ITERATIONS]:
        tracer.finish(totals, run.x, run.iterations if is_stopped else None)
    elif run.iterations != 0:
        tracer.trace.say("made no call of count_iteration, so its trace is empty")


@contextmanager
def _errors_in_callbacks(referee: Referee, interruptible: bool) -> Iterator[list[BaseException]]:
    """Collect the first error in a function that C code calls, which Python can only print."""
    swallowed: list[BaseException] = []
    usual = sys.unraisablehook

    def hook(report: Any) -> None:
        error = report.exc_value
        if interruptible and is_ctrl_c(error):
            referee.interrupted = True
            referee.count_in_shared_memory()
        elif isinstance(error, LimitReached):
            pass
        elif "callback" not in (report.err_msg or ""):
            usual(report)
        elif not swallowed:
            swallowed.append(error)
            usual(report)

    sys.unraisablehook = hook
    try:
        yield swallowed
    finally:
        sys.unraisablehook = usual


def _with_error(run: Run, error: BaseException) -> Run:
    if isinstance(error, ExternalError):
        status, message, traceback = error.status, str(error), error.traceback
    else:
        status, message, traceback = Status.ERROR, describe_error(error), traceback_of(error)
    return replace(run, status=status, message=message, traceback=traceback, exception=error)


def _with_answer(run: Run, answer: object, problem: Problem, rules: Rules) -> Run:
    try:
        x, iterations, extras = read_answer(answer, problem.n)
        run = replace(run, x=x, iterations=iterations, extras=extras)
        if np.isfinite(x).all() and not outside_the_box(x, problem):
            f, gradient = problem.fg(x)
            gap = stationarity(x, gradient, problem.lower, problem.upper)
            run = replace(run, f=f, stationarity=gap)
    except BadAnswerError as error:
        return replace(run, message=str(error))
    except Exception as error:
        return _with_error(run, error)
    status, message = _verdict(run, x, answer, problem, rules)
    return replace(run, status=status, message=message)


def _with_ending(run: Run, counters: SharedCounters, rules: Rules) -> Run:
    """If the referee ended the run, its reason is the status, whatever the solver did next."""
    ending = counters.ending(rules)
    if ending is None:
        return run
    status, message = ending
    if status == Status.SOLVED and (run.iterations or 0) > rules.max_iterations:
        status, message = out_of_iterations(rules)
    if isinstance(run.exception, LimitReached) or status == Status.SOLVED:
        run = replace(run, traceback="", exception=None)
    return replace(run, status=status, message=message)


def _with_unknown_cost(run: Run, problem: Problem) -> Run:
    if run.x is None or np.array_equal(run.x, problem.x0):
        return run
    message = f"{run.message}, but no evaluation was counted, so its cost is not known"
    return replace(run, f_evals=None, g_evals=None, message=message)


def _verdict(
    run: Run, x: Vector, answer: object, problem: Problem, rules: Rules
) -> tuple[Status, str]:
    f, gap = run.f, run.stationarity
    if not np.isfinite(x).all():
        return Status.NON_FINITE, "the returned point holds NaN or infinity"
    if f is None or gap is None:
        return Status.INFEASIBLE, f"{outside_the_box(x, problem)}; clip the point"
    if not (math.isfinite(f) and math.isfinite(gap)):
        return Status.NON_FINITE, "f or its gradient is not finite at the returned point"
    spare = math.inf if run.iterations is None else rules.max_iterations - run.iterations
    if gap <= rules.tol and spare >= 0:
        return Status.SOLVED, f"the stationarity is within {rules.tol:g}"
    if spare <= 0:
        return out_of_iterations(rules)
    if isinstance(answer, SolverResult) and answer.failure is not None:
        return answer.failure, answer.message
    return Status.NOT_STATIONARY, f"the returned point has stationarity {gap:.2g} > {rules.tol:g}"
