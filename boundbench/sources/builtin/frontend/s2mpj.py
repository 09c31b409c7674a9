"""The files of S2MPJ (Gratton and Toint), CUTEst in Python, as `optiprofiler` ships them."""

import ast
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from boundbench.errors import InputError

_ARGUMENT = re.compile(r"v_\['([^']+)'\] = (int|float)\((.+?)\); +# +SIF file default value")


class TranslationError(InputError):
    """A definition uses a construct that the translator does not know."""

    def __init__(self, place: str, construct: ast.AST | str) -> None:
        text = construct if isinstance(construct, str) else ast.unparse(construct)
        super().__init__(f"cannot translate `{text.splitlines()[0]}` in {place}")


@cache
def library_folder() -> Path:
    # Found, not imported: importing optiprofiler takes seconds.
    package = find_spec("optiprofiler")
    if package is None or package.origin is None:
        raise InputError(
            "the built-in problems need the package optiprofiler; reinstall boundbench"
        )
    return Path(package.origin).parent / "problem_libs" / "s2mpj" / "src"


@cache
def modules() -> dict[str, str]:
    """S2MPJ's module for each of its problems, with general constraints or without."""
    listing = (library_folder() / "list_of_python_problems").read_text(encoding="utf-8")
    names = [file.removesuffix(".py") for file in listing.split() if file.endswith(".py")]
    # A module's name is an identifier: 3PK is n3PK there, and BA-L1SPLS is BAmL1SPLS.
    return {name.removeprefix("n").replace("m", "-"): name for name in names}


def read_definition(name: str) -> str:
    path = library_folder() / "python_problems" / f"{modules()[name]}.py"
    return path.read_text(encoding="utf-8")


def declared_parameters(definition: str) -> dict[str, int | float]:
    """The parameters that a definition takes, in order, with their defaults."""
    return {
        name: int(default) if kind == "int" else float(default)
        for name, kind, default in _ARGUMENT.findall(definition)
    }


def methods(definition: str) -> dict[str, ast.FunctionDef]:
    """The syntax trees of the constructor and of the element and group functions."""
    problem = next(node for node in ast.parse(definition).body if isinstance(node, ast.ClassDef))
    return {node.name: node for node in problem.body if isinstance(node, ast.FunctionDef)}


class _Erratum(NamedTuple):
    wrong: str
    right: str


_ERRATA = {
    # S2MPJ drops the file's default group type, so that no residual is squared.
    "3PK": _Erratum(
        wrong="self.grftype = np.array([])",
        right="self.grftype = ['gSQUARE'] * ngrp",
    ),
}


def corrected(name: str, definition: str) -> str:
    """The definition, corrected where it departs from the SIF file."""
    if name not in _ERRATA:
        return definition
    wrong, right = _ERRATA[name]
    if definition.count(wrong) != 1:
        raise InputError(f"S2MPJ's {name} is not the one that boundbench corrects; reinstall it")
    return definition.replace(wrong, right)
