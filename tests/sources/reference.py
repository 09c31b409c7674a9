"""Compare a problem with the figures of the Fortran CUTEst."""

import json
from pathlib import Path

import numpy as np
import pytest

REFERENCE = {
    figures["name"]: figures
    for figures in json.loads((Path(__file__).parents[1] / "data/cutest_values.json").read_text())
}


def near_start(problem, fractions):
    """A point of the box within a tenth of the start, placed by fractions in [0, 1]."""
    reach = 0.1 * np.maximum(1, np.abs(problem.x0))
    low = np.maximum(problem.lower, problem.x0 - reach)
    high = np.minimum(problem.upper, problem.x0 + reach)
    return low + (high - low) * fractions


def assert_matches_reference(problem, figures):
    i = np.arange(1, problem.n + 1)
    w = np.cos(i)
    assert problem.n == figures["n"]
    assert np.count_nonzero(problem.lower == problem.upper) == figures["n_fixed"]
    for side in ("lower", "upper"):
        bound = getattr(problem, side)
        finite = np.isfinite(bound)
        assert finite.sum() == figures[f"n_{side}"]
        assert bound[finite] @ w[finite] == pytest.approx(figures[f"{side}_dot_w"], 1e-8, 1e-8)
    assert problem.x0 @ w == pytest.approx(figures["x0_dot_w"], 1e-8, 1e-8)
    probe = near_start(problem, 0.5 + 0.45 * np.sin(i))
    for x, expected in ((problem.x0, figures["start"]), (probe, figures["probe"])):
        f, g = problem.fg(x)
        assert f == pytest.approx(expected["f"], 1e-8, 1e-8)
        found, wanted = (np.linalg.norm(g), g @ w), (expected["g_norm"], expected["g_dot_w"])
        assert found == pytest.approx(wanted, 0, 1e-8 * max(1, expected["g_norm"]))
