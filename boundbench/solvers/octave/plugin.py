"""A user's solver in MATLAB's language, named as `mine.m` or `mine.m:tau=0.5`."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from boundbench.errors import InputError
from boundbench.solvers.octave.exchange import OctaveSolver
from boundbench.solvers.octave.folders import Folders
from boundbench.solvers.octave.process import octave_version
from boundbench.solvers.plugins import Plugin, options_in
from boundbench.solvers.result import SolverFunction
from boundbench.support.digest import digest
from boundbench.support.output import LimitedOutput
from boundbench.usercode.octave_files import functions_in
from boundbench.usercode.reference import UserCode

# `package.m:function` is a Python module, and `mine.py:solve:data=a.m` a Python file.
_SPELLING = re.compile(r"([^=]+?\.m)\s*(:[^:=]*=.*)?", re.DOTALL)
_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)

# A worker keeps its Octave from one run to the next.
_STARTED: dict[UserCode, OctaveSolver] = {}


@dataclass(frozen=True)
class OctavePlugin(Plugin):
    octave_version: str = ""

    def fingerprint(self) -> str:
        return digest(super().fingerprint(), self.octave_version, os.environ.get("OCTAVE_PATH"))

    @contextmanager
    def in_use(self) -> Iterator[SolverFunction]:
        """For a worker, whose parent reads what is printed."""
        solver = _STARTED.get(self.code)
        folders = solver.folders if solver else self._folders()
        folders.check_unchanged()
        if solver is None or not solver.octave.is_running():
            if solver:
                solver.octave.stop()
            solver = _STARTED[self.code] = OctaveSolver(
                self.code.name, folders, self.octave_version, partial(os.write, 2)
            )
        yield self._with_own_options(solver)

    @contextmanager
    def in_use_once(self) -> Iterator[SolverFunction]:
        with ExitStack() as stack:
            output = stack.enter_context(closing(LimitedOutput()))
            solver = OctaveSolver(
                self.code.name, self._folders(), self.octave_version, output.write
            )
            stack.callback(solver.octave.stop)
            yield self._with_own_options(solver)

    def _folders(self) -> Folders:
        return Folders(self.code.folders[0], self.code.version)

    def _with_own_options(self, solver: OctaveSolver) -> SolverFunction:
        if self.options and not solver.takes_options:
            raise InputError(
                f"{self.label}: {self.code.name} has no options; give it a third argument for them"
            )
        solver.folders.depend_on(self.texts.values())
        return partial(solver.solve, options=self.options)


def octave_environment() -> dict[str, str]:
    """The version of the Octave that this worker has started, if it has started one."""
    return {"Octave": next(iter(_STARTED.values())).version} if _STARTED else {}


def stop_octaves() -> None:
    while _STARTED:
        _STARTED.popitem()[1].octave.stop()


def as_octave_plugin(spelling: str) -> OctavePlugin | None:
    """The plug-in that `spelling` names, or None if it is not spelled as one."""
    if match := _SPELLING.fullmatch(spelling):
        place, tail = match.groups("")
        options, code = options_in(spelling, tail), _code_in(place.strip())
        return OctavePlugin(spelling, code, options, octave_version(code.name))
    place, colon, _ = spelling.partition(".m:")
    if colon and Path(f"{place}.m").is_file():
        raise InputError(f"{spelling!r}: only options may follow a .m file, as in mine.m:tau=0.5")
    return None


def _code_in(place: str) -> UserCode:
    file = Path(place).expanduser().absolute()
    try:
        source = file.read_bytes().decode("latin-1")
    except OSError as error:
        raise InputError(f"cannot read the solver file {place!r}: {error.strerror}") from None
    if not _NAME.fullmatch(file.stem):
        raise InputError(
            f"{file.name} cannot hold a function: name it with letters, digits and underscores"
        )
    return UserCode(file.stem, "", (file.parent,), file, source, digest(functions_in(file.parent)))
