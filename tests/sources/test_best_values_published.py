"""The least known values, held against others' results and our own recorded ones."""

import csv
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import boundbench as bb
from boundbench.sources.best_values import best_f
from boundbench.sources.builtin.evaluator import CompiledEvaluator
from boundbench.sources.builtin.frontend import s2mpj
from boundbench.sources.builtin.frontend.translate import translate
from boundbench.sources.builtin.symbolic.assembler import assemble
from boundbench.sources.builtin.symbolic.network import to_network
from boundbench.sources.catalogue import catalogue

DATA = Path(__file__).parents[1] / "data"


def read(path):
    return list(csv.DictReader(path.read_text().splitlines()))


# f as it is printed, for the problems that have a least known value at the same n.
ASA_CG = {
    row["problem"]: row["f"]
    for row in read(DATA / "asa_cg_published.csv")
    if best_f("builtin", row["problem"]) is not None
    and int(row["n"]) == catalogue()[row["problem"]].n
}
# ASA-CG's values are those of data with nine digits.
ROUNDED_DATA = [
    *(f"PALMER{each}" for each in ("1A", "1B", "1D", "1E", "2B", "2C", "4C", "4E", "5B", "5C")),
    *("PALMER6E", "PALMER8C", "PALMER8E", "BROWNDEN"),
]


def is_lower(printed, f):
    """By more than the rounding of its eight digits, and of an f near 0."""
    return float(printed) + 10.0 ** (Decimal(printed).adjusted() - 7) / 2 + 1e-12 < f


def test_asa_cg_is_lower_only_where_its_problem_differs():
    lower = {name for name, f in ASA_CG.items() if is_lower(f, best_f("builtin", name))}
    assert len(ASA_CG) > 220
    assert lower == {*ROUNDED_DATA, "QRTQUAD"}


def nine_digits(values):
    return np.array([float(f"{value:.8e}") for value in values])


@pytest.mark.parametrize("name", ROUNDED_DATA)
@pytest.mark.slow
def test_data_with_nine_digits_give_asa_cgs_value(name):
    exact = translate(name, s2mpj.read_definition(name), {})
    coefficients = exact.coefficients.copy()
    coefficients.data = nine_digits(coefficients.data)
    elements = [
        replace(each, parameters=list(map(nine_digits, each.parameters))) for each in exact.elements
    ]
    rounded = replace(exact, coefficients=coefficients, elements=elements)
    fg = CompiledEvaluator(assemble(rounded, to_network(rounded))).fg
    run = bb.solve(bb.Problem(name, fg, exact.x0, exact.lower, exact.upper), "boxqn", tol=1e-9)
    assert not is_lower(ASA_CG[name], run.f)
    assert run.f == pytest.approx(float(ASA_CG[name]), rel=1e-5)


def test_qrtquad_with_its_old_bounds_gives_asa_cgs_value():
    problem = bb.load_problem("QRTQUAD")
    m = problem.spec.params["M"]
    problem.lower[m:], problem.upper[m:] = -np.inf, np.inf
    assert bb.solve(problem, "boxqn").f == pytest.approx(float(ASA_CG["QRTQUAD"]), rel=1e-5)


def test_no_recorded_run_of_the_reproduction_is_lower():
    for run in read(Path(bb.__file__).parent / "bench/recorded.csv"):
        least = best_f("builtin", run["problem"])
        assert float(run["f"]) >= least - 1e-12 * max(1, abs(least)), run
