"""The built-in source, as the loader sees it."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from boundbench.digest import digest, digest_of_files
from boundbench.errors import InputError
from boundbench.sources.builtin import s2mpj
from boundbench.sources.builtin.instructions import Program
from boundbench.sources.builtin.storage import cached_program
from boundbench.sources.catalogue import Entry, catalogue
from boundbench.sources.source import Loaded, Params
from boundbench.spelling import join_spelling

# SciPy and Numba are imported where they are needed: listing problems takes neither, and
# loading a cached one takes no translator.


class BuiltinSource:
    def entries(self) -> Mapping[str, Entry]:
        return {name: entry for name, entry in catalogue().items() if entry.home != "cutest"}

    def absence(self, name: str) -> str | None:
        if name in catalogue():
            return f"{name} needs a CUTEst installation: use the source pycutest"
        if name in s2mpj.modules():
            return f"{name} has general constraints, and boundbench takes bounds only"
        return None

    def defaults(self, name: str) -> Params:
        return s2mpj.declared_parameters(_definition(name))

    def dimension(self, name: str) -> int | None:
        return catalogue()[name].n

    def fingerprint(self, name: str, params: Params) -> str:
        return digest("builtin", name, sorted(params.items()), _definition(name), _translator())

    def load(self, name: str, params: Params) -> Loaded:
        from boundbench.sources.builtin.evaluator import Evaluator

        key = f"{name}-{self.fingerprint(name, params)}"
        program = cached_program(key, lambda: _compile(name, params))
        return Loaded(Evaluator(program), program.x0, program.lower, program.upper)


def _definition(name: str) -> str:
    return s2mpj.read_definition(name) if catalogue()[name].home == "s2mpj" else ""


@cache
def _translator() -> str:
    return digest_of_files(Path(__file__).parent.glob("*.py"))


def _compile(name: str, params: Params) -> Program:
    from boundbench.sources.builtin.assembler import assemble
    from boundbench.sources.builtin.formulas import FORMULAS
    from boundbench.sources.builtin.translate import SizeError, translate

    try:
        if name in FORMULAS:
            structure = FORMULAS[name](int(params["N"]))
        else:
            structure = translate(name, _definition(name), params)
        if not structure.x0.size:
            raise SizeError("it has no variables at that size")
    except SizeError as error:
        raise InputError(f"{join_spelling(name, params)} cannot be built: {error}") from None
    return assemble(structure)
