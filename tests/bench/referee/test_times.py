"""No time may be too low. A sleep stands in for a wait for the processor."""

import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import psutil
import pytest

import boundbench as bb
from boundbench.bench.referee import clock
from boundbench.bench.referee.history import HistoryRecorder
from tests.helpers import bowl, burn

BEST = [1, 0.5, -1]


@pytest.fixture
def waiting_referee(monkeypatch):
    """The referee loses the processor in its fifth piece of work, by either way of recording."""
    pieces = []

    def waiting(usual):
        return lambda *given: pieces.append(time.sleep(0.3 * (len(pieces) == 4))) or usual(*given)

    for name in ("record", "record_ordinary"):
        monkeypatch.setattr(HistoryRecorder, name, waiting(getattr(HistoryRecorder, name)))


def approaches(problem, rules):
    """Each of ten points takes 2 ms to find, and 1 ms to evaluate in `slow_bowl`."""
    for k in range(9, -1, -1):
        burn(0.002)
        problem.fg([1, 0.5 - k / 10, -1])
    return BEST


def slow_bowl():
    fg = bowl().fg
    return bb.Problem("slow", lambda x: burn(0.001) or fg(x), [0, 0, 0], -1, 1)


def check_times(run):
    rows = run.history.progress
    assert run.status == "solved" and len(rows) == 10
    assert run.cpu_seconds >= 0.03 and run.eval_seconds >= 0.01
    assert (rows["cpu_seconds"] >= 0.00299 * rows["f_evals"]).all()
    assert rows["cpu_seconds"].max() <= 1.01 * run.cpu_seconds < 0.2


@pytest.mark.parametrize("options", [{}, {"referee_stops": True}, {"vary": "noise=1e-9"}])
def test_a_wait_in_the_referees_work_lowers_no_time(waiting_referee, options):
    check_times(bb.solve(slow_bowl(), approaches, **options))


@pytest.mark.parametrize("when", ["first", "last"])
def test_a_wait_in_the_solver_lowers_no_time_and_is_in_none(when):
    def waits(problem, rules):
        time.sleep(0.3 * (when == "first"))
        x = approaches(problem, rules)
        time.sleep(0.3 * (when == "last"))
        return x

    check_times(bb.solve(slow_bowl(), waits))


def test_the_referees_own_evaluations_are_not_charged():
    def fg(x):
        burn(0.02)
        return bowl().fg(x)

    def values_only(problem, rules):
        for k in range(9, -1, -1):
            problem.f([1, 0.5 - k / 10, -1])

    problem = bb.Problem("p", fg, [0, 0, 0], -1, 1, f=bowl().f)
    run = bb.solve(problem, values_only, referee_stops=True)
    assert run.status == "solved" and run.cpu_seconds < 0.1


def test_threads_are_charged_for_what_they_do_while_the_referee_works(waiting_referee):
    def solver(problem, rules):
        with ThreadPoolExecutor(4) as pool:
            return max(pool.map(approaches, [problem] * 4, [rules] * 4))

    run = bb.solve(slow_bowl(), solver)
    assert run.f_evals == 40 and run.cpu_seconds >= 0.12


class CompilesSlowly(bb.Problem):
    def __init__(self):
        super().__init__("p", bowl().fg, [0, 0, 0], -1, 1, hessp=lambda x, v: v)

    def _compile_second_derivatives(self, kind):
        time.sleep(0.1)


@pytest.mark.parametrize("kind", ["threads", "forks"])
def test_two_first_products_at_once_leave_the_time_limit_in_force(kind):
    def solver(problem, rules):
        def product(delay):
            time.sleep(delay)
            problem.hessp(problem.x0, problem.x0)

        if kind == "threads":
            with ThreadPoolExecutor(2) as pool:
                list(pool.map(product, [0, 0.05]))
        else:
            if (child := os.fork()) == 0:
                os._exit(product(0.05) or 0)
            product(0)
            os.waitpid(child, 0)
        for _ in range(100):
            time.sleep(0.02)
            problem.f(problem.x0)
        return BEST

    run = bb.solve(CompilesSlowly(), solver, time_limit=0.5)
    assert (run.status, run.hv_evals) == ("time_limit", 2)
    assert run.f_evals <= 25


@pytest.mark.parametrize("limit", [10**6, 1500])
def test_threads_share_exact_counts_values_and_limits(limit, request):
    usual = sys.getswitchinterval()
    request.addfinalizer(lambda: sys.setswitchinterval(usual))
    sys.setswitchinterval(1e-6)
    exact = bb.load_problem("TORSION1:Q=5")
    points = [exact.x0 * k / 4 for k in range(4)]
    expected = [(exact.f(x), exact.g(x).tolist(), exact.hessp(x, x).tolist()) for x in points]
    seen = set()

    def solver(problem, rules):
        def work(k):
            x = points[k]
            for _ in range(500):
                found = problem.f(x), problem.g(x).tolist(), problem.hessp(x, x).tolist()
                seen.add(found == expected[k])
                problem.count_iteration()

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(work, range(4)))
        return problem.x0

    run = bb.solve(exact, solver, max_evaluations=limit)
    assert seen == {True} and run.history.progress["f"][-1] == min(expected)[0]
    if limit > 2000:
        assert (run.f_evals, run.g_evals, run.hv_evals, run.iterations) == (2000,) * 4
    else:
        assert (run.status, run.f_evals) == ("evaluation_limit", limit)


def test_psutils_times_are_corrected_where_they_are_42_times_too_small(monkeypatch, request):
    def under_rosetta(process, usual=psutil.Process.cpu_times):
        times = usual(process)
        return times._replace(
            user=times.user / 41.67, system=times.system / 41.67, children_user=0, children_system=0
        )

    monkeypatch.setattr(psutil.Process, "cpu_times", under_rosetta)
    monkeypatch.setattr(clock, "_LIBC", SimpleNamespace())
    monkeypatch.setattr(clock, "_descendants", lambda _: [])
    clock._psutil_unit.cache_clear()
    request.addfinalizer(clock._psutil_unit.cache_clear)
    assert clock.cpu_clock_of(os.getpid()) == pytest.approx(time.process_time(), rel=0.2)
