"""Where problems come from: the built-in CUTEst, or an installation of the Fortran one."""

from collections.abc import Mapping

from boundbench.problem import Problem
from boundbench.sources.spec import resolve


def load_problem(
    name: str, params: Mapping[str, object] | None = None, source: str = "builtin"
) -> Problem:
    """A CUTEst problem, at its standard size unless `name` or `params` sets another.

    `load_problem("TORSION1:Q=11")` equals `load_problem("torsion1", {"Q": 11})`.
    `source` is "builtin" or "pycutest".
    """
    return resolve(name, params, source).load()
