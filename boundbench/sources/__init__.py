"""Where problems come from: the built-in CUTEst, or an installation of the Fortran one."""

from collections.abc import Mapping

from boundbench.problem import Problem
from boundbench.sources.spec import resolve


def load_problem(
    name: str, params: Mapping[str, object] | None = None, source: str = "builtin"
) -> Problem:
    """A CUTEst problem, at its standard size unless `name` or `params` sets another.

    Parameters
    ----------
    name : str
        The problem's name in any letter case, perhaps with parameters, as in "TORSION1:Q=11".
    params : dict, optional
        SIF parameters, as in {"Q": 11}. The others keep their standard values.
    source : {"builtin", "pycutest"}
        The built-in CUTEst, or your installation of the Fortran one.

    Returns
    -------
    Problem
        It has exact second derivatives.
    """
    return resolve(name, params, source).load()
