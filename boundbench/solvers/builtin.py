"""The built-in solvers by name. Naming one imports neither Numba nor its library."""

import platform
from dataclasses import asdict, dataclass
from functools import cache
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from boundbench.errors import InputError, unknown_name
from boundbench.solver_names import SOLVERS
from boundbench.solvers.result import SolverFunction
from boundbench.solvers.solver_options import Options
from boundbench.support.digest import digest, digest_of_files
from boundbench.support.spelling import join_spelling, split_spelling


@dataclass(frozen=True)
class BuiltinSolver:
    label: str
    name: str
    options: Options

    def settings(self) -> dict[str, Any]:
        return asdict(self.options)

    def fingerprint(self) -> str:
        library = self.options.library
        code = SOLVERS[self.name], _own_code()
        return digest(self.name, self.settings(), code, library and version(library))

    def load(self) -> SolverFunction:
        return self.options.load()


def builtin_solver(spelling: str) -> BuiltinSolver:
    typed, settings = split_spelling(spelling)
    name = typed.lower()
    if name not in SOLVERS:
        hint = f"The solvers are {', '.join(SOLVERS)}, or yours as FILE.py:NAME or FILE.m."
        raise unknown_name("solver", typed, SOLVERS, hint)
    method: type[Options] = resolve_name(f"{__package__}.{SOLVERS[name]}")
    options, given = method.parse(name, settings)
    if method.library is not None:
        _require(method.library, name)
    return BuiltinSolver(join_spelling(name, given), name, options)


def _require(library: str, solver: str) -> None:
    try:
        version(library)
    except PackageNotFoundError:
        if not _has_wheel(library):
            here = (
                f"{platform.system()} {platform.machine()} and Python {platform.python_version()}"
            )
            raise InputError(
                f"{solver} needs {library}, which has no wheel for {here}; "
                f"build it from its source with pip install --pre {library}"
            ) from None
        raise InputError(
            f'{solver} needs {library}: run pip install ".[rivals]" in the source folder, or'
            ' pip install "boundbench[rivals]" where boundbench is already installed'
        ) from None


def _has_wheel(library: str) -> bool:
    """As the markers of the extra `rivals` say."""
    from packaging.requirements import Requirement

    listed = map(Requirement, requires("boundbench") or [])
    markers = [each.marker for each in listed if each.name == library]
    return not markers or any(not each or each.evaluate({"extra": "rivals"}) for each in markers)


@cache
def _own_code() -> str:
    files = Path(__file__).parent.rglob("*.py")
    return digest_of_files(path for path in files if path.name != "plugins.py")
