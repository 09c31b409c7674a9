"""Solved values of f against Hager and Zhang's, so that S2MPJ is not the only witness."""

import csv
from fnmatch import fnmatch
from pathlib import Path

import numpy as np
import pytest

import boundbench as bb
from boundbench.sources.catalogue import catalogue

TABLE = (Path(__file__).parents[2] / "data/asa_cg_published.csv").read_text().splitlines()
# Convex, so that every solver must end at one value of f.
CONVEX = """
    3PK ARGLINA ARWHEAD BDQRTIC BIGGSB1 BQP1VAR BQPGA?IM BROWNDEN CHENHARK CLIFF CVXBQP1 DEGDIAG
    DEGTRID* DIXON3DQ DQRTIC ENGVAL1 FMINS* HILBERT? HS3 HS3MOD JNLBRNG? MINSURFO NOBNDTOR NONDQUAR
    OBSTCL?? OSLBQP PALMER?[CD] PENTDI POWELLSG POWER PSPDOC QUARTC SIM*BQP SPARSQUR TOINT[GQ]OR
    TORSION? TRIDIA VARDIM ZANGWIL2
""".split()  # noqa: SIM905
ROWS = {
    row["problem"]: row
    for row in csv.DictReader(TABLE)
    if row["problem"] in catalogue() and any(fnmatch(row["problem"], each) for each in CONVEX)
}


@pytest.mark.parametrize("name", ROWS)
@pytest.mark.slow
def test_the_minimum_is_the_published_one(name):
    run = bb.solve(name, "boxqn")
    assert (run.status, run.n) == ("solved", int(ROWS[name]["n"]))
    assert run.f == pytest.approx(float(ROWS[name]["f"]), rel=1e-5, abs=1e-5)


def test_3pk_starts_where_the_fortran_cutest_does():
    problem = bb.load_problem("3PK")
    f, g = problem.fg(problem.x0)
    assert (f, np.linalg.norm(g)) == pytest.approx((20236.538579, 17166.409845), rel=1e-10)
