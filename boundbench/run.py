"""What is recorded of one solver on one problem, and of an experiment made of such runs."""

from dataclasses import dataclass, field

from boundbench.problem import Vector
from boundbench.stopping import Rules, Status

# The count of function evaluations, f and the stationarity, at each gradient evaluation.
History = list[tuple[int, float, float]]


@dataclass(frozen=True)
class Run:
    """One solver on one problem, as the referee saw it. None is a figure that is not known."""

    problem: str
    n: int | None
    solver: str
    status: Status
    iterations: int | None
    f_evals: int | None
    g_evals: int | None
    cpu_seconds: float | None
    f: float | None
    stationarity: float | None
    message: str = ""
    x: Vector | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Experiment:
    """Runs that belong in one profile, and what stood behind them, as far as that is known."""

    runs: list[Run]
    rules: Rules | None = None
    # One for each distinct machine and set of versions, as {"CPU": ..., "numpy": ..., ...}.
    environments: list[dict[str, str]] = field(default_factory=list)
    # Selected problems that could not be loaded, each with the reason.
    unavailable: dict[str, str] = field(default_factory=dict)
