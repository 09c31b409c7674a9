"""L-BFGS-B's options."""

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from boundbench.errors import InputError
from boundbench.problem import Vector
from boundbench.stopping import Rules


@dataclass(frozen=True)
class ScipyOptions:
    rules: Rules
    # An `ftol` of 0 asks for no test on f.
    ftol: float
    maxls: int | None
    eps: Any
    finite_diff_rel_step: Any

    def steps(self, x: Vector) -> Vector:
        """The steps that are asked for differences, or 0."""
        given = np.multiply(self.finite_diff_rel_step, x) if self.eps is None else self.eps
        return np.broadcast_to(np.asarray(given, dtype=np.float64), x.shape)


def take_options(options: dict[str, Any]) -> ScipyOptions:
    """Remove from `options` those that every method honours."""
    # L-BFGS-B prints nothing either. statsmodels gives any custom method a Hessian.
    for unused in ("disp", "iprint", "hess", "hessp"):
        options.pop(unused, None)
    if isinstance(ftol := options.get("ftol"), float) and math.isnan(ftol):
        del options["ftol"]
    trials = _take_number(options, "maxls", math.inf)
    if trials < 1:
        raise InputError("maxls must be positive")
    return ScipyOptions(
        rules=_take_rules(options),
        ftol=_take_number(options, "ftol", 0.0),
        maxls=int(trials) if trials < math.inf else None,
        eps=options.pop("eps", None),
        finite_diff_rel_step=options.pop("finite_diff_rel_step", 0.0),
    )


def _take_rules(options: dict[str, Any]) -> Rules:
    """SciPy allows 0 and infinity. `Rules` does not, so it gets the nearest number that it does."""
    tol = _take_number(options, "gtol", _take_number(options, "tol", Rules.tol))
    iterations = _take_number(options, "maxiter", Rules.max_iterations)
    evaluations = _take_number(options, "maxfun", Rules.max_evaluations)
    return Rules(
        tol=min(max(tol, math.ulp(0.0)), sys.float_info.max),
        max_iterations=math.ceil(min(iterations, sys.maxsize)),
        max_evaluations=max(1, math.floor(min(evaluations, sys.maxsize))),
    )


def _take_number(options: dict[str, Any], key: str, default: float) -> float:
    given = options.pop(key, default)
    try:
        number = float(np.asarray(given).item())
    except (TypeError, ValueError):
        number = math.nan
    if not number >= 0:
        raise InputError(f"{key} must be a number from 0 up, not {given!r}")
    return number
