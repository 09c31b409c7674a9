"""A user's solver, named as `mine.py:function` or `package.module:function`, with its options."""

import inspect
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from boundbench.errors import InputError
from boundbench.solvers.builtin import SOLVERS
from boundbench.solvers.result import SolverFunction
from boundbench.support.digest import digest
from boundbench.support.spelling import split_spelling
from boundbench.usercode.reference import UserCode, split_reference

_WHOLE = re.compile(r"[+-]?[0-9]+")
_DECIMAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_TRUTHS = {"true": True, "false": False}


@dataclass(frozen=True)
class Plugin:
    label: str
    code: UserCode
    options: dict[str, Any] = field(default_factory=dict)

    def settings(self) -> dict[str, Any]:
        return dict(self.options)

    def fingerprint(self) -> str:
        return digest(self.code.fingerprint(), sorted(self.options.items()))

    @contextmanager
    def in_use(self) -> Iterator[SolverFunction]:
        with self.code.in_use(f"the solver {self.label}", "function", callable) as function:
            if self.options:
                self._check_options(function)
            yield partial(function, **self.options)

    def _check_options(self, function: SolverFunction) -> None:
        try:
            signature = inspect.signature(function)
        except (TypeError, ValueError):
            return  # compiled code may not say what it takes
        # A decorator may take options of its own, which the wrapped signature hides.
        with suppress(TypeError, ValueError):
            outer = inspect.signature(function, follow_wrapped=False).parameters
            if (outer.keys() - signature.parameters.keys()) & self.options.keys():
                return
        try:
            signature.bind(None, None, **self.options)
        except TypeError as error:
            further = list(signature.parameters.values())[2:]
            names = [each.name for each in further if each.kind != each.VAR_POSITIONAL]
            offer = f"its options are {', '.join(names)}" if names else "it has no options"
            raise InputError(f"{self.label}: {self.code.name} {error}; {offer}") from None


def as_plugin(spelling: str) -> Plugin | None:
    """The plug-in that `spelling` names, or None if it is not spelled as one."""
    if spelling.partition(":")[0].strip().lower() in SOLVERS:
        return None
    reference = split_reference(spelling, "solver", "FUNCTION")
    if reference is None:
        return None
    code, tail = reference
    options: dict[str, Any] = {}
    for key, text in split_spelling(f"{code.name}{tail}")[1]:
        if key in options:
            raise InputError(f"{spelling}: the option {key} is given twice")
        options[key] = _value(text)
    return Plugin(spelling, code, options)


def _value(text: str) -> int | float | bool | str:
    if _WHOLE.fullmatch(text):
        return int(text)
    if _DECIMAL.fullmatch(text):
        return float(text)
    return _TRUTHS.get(text.lower(), text)
