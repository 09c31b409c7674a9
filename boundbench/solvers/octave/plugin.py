"""A user's solver in MATLAB's language, named as `mine.m` or `mine.m:tau=0.5`."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path

from boundbench.errors import InputError
from boundbench.solvers.octave.exchange import OctaveSolver
from boundbench.solvers.octave.process import octave_program
from boundbench.solvers.plugins import Plugin, options_in
from boundbench.solvers.result import SolverFunction
from boundbench.support.digest import digest
from boundbench.support.output import LimitedOutput
from boundbench.usercode.reference import UserCode

# `package.m:function` is a Python module, and `mine.py:solve:data=a.m` a Python file.
_SPELLING = re.compile(r"([^=]+?\.m)\s*(:[^:=]*=.*)?", re.DOTALL)
_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)
# Where Octave looks for a function, from the solver's folder.
_PLACES = ("", "private/", "[+@]*/**/")
_ENDINGS = ("m", "mex", "oct")

# A worker keeps its Octave from one run to the next.
_STARTED: dict[UserCode, OctaveSolver] = {}


class OctavePlugin(Plugin):
    @contextmanager
    def in_use(self) -> Iterator[SolverFunction]:
        """For a worker, whose parent reads what is printed."""
        solver = _STARTED.get(self.code)
        if solver is None or not solver.octave.is_running():
            if solver:
                solver.octave.stop()
            solver = _STARTED[self.code] = OctaveSolver(self._file(), partial(os.write, 2))
        yield self._with_own_options(solver)

    @contextmanager
    def in_use_once(self) -> Iterator[SolverFunction]:
        with ExitStack() as stack:
            output = stack.enter_context(closing(LimitedOutput()))
            solver = OctaveSolver(self._file(), output.write)
            stack.callback(solver.octave.stop)
            yield self._with_own_options(solver)

    def _file(self) -> Path:
        """Octave reads it from the disk, so it must still be the version in the runs' keys."""
        file = self.code.file
        assert file is not None
        if _code_in(str(file), self.texts).version != self.code.version:
            raise InputError(
                f"{file.name} or a function beside it has changed since the command began,"
                " or differs on this host; give the command again"
            )
        return file

    def _with_own_options(self, solver: OctaveSolver) -> SolverFunction:
        if self.options and not solver.takes_options:
            raise InputError(
                f"{self.label}: {self.code.name} has no options; give it a third argument for them"
            )
        return partial(solver.solve, options=self.options)


def stop_octaves() -> None:
    while _STARTED:
        _STARTED.popitem()[1].octave.stop()


def as_octave_plugin(spelling: str) -> OctavePlugin | None:
    """The plug-in that `spelling` names, or None if it is not spelled as one."""
    if match := _SPELLING.fullmatch(spelling):
        place, tail = match.groups("")
        options = options_in(spelling, tail)
        code = _code_in(place.strip(), options)
        octave_program(Path(place))
        return OctavePlugin(spelling, code, options)
    place, colon, _ = spelling.partition(".m:")
    if colon and Path(f"{place}.m").is_file():
        raise InputError(f"{spelling!r}: only options may follow a .m file, as in mine.m:tau=0.5")
    return None


def _code_in(place: str, options: dict[str, str]) -> UserCode:
    file = Path(place).expanduser().absolute()
    try:
        source = file.read_bytes().decode("latin-1")
    except OSError as error:
        raise InputError(f"cannot read the solver file {place!r}: {error.strerror}") from None
    if not _NAME.fullmatch(file.stem):
        raise InputError(
            f"{file.name} cannot hold a function: name it with letters, digits and underscores"
        )
    words = f"{file.stem} {' '.join(options.values())}"
    version = digest(sorted(_functions_named(words, file.parent).items()))
    return UserCode(file.stem, "", (file.parent,), file, source, version)


def _functions_named(text: str, folder: Path) -> dict[str, str]:
    """The functions in `folder` that `text` names, directly or through others, with their text."""
    patterns = (f"{place}*.{ending}" for place in _PLACES for ending in _ENDINGS)
    unread = {file for pattern in patterns for file in folder.glob(pattern) if file.is_file()}
    found, texts = {}, [text]
    while texts:
        words = set(_NAME.findall(texts.pop()))
        # A class's methods may be called through operators, which do not name them.
        for file in [f for f in unread if {f.stem, f.parent.name.removeprefix("@")} & words]:
            unread.remove(file)
            texts.append(file.read_bytes().decode("latin-1"))
            found[str(file.relative_to(folder))] = texts[-1]
    return found
