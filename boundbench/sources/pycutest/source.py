"""An installation of CUTEst, as the loader sees it."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

from boundbench.errors import InputError
from boundbench.sources.builtin.source import BuiltinSource
from boundbench.sources.catalogue import Entry, catalogue
from boundbench.sources.pycutest import sif
from boundbench.sources.pycutest.corrections import WRONG_SECOND_DERIVATIVES, CorrectedEvaluator
from boundbench.sources.pycutest.evaluator import FortranEvaluator, evaluator_of
from boundbench.sources.pycutest.installation import decoded_size, find_installation, import_problem
from boundbench.sources.source import Params, ProblemData
from boundbench.support.digest import digest

# The classification line is in a file's opening comment.
_HEAD_BYTES = 1 << 16


class PycutestSource:
    def __init__(self) -> None:
        self.installation = find_installation()
        self.folder = self.installation.sif_folder

    def entries(self) -> Mapping[str, Entry]:
        return _scan(self.folder, self.folder.stat().st_mtime_ns)

    def absence(self, name: str) -> str | None:
        if name in {path.stem for path in self.folder.glob("*.SIF")}:
            try:
                sif.classify(name, _read(self.folder, name))
            except InputError as error:
                return str(error)
            return f"{name} has general constraints, and boundbench takes bounds only"
        return f"{name}.SIF is not in the MASTSIF folder" if name in catalogue() else None

    def defaults(self, name: str) -> Params:
        entry = self.entries()[name]
        declared = sif.declared_parameters(_read(self.folder, name), entry.params)
        # Copies of a file differ in their defaults, and a name must mean one problem.
        builtin = BuiltinSource().defaults(name) if entry.home == "s2mpj" else {}
        return {key: builtin.get(key, value) for key, value in declared.items()}

    def dimension(self, name: str) -> int:
        return self.entries()[name].n or decoded_size(self.installation, name, self._text(name, {}))

    def fingerprint(self, name: str, params: Params) -> str:
        text = _read(self.folder, name)
        parts = ["pycutest", name, sorted(params.items()), text, self.installation.stamp()]
        if name in WRONG_SECOND_DERIVATIVES:
            parts.append(BuiltinSource().fingerprint(name, params))
        return digest(*parts)

    def load(self, name: str, params: Params) -> ProblemData:
        key = f"{name}_{self.fingerprint(name, params)}"
        problem = import_problem(name, self._text(name, params), key)
        if problem.m:
            raise InputError(f"{name} has general constraints, whatever its classification says")
        standard = self.entries()[name]
        is_standard = name in catalogue() and params == self.defaults(name) | dict(standard.params)
        if is_standard and problem.n != standard.n:
            raise InputError(f"{name}.SIF gives {problem.n} variables, not {standard.n}")
        evaluator = evaluator_of(problem)
        if not _has_objective(evaluator):
            raise InputError(f"{name} has no objective, whatever its classification says")
        loaded = ProblemData(evaluator, problem.x0, problem.bl, problem.bu)
        if name not in WRONG_SECOND_DERIVATIVES:
            return loaded
        builtin = partial(BuiltinSource().load, name, BuiltinSource().defaults(name) | params)
        return loaded._replace(evaluator=CorrectedEvaluator(evaluator, builtin))

    def _text(self, name: str, params: Params) -> str:
        return sif.with_parameters(name, _read(self.folder, name), params)


def _has_objective(evaluator: FortranEvaluator) -> bool:
    """For a problem without an objective, CUTEst gives f = 0 and no second derivatives."""
    f, gradient = evaluator.fg(evaluator.problem.x0)
    return bool(evaluator.problem.nnzh or f or gradient.any())


@cache
def _scan(folder: Path, _modified: int) -> dict[str, Entry]:
    """The catalogue's entry for each file that it knows, and the file's own for the others."""
    entries = {}
    for name in sorted(path.stem for path in folder.glob("*.SIF")):
        with suppress(InputError):
            if entry := catalogue().get(name) or sif.classify(
                name, _read(folder, name, _HEAD_BYTES)
            ):
                entries[name] = entry
    return entries


def _read(folder: Path, name: str, most: int = -1) -> str:
    try:
        with (folder / f"{name}.SIF").open(encoding="latin-1") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"cannot read {name}.SIF: {error.strerror}") from None
