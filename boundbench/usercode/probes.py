"""Evaluate a user's problem, to see that it is the same in another process, or on another day."""

import math
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from boundbench.errors import InputError
from boundbench.problem import Problem

# `ON_ONE_HOST` and `ON_ANOTHER_HOST` say how far f and ‖g‖ at the start may differ. `ON_ONE_HOST`
# is tight enough to notice single precision. `ON_ANOTHER_HOST` allows for another processor's
# rounding in an ill-conditioned evaluation.
ON_ONE_HOST, ON_ANOTHER_HOST = 1e-10, 1e-6


class Probe(NamedTuple):
    """What a user's problem gave, in a worker, at its start and at a point nearby."""

    digest: str = ""
    # `start` has f and ‖g‖ at x0. It is None if they could not be had, or change between calls.
    start: tuple[float, float] | None = None


def probe(problem: Problem) -> Probe:
    try:
        (f, gradient), again = problem.fg(problem.x0), problem.fg(problem.x0)
    except Exception:
        return Probe()  # the runs will report it
    if not np.array_equal([f, *gradient], [again[0], *again[1]], equal_nan=True):
        return Probe()
    figures = [problem.x0, problem.lower, problem.upper, [f], gradient]
    # A start of zeros hides most of a problem's data.
    step = 0.1 * np.maximum(1, np.abs(problem.x0)) * np.sin(np.arange(1, problem.n + 1))
    try:
        with np.errstate(all="ignore"):
            near = problem.fg(np.clip(problem.x0 + step, problem.lower, problem.upper))
        figures += [[near[0]], near[1]]
    except Exception:
        pass
    digest = sha256(np.concatenate(figures).tobytes()).hexdigest()[:24]  # type: ignore[arg-type]
    return Probe(digest, (f, float(np.linalg.norm(gradient))))


def check_start(problem: Problem, expected: Probe, here: str, there: str, agreement: float) -> None:
    """Refuse a problem whose start differs from `expected`. `here` and `there` name the places."""
    if expected.start is None:
        return
    f, gradient = problem.fg(problem.x0)
    found = f, float(np.linalg.norm(gradient))
    scale = max((abs(value) for value in found if math.isfinite(value)), default=0)
    if not np.allclose(found, expected.start, rtol=0, atol=agreement * scale, equal_nan=True):
        raise InputError(
            f"{problem.name} is not the same problem in both processes: at its start, f and ‖g‖ are"
            f" {found[0]:.15g} and {found[1]:.15g} {here}, but {expected.start[0]:.15g} and"
            f" {expected.start[1]:.15g} {there}. Make any setting that it needs inside its fg"
        )
