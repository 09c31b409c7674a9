"""Second derivatives at full size. test_against_s2mpj.py takes every problem at a small one."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import boundbench as bb
from boundbench.sources.builtin import hessian, source
from boundbench.sources.builtin.frontend.formulas import FORMULAS
from boundbench.sources.builtin.symbolic import assembler
from boundbench.sources.spec import resolve
from tests.sources.reference import REFERENCE, assert_second_derivatives_are_true, near_start

SPREAD = ["TORSION1", "CHEBYQAD", "QR3DLS", "SCOND1LS", "NCVXBQP1", "LINVERSE"]
# They have the form of another problem, or take many seconds to translate.
LEFT_OUT = ("TORSION", "OBSTCL", "JNLBRNG", "CHARDIS", "DEG")


def probe(problem, seed=0):
    return near_start(problem, np.random.default_rng(seed).uniform(size=problem.n))


@pytest.mark.parametrize(
    "name",
    [
        *(name for name in REFERENCE if name in FORMULAS or not name.startswith(LEFT_OUT)),
        *("TORSION1", "OBSTCLAE", "JNLBRNGB", "CHARDIS0:NP1=100", "DEGTRID:N=1000"),
        # Past the length at which quotients are computed again for each product.
        "CHARDIS02:NP1=370",
    ],
)
@pytest.mark.slow
def test_they_are_the_derivatives_of_the_gradient(name):
    problem = bb.load_problem(name)
    assert_second_derivatives_are_true(problem, probe(problem))


@pytest.mark.parametrize("name", SPREAD)
def test_no_call_depends_on_those_before_it_or_on_alignment(name):
    problem = bb.load_problem(name)
    x, y, v = (probe(problem, seed) for seed in range(3))
    calls = [
        lambda x: np.float64(problem.f(x)),
        problem.g,
        lambda x: problem.fg(x)[1],
        lambda x: problem.hessp(x, v),
        lambda x: problem.hess(x).data,
    ]
    expected = [[call(point).tobytes() for point in (x, y)] for call in calls]
    random, room = np.random.default_rng(0), np.empty(8 * problem.n + 64, dtype=np.uint8)
    for call, point, offset in random.integers([5, 2, 64], size=(200, 3)):
        # One buffer, so that a point is told from the last by its values alone.
        moved = room[offset : offset + 8 * problem.n].view(np.float64)
        moved[:] = (x, y)[point]
        assert calls[call](moved).tobytes() == expected[call][point]


def test_threads_may_share_a_problem():
    problem = bb.load_problem("QR3DLS")

    def work(seed):
        x = probe(problem, seed)
        return np.hstack([problem.f(x), problem.g(x), problem.hessp(x, x), problem.hess(x) @ x])

    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(work, range(40))), list(map(work, range(40))))


@pytest.mark.parametrize("name", ["TORSION1", "SCOND1LS"])
def test_changing_a_matrix_leaves_the_next_one_whole(name):
    problem = bb.load_problem(name)
    before, changed = problem.hess(problem.x0), problem.hess(problem.x0)
    changed.data[::2] = 0
    changed.eliminate_zeros()
    assert (problem.hess(problem.x0) != before).nnz == 0


def test_a_dense_hessian_is_refused_unbuilt_and_its_product_stays_linear(monkeypatch):
    problem = bb.load_problem("PROBPENL:N=100000")
    monkeypatch.setattr(source, "_compile_hessian", None)
    with pytest.raises(ValueError, match=r"more than 25,000,000 entries.*use hessp"):
        problem.hess(problem.x0)
    problem._compile_second_derivatives("hessp")
    tracemalloc.start()
    product = problem.hessp(problem.x0, np.ones(problem.n))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert product == pytest.approx(200 * problem.n)
    assert peak < 3 * product.nbytes


@pytest.mark.parametrize("name", ["QR3DLS:M=6", "POWELLBC:P=20", "TORSION1:Q=5"])
def test_the_limit_is_on_the_entries_however_they_arise(name, monkeypatch):
    x = bb.load_problem(name).x0
    entries = bb.load_problem(name).hess(x).nnz
    monkeypatch.setattr(hessian, "MAX_HESSIAN_ENTRIES", entries)
    assert bb.load_problem(name).hess(x).nnz == entries
    for limit in (entries - 1, entries // 3):
        monkeypatch.setattr(hessian, "MAX_HESSIAN_ENTRIES", limit)
        with pytest.raises(ValueError, match="use hessp"):
            bb.load_problem(name).hess(x)


@pytest.mark.parametrize("name", ["YATP1LS:N=12", "FMINSURF:P=8", "CURLY10:N=40", "CHEBYQAD:N=12"])
def test_the_count_by_which_it_is_refused_unbuilt_is_never_too_high(name, monkeypatch):
    monkeypatch.setattr(assembler, "MAX_HESSIAN_ENTRIES", 0)
    spec = resolve(name)
    problem = spec.load()
    entries = problem.hess(problem.x0).nnz
    assert entries / 3 < source._compile(spec.name, spec.params).least_entries <= entries


def test_they_compile_on_first_use_and_are_cached(tmp_path, monkeypatch):
    monkeypatch.setenv("BOUNDBENCH_CACHE", str(tmp_path))
    problem = bb.load_problem("ROSENBR")
    assert len(list(tmp_path.glob("problems/*.npz"))) == 1
    for kind in ("hessp", "hess", "hess"):
        problem._compile_second_derivatives(kind)
    monkeypatch.setattr(source, "_translated", None)
    for each in (problem, bb.load_problem("ROSENBR")):
        assert each.hess([1, 1]).toarray().tolist() == [[802, -400], [-400, 200]]
        assert each.hessp([1, 1], [1, 0]).tolist() == [802, -400]
