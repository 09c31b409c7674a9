"""The solvers of the paper's experiment, under both readings of its gradient norms."""

from collections.abc import Sequence

VARIANTS = ("a1", "a1-bb1", "a1-bb2")
BASELINES = ("spg", "spg:memory=100")
PAPER_SOLVERS = (*VARIANTS, BASELINES[0])
# The reading `full` is Algorithm 1 as printed.
READINGS = {
    "full": PAPER_SOLVERS,
    "free": (*(f"{variant}:norms=free" for variant in VARIANTS), BASELINES[0]),
}


def reading_in(solvers: Sequence[str], preferred: str = "full") -> str:
    """The reading of which the fewest solvers are missing, and of two such the `preferred` one."""
    return min(READINGS, key=lambda each: (len({*READINGS[each]} - {*solvers}), each != preferred))
