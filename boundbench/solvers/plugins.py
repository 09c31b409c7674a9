"""A user's solver, named as `mine.py:function` or `package.module:function`."""

import sys
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from boundbench.digest import digest
from boundbench.errors import InputError, unknown_name
from boundbench.fingerprints import fingerprint_of_imports
from boundbench.solvers.builtin import SOLVERS
from boundbench.solvers.outcome import SolverFunction


@dataclass(frozen=True)
class Plugin:
    label: str
    function: str
    # Searched for modules: the file's folder, or the working directory.
    folder: Path
    module: str
    # A file travels as text, so that all its runs use one version, on any host.
    source: str | None = None

    def settings(self) -> dict[str, Any]:
        return {}

    def fingerprint(self) -> str:
        source = f"import {self.module}" if self.source is None else self.source
        return digest(self.function, source, fingerprint_of_imports(source, self.folder))

    def load(self) -> SolverFunction:
        if str(self.folder) not in sys.path:
            sys.path.insert(0, str(self.folder))
        try:
            if self.source is None:
                module = import_module(self.module)
            else:
                module = _execute(self.folder / f"{self.module}.py", self.source)
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"cannot import the solver {self.label}: {cause}") from error
        function = getattr(module, self.function, None)
        if not callable(function):
            known = [name for name, value in vars(module).items() if callable(value)]
            raise unknown_name(f"function of {self.module}", self.function, known)
        return cast(SolverFunction, function)


def as_plugin(spelling: str) -> Plugin | None:
    """The plug-in that `spelling` names, or None if it is not spelled as one."""
    place, colon, function = (part.strip() for part in spelling.rpartition(":"))
    if spelling.endswith(".py") or (place.endswith(".py") and not function.isidentifier()):
        raise InputError(f"{spelling!r}: name a solver in a file as FILE.py:FUNCTION")
    if not colon or not function.isidentifier() or place.lower() in SOLVERS:
        return None
    if place.endswith(".py"):
        path = Path(place).expanduser().absolute()
        try:
            source = decode_source(path.read_bytes())
        except (OSError, SyntaxError, UnicodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
            raise InputError(f"cannot read the solver file {place!r}: {cause}") from None
        return Plugin(spelling, function, path.parent, path.stem, source)
    if all(part.isidentifier() for part in place.split(".")):
        return Plugin(spelling, function, Path.cwd(), place)
    return None


@cache
def _execute(path: Path, source: str) -> ModuleType:
    # Under a name of its own, so that a file called random.py hides nothing.
    module = ModuleType(f"boundbench_plugin_{digest(str(path), source)}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec"), vars(module))
    return module
