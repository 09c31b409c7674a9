"""A user's solver, named as `mine.py:function` or `package.module:function`."""

import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from boundbench.digest import digest
from boundbench.errors import InputError, unknown_name
from boundbench.fingerprints import fingerprint_of_imports, is_users_module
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
        _NEIGHBOURS.switch_to(self.folder)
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
            raise unknown_name("function", self.function, known, f"It is not in {self.module}.")
        return cast(SolverFunction, function)


class _Neighbours:
    """Keeps apart the modules beside each plug-in: old/helper.py is not new/helper.py."""

    def __init__(self) -> None:
        self.folder: Path | None = None
        self.loaded_before: set[str] = set()
        self.set_aside: dict[Path, dict[str, ModuleType]] = {}

    def switch_to(self, folder: Path) -> None:
        if folder == self.folder:
            return
        if (last := self.folder) is not None:
            with suppress(ValueError):
                sys.path.remove(str(last))
            new = sys.modules.keys() - self.loaded_before
            own = [name for name in new if _lies_in(last, name.partition(".")[0])]
            self.set_aside[last] = {name: sys.modules.pop(name) for name in own}
        self.folder, self.loaded_before = folder, set(sys.modules)
        sys.path.insert(0, str(folder))
        sys.modules.update(self.set_aside.get(folder, {}))


_NEIGHBOURS = _Neighbours()


def _lies_in(folder: Path, name: str) -> bool:
    return is_users_module(name) and PathFinder.find_spec(name, [str(folder)]) is not None


def as_plugin(spelling: str) -> Plugin | None:
    """The plug-in that `spelling` names, or None if it is not spelled as one."""
    place, colon, function = (part.strip() for part in spelling.rpartition(":"))
    is_file = place.lower().endswith(".py")
    if spelling.lower().endswith(".py") or (is_file and not function.isidentifier()):
        raise InputError(f"{spelling!r}: name a solver in a file as FILE.py:FUNCTION")
    if not colon or not function.isidentifier() or place.lower() in SOLVERS:
        return None
    if is_file:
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
