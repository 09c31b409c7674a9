"""Benchmark bound-constrained solvers on CUTEst and draw their performance profiles."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from boundbench.analysis.profiles import performance_profile
    from boundbench.api import benchmark, problems, read_results, solve
    from boundbench.problem import Problem
    from boundbench.quadratic.solve import solve_quadratic
    from boundbench.results import Results
    from boundbench.run import Run
    from boundbench.solvers.for_scipy.method import scipy_method
    from boundbench.solvers.gradient_methods import GradientMethod
    from boundbench.sources import load_problem
    from boundbench.stopping import Rules, Status

__all__ = [
    "GradientMethod",
    "Problem",
    "Results",
    "Rules",
    "Run",
    "Status",
    "benchmark",
    "load_problem",
    "performance_profile",
    "problems",
    "read_results",
    "scipy_method",
    "solve",
    "solve_quadratic",
]

# Imported on first use: Numba, SciPy and Matplotlib together take seconds.
_HOMES = {
    "GradientMethod": "solvers.gradient_methods",
    "Problem": "problem",
    "Results": "results",
    "Rules": "stopping",
    "Run": "run",
    "Status": "stopping",
    "benchmark": "api",
    "load_problem": "sources",
    "performance_profile": "analysis.profiles",
    "problems": "api",
    "read_results": "api",
    "scipy_method": "solvers.for_scipy.method",
    "solve": "api",
    "solve_quadratic": "quadratic.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'boundbench' has no attribute {name!r}")
    return getattr(import_module(f"boundbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
