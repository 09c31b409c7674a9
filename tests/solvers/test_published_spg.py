import csv
from pathlib import Path

import pytest

import boundbench as bb

TABLE = (Path(__file__).parents[1] / "data/spg_published.csv").read_text().splitlines()
PUBLISHED = {row["problem"]: row for row in csv.DictReader(TABLE)}
# Runs short enough that rounding does not change their course.
SHORT = "BDEXP CVXBQP1 MCCORMCK NCVXBQP1 NONSCOMP PENTDI PROBPENL TORSION5 TORSIONE"


@pytest.mark.parametrize("name", SHORT.split())
@pytest.mark.slow
def test_the_counts_are_the_published_ones(name):
    run, row = bb.solve(name, "spg:memory=100"), PUBLISHED[name]
    assert (run.iterations, run.f_evals) == (int(row["iterations"]), int(row["f_evals"]))
    assert run.g_evals == run.iterations + 1


@pytest.mark.parametrize(
    "name", [name for name in PUBLISHED if name.startswith(("TORSION", "OBSTCL", "JNLBRNG"))]
)
@pytest.mark.slow
def test_the_minimum_is_the_published_one(name):
    run = bb.solve(name, "spg:memory=100")
    assert (run.status, run.f) == ("solved", pytest.approx(float(PUBLISHED[name]["f"]), rel=1e-5))
