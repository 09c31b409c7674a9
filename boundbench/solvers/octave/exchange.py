"""A run in Octave: send the problem, and answer the requests of boundbench_serve.m.

Octave reads the solver's file before the clocks start, but each other function at its first call.
For a library that takes some milliseconds, which drop out when the run is timed again.
"""

import os
import re
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from boundbench.errors import InputError, reason_for
from boundbench.problem import Problem, Vector
from boundbench.solvers.octave.folders import Folders
from boundbench.solvers.octave.process import START_SECONDS, OctaveProcess, octave_version
from boundbench.solvers.result import ExternalError
from boundbench.stopping import LimitReached, Rules, Status

# The kinds of message from Octave.
F, G, FG, HESSP, HESS, ITERATION, PAUSE, RESUME, READY, RETURNED, FAILED, TRACED = range(12)
_VECTORS = {F: 1, G: 1, FG: 1, HESSP: 2, HESS: 1, ITERATION: 0, TRACED: 0}
_LONGEST_MESSAGE = 1000


class OctaveSolver:
    """The function `name`, in an Octave that serves one run after another."""

    def __init__(
        self, name: str, folders: Folders, version: str, output: Callable[[bytes], object]
    ) -> None:
        if (found := octave_version(name)) != version:
            raise InputError(f"this host has Octave {found}, but the command began with {version}")
        self.folders, self.version = folders, version
        # Where Octave's own functions and ours lie. The key of a run has the versions of both.
        ours = re.escape(str(Path(__file__).parent))
        self.library = re.compile(rf"/octave/{re.escape(version)}/(m|oct|data)(/|$)|^{ours}")
        self.octave = OctaveProcess(name, folders.home, output)
        try:
            if self.octave.read(2)[0] == FAILED:
                cause = str(self._failure()[1])
                if cause.startswith("nargin:") and "script" in cause:
                    cause = f"it must begin with `function x = {name}(problem, rules)`"
                raise InputError(f"cannot load {name}.m: {cause}")
            self.takes_options = self.octave.read(1)[0] > 2
        except BaseException:
            self.octave.stop()
            raise

    def solve(self, problem: Problem, rules: Rules, options: Mapping[str, Any]) -> dict[str, Any]:
        """The clocks stand still from each PAUSE to the next RESUME, and so at both ends."""
        octave = self.octave
        with ExitStack() as pause:
            pause.enter_context(problem._clocks_stopped())
            if not octave.is_running():
                raise ExternalError("Octave ended in an earlier run", Status.CRASHED)
            try:
                start = problem.n, _text(problem.name), problem.x0, problem.lower, problem.upper
                octave.write(
                    *start, int(problem._is_traced), *_struct(asdict(rules)), *_struct(options)
                )
                kind, refusal = self._answer_requests(problem, pause)
                outcome = self._answer() if kind == RETURNED else self._failure()
                octave.write(0)
                octave.read(3)  # READY
                octave.relay()
            except BaseException:
                octave.stop()  # it is in the middle of a run
                raise
        if isinstance(outcome, dict):
            return outcome
        is_refusal, error = outcome
        raise refusal if is_refusal and isinstance(refusal, LimitReached) else error

    def _answer_requests(
        self, problem: Problem, pause: ExitStack
    ) -> tuple[int, BaseException | None]:
        """Return the kind of Octave's last message, and the last error that it was given."""
        octave, n, refusal = self.octave, problem.n, None
        kind, replied = PAUSE, monotonic()
        while octave.has_message_by(
            replied + START_SECONDS if kind == PAUSE else problem._time_to_give_up()
        ):
            kind, own_seconds = octave.read(2).tolist()
            reply: list[ArrayLike] = [0]
            if kind in _VECTORS:
                vectors = octave.read(_VECTORS[kind] * n).reshape(-1, n)
                columns = self._columns() if kind == TRACED else {}
                problem._add_evaluation_time(max(monotonic() - replied - own_seconds, 0))
                try:
                    reply += _evaluate(problem, kind, vectors, columns)
                except (Exception, LimitReached) as error:
                    refusal = error
                    reply = [1, _text(reason_for(error))]
            elif kind == PAUSE:
                pause.close()  # one change of the path may cause another
                pause.enter_context(problem._clocks_stopped())
            elif kind == RESUME:
                self._add_folders(octave.read_text(), octave.read_text())
                pause.close()
            else:
                return int(kind), refusal
            replied = monotonic()
            octave.write(*reply)
        raise LimitReached

    def _columns(self) -> dict[str, Any]:
        """Each name is followed by a length and so many numbers, or by −1 and a text."""
        octave = self.octave
        columns: dict[str, Any] = {}
        for name in iter(octave.read_text, ""):
            size = int(octave.read(1)[0])
            columns[name] = octave.read_text() if size < 0 else octave.read(size)
        return columns

    def _add_folders(self, working_folder: str, path: str) -> None:
        for entry in path.split(":"):
            if not self.library.search(entry):
                self.folders.add(Path(working_folder, os.path.expanduser(entry)))  # noqa: PTH111

    def _answer(self) -> dict[str, Any]:
        octave = self.octave
        rows, columns = map(int, octave.read(2))
        x = octave.read(rows * columns)
        fields = {name: _number(octave.read(1)[0]) for name in iter(octave.read_text, "")}
        return fields | {"x": x if 1 in (rows, columns) else x.reshape(rows, columns)}

    def _failure(self) -> tuple[bool, ExternalError]:
        """Whether the error is one that a request was answered with, and the error."""
        octave = self.octave
        identifier, message = octave.read_text(), octave.read_text()
        frames = [
            (octave.read_text(), octave.read_text(), int(octave.read(1)[0]))
            for _ in range(int(octave.read(1)[0]))
        ]
        frames = [(file, name, line) for file, name, line in frames if file and line > 0]
        users = [frame for frame in frames if not self.library.search(frame[0])]
        place = "".join(f" (in {Path(file).name}, line {line})" for file, _, line in users[:1])
        calls = [f"  {name} at line {line} of {file}" for file, name, line in frames]
        error = ExternalError(
            " ".join(message.split())[:_LONGEST_MESSAGE] + place,
            Status.ERROR,
            "\n".join([f"error: {message}", *["called from"] * bool(calls), *calls, ""]),
        )
        return identifier == "boundbench:refused", error


def _evaluate(
    problem: Problem, kind: float, vectors: Any, columns: dict[str, Any]
) -> list[ArrayLike]:
    if kind == F:
        return [problem.f(*vectors)]
    if kind == G:
        return [problem.g(*vectors)]
    if kind == FG:
        return [*problem.fg(*vectors)]
    if kind == HESSP:
        return [problem.hessp(*vectors)]
    if kind == HESS:
        entries = problem.hess(*vectors).tocoo()
        return [entries.data.size, entries.row + 1, entries.col + 1, entries.data]
    problem.count_iteration(**columns)
    return []


def _text(text: str) -> Vector:
    content = np.frombuffer(text.encode(errors="surrogateescape"), np.uint8)
    return np.concatenate([[content.size], content], dtype=np.float64)


def _struct(fields: Mapping[str, Any]) -> list[ArrayLike]:
    parts: list[ArrayLike] = [len(fields)]
    for name, value in fields.items():
        if isinstance(value, str):
            parts += [_text(name), _text("text"), _text(value)]
        else:
            kind = "logical" if isinstance(value, bool) else "double"
            parts += [_text(name), _text(kind), float(value)]
    return parts


def _number(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 2**53 else float(value)
