"""The built-in source, as the loader sees it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from boundbench.errors import InputError
from boundbench.sources.builtin.codegen.code import Code
from boundbench.sources.builtin.frontend import s2mpj
from boundbench.sources.builtin.frontend.s2mpj import corrected
from boundbench.sources.builtin.program import HessianProgram, Program, cached
from boundbench.sources.catalogue import Entry, catalogue
from boundbench.sources.source import Params, ProblemData
from boundbench.support.digest import digest, digest_of_files
from boundbench.support.jit import compile_stamp
from boundbench.support.spelling import join_spelling

if TYPE_CHECKING:
    from boundbench.sources.builtin.structure import Structure
    from boundbench.sources.builtin.symbolic.network import Network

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

    def load(self, name: str, params: Params) -> ProblemData:
        from boundbench.sources.builtin.evaluator import CompiledEvaluator

        key = f"{name}-{digest(self.fingerprint(name, params), compile_stamp())}"
        program = cached(key, Program, lambda: _compile(name, params))
        evaluator = CompiledEvaluator(
            program,
            product=lambda: cached(f"{key}-hessp", Code, lambda: _compile_product(name, params)),
            hessian=lambda: cached(
                f"{key}-hess", HessianProgram, lambda: _compile_hessian(name, params)
            ),
        )
        return ProblemData(evaluator, program.x0, program.lower, program.upper)


def _definition(name: str) -> str:
    if catalogue()[name].home != "s2mpj":
        return ""
    return corrected(name, s2mpj.read_definition(name))


@cache
def _translator() -> str:
    return digest_of_files(Path(__file__).parent.rglob("*.py"))


def _compile(name: str, params: Params) -> Program:
    from boundbench.sources.builtin.symbolic.assembler import assemble

    return assemble(*_translated(name, _definition(name), **params))


def _compile_product(name: str, params: Params) -> Code:
    from boundbench.sources.builtin.symbolic.passes import product_code

    return product_code(_translated(name, _definition(name), **params)[1])


def _compile_hessian(name: str, params: Params) -> HessianProgram:
    from boundbench.sources.builtin.symbolic.assembler import assemble_hessian

    return assemble_hessian(_translated(name, _definition(name), **params)[1])


# The last one is kept, for the second derivatives that may be asked of it next.
@lru_cache(maxsize=1)
def _translated(name: str, definition: str, /, **params: float) -> tuple[Structure, Network]:
    from boundbench.sources.builtin.frontend.formulas import FORMULAS
    from boundbench.sources.builtin.frontend.translate import SizeError, translate
    from boundbench.sources.builtin.symbolic.network import to_network

    try:
        if name in FORMULAS:
            structure = FORMULAS[name](int(params["N"]))
        else:
            structure = translate(name, definition, params)
        if not structure.x0.size:
            raise SizeError("it has no variables at that size")
    except SizeError as error:
        raise InputError(f"{join_spelling(name, params)} cannot be built: {error}") from None
    return structure, to_network(structure)
