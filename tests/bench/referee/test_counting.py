"""The count holds wherever a solver evaluates: in copies, forks, pools and C code."""

import copy
import ctypes
import math
import multiprocessing
import os
import pickle
import threading
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import psutil
import pytest

import boundbench as bb
from boundbench.run import lacked_cpu
from tests.helpers import bowl

BEST = [1, 0.5, -1]


def value_at_start(problem):
    return problem.f(problem.x0)


def copies(problem, rules):
    for twin in (copy.copy(problem), copy.deepcopy(problem), pickle.loads(pickle.dumps(problem))):
        twin.fg(twin.x0)
    return BEST


def forks(problem, rules):
    children = []
    for _ in range(4):
        if (child := os.fork()) == 0:
            for _ in range(2000):
                problem.f(problem.x0)
            return BEST  # and the child must not go on as a second worker
        children.append(child)
    for child in children:
        os.waitpid(child, 0)
    return BEST


def pools(problem, rules):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert list(pool.map(value_at_start, [problem] * 5)) == [15.75] * 5
    return BEST


def overruns_in_a_pool(problem, rules):
    with multiprocessing.get_context("fork").Pool(2) as pool:
        pool.map(problem.f, [problem.x0] * (rules.max_evaluations + 1))


@pytest.mark.slow
@pytest.mark.new_workers
def test_copies_forks_and_pools_share_the_count():
    runs = bb.benchmark([bowl()], [copies, forks, pools, overruns_in_a_pool], max_evaluations=9000)
    assert [(run.status, run.f_evals, run.g_evals) for run in runs] == [
        ("solved", 3, 3),
        ("solved", 8000, 0),
        ("solved", 5, 0),
        ("evaluation_limit", 9000, 0),
    ]
    assert runs[2].history.progress["f"].tolist() == [15.75]


def fails_to_join(problem, rules):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        pool.map(problem.f, [problem.x0])


@pytest.mark.new_workers
def test_a_pool_that_cannot_be_sent_the_problem_fails_and_does_not_hang():
    lock = threading.Lock()
    problem = bb.Problem("locked", lambda x: (lock.locked(), x), [0.0])
    run = bb.solve(problem, fails_to_join)
    assert (run.status, "cannot be sent" in run.message) == ("error", True)


def test_a_deep_copy_has_a_box_of_its_own():
    def solver(problem, rules):
        copy.deepcopy(problem).upper[:] = 0
        return np.clip([2, 0.5, -3], problem.lower, problem.upper)

    assert bb.solve(bowl(), solver).status == "solved"


def test_a_solution_from_nowhere_has_an_unknown_cost():
    moved = bb.solve(bowl(), lambda problem, rules: BEST)
    assert (moved.status, moved.f_evals, moved.g_evals) == ("solved", None, None)
    stayed = bb.solve(bowl(centre=[0.0]), lambda problem, rules: problem.x0)
    assert (stayed.status, stayed.f_evals) == ("solved", 0)


def sort_in_c(compare):
    """The C library calls `compare` thousands of times, and cannot see an exception."""
    numbers = (ctypes.c_int * 2000)()
    callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)(compare)
    ctypes.CDLL(None).qsort(numbers, 2000, ctypes.sizeof(ctypes.c_int), callback)
    return BEST


def test_c_code_neither_swallows_the_limit_nor_floods_the_terminal(capfd):
    def overruns(problem, rules):
        return sort_in_c(lambda *_: int(problem.f(problem.x0)))

    def raises(problem, rules):
        sort_in_c(lambda *_: 1 // 0)
        return problem.x0

    limited, broken = bb.benchmark([bowl()], [overruns, raises], max_evaluations=10)
    assert (limited.status, limited.f_evals) == ("evaluation_limit", 10)
    assert (broken.status, "ZeroDivisionError" in broken.message) == ("error", True)
    assert capfd.readouterr().err.count("\n") < 12


def test_ctrl_c_in_a_callback_reaches_the_caller():
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bb.solve(bowl(), lambda problem, rules: sort_in_c(interrupt))


def test_an_exception_is_printed_once_and_kept(capsys, tmp_path):
    def inner():
        raise RuntimeError("no luck today")

    def solver(problem, rules):
        inner()

    assert isinstance(bb.solve(bowl(), solver).exception, RuntimeError)
    bb.benchmark([bowl("a"), bowl("b")], [solver], out=tmp_path)
    assert capsys.readouterr().err.count("no luck today") == 1
    for run in bb.read_results(tmp_path):
        assert f'"{__file__}"' in run.traceback and "in solver\n    inner()" in run.traceback


def test_second_derivatives_are_counted_and_limited():
    def solver(problem, rules):
        problem.hess(problem.x0)
        while True:
            problem.hessp(problem.x0, problem.x0)

    problem = bb.Problem("p", lambda x: (x @ x, 2 * x), [1.0], hess=lambda x: [[2.0]])
    run = bb.solve(problem, solver, max_evaluations=7)
    assert (run.status, run.hv_evals, run.h_evals, run.f_evals) == ("evaluation_limit", 7, 1, 0)
    assert "Hessian-vector products" in run.message
    assert "has no Hessian" in bb.solve(bowl(), solver).message


@pytest.mark.slow
def test_further_numbers_are_kept_and_cannot_stand_for_the_referees(tmp_path):
    def solver(problem, rules):
        problem.fg(problem.x0)
        numbers = {"backtracks": np.int32(4), "=step": np.inf, "f_evals": 0, "f": -1.0}
        return {"x": BEST, "nit": 2, "steps": [1, 2], "success": True} | numbers

    bb.benchmark([bowl()], [solver, "spg"], out=tmp_path)
    run, _ = bb.benchmark([bowl()], [solver, "spg"], out=tmp_path)
    assert run.extras == {"backtracks": 4, "=step": np.inf}
    assert (run.iterations, run.f_evals, run.f) == (2, 1, 6.5)
    header = (tmp_path / "results.csv").read_text().splitlines()[0]
    assert header.endswith(",repeat,cpu_uncertainty,backtracks,'=step")


def test_a_run_that_waited_out_its_limit_is_flagged():
    def solver(problem, rules):
        while True:
            problem.f(problem.x0)
            time.sleep(0.05)

    run = bb.solve(bowl(), solver, time_limit=0.2)
    assert run.wall_seconds >= 0.2 and lacked_cpu(run)
    assert "the machine was busy" in run.message


def test_kept_runs_that_raised_hold_no_open_files():
    def raises(problem, rules):
        problem.fg(problem.x0)
        problem.f([0])

    def overruns(problem, rules):
        try:
            while True:
                problem.f(problem.x0)
        except BaseException as error:
            raise RuntimeError from error

    bb.solve(bowl(), raises)
    before = psutil.Process().num_fds()
    kept = [bb.solve(bowl(), solver, max_evaluations=3) for solver in [raises, overruns] * 5]
    assert all(run.exception for run in kept) and psutil.Process().num_fds() <= before


@pytest.mark.parametrize("call", ["f", "g", "fg", "hess"])
def test_an_error_at_a_point_outside_the_box_says_so(call):
    def fg(x):
        return math.log(x[1] - 0.5), x

    problem = bb.Problem("log", fg, [1, 1], 0, hess=fg)
    outside, inside = (
        bb.solve(problem, lambda problem, rules, x=x: getattr(problem, call)(x))
        for x in ([1, -1], [1, 0])
    )
    assert "outside the box: x[1] = -1.0 is outside [0.0, inf]" in outside.message
    assert isinstance(outside.exception, ValueError) and "outside" not in inside.message
