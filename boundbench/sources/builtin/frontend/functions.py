"""Translate S2MPJ's element and group functions into expressions, by running them on symbols."""

import ast
from collections.abc import Sequence
from typing import Any

import numpy as np

from boundbench.problem import Vector
from boundbench.sources.builtin.expression import (
    OPERATORS,
    Expression,
    Function,
    Term,
    apply,
    input_,
    parameter,
)
from boundbench.sources.builtin.frontend.s2mpj import TranslationError

_SYNTAX = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.USub: "negative",
    ast.Eq: "equal",
    ast.NotEq: "not_equal",
    ast.Lt: "less",
    ast.LtE: "less_equal",
    ast.Gt: "greater",
    ast.GtE: "greater_equal",
}
_CALLS = {f"np.{name}": name for name in OPERATORS} | {
    "abs": "absolute",
    "max": "maximum",
    "min": "minimum",
}

# Scalars by name, and entries of arrays by (name, index, ...).
Scope = dict[Any, Term]


def translate_globals(problem: str, definitions: Sequence[ast.FunctionDef]) -> Scope:
    """The constants that `e_globs` and `g_globs` define for the other functions."""
    scope: Scope = {}
    for definition in definitions:
        _Tracer(f"{problem}.{definition.name}", scope).run(definition.body)
    return scope


def translate_group(problem: str, definition: ast.FunctionDef, constants: Scope) -> Function:
    tracer = _Tracer(f"{problem}.{definition.name}", constants | {"GVAR_": input_(0)})
    tracer.run(definition.body)
    return Function(tracer.read("f_"), (tracer.read("g_"),))


def translate_element(
    problem: str, definition: ast.FunctionDef, constants: Scope, variables: int
) -> tuple[Function, Vector | None]:
    """The function, and the matrix that gives its internal variables, if it has any."""
    inputs = {("EV_", index, 0): input_(index) for index in range(variables)}
    tracer = _Tracer(f"{problem}.{definition.name}", constants | inputs)
    tracer.run(definition.body)
    width = tracer.internal_variables or variables
    derivatives = tuple(tracer.read(("g_", index)) for index in range(width))
    function = Function(tracer.read("f_"), derivatives)
    if not tracer.internal_variables:
        return function, None
    rows = [[tracer.read(("U_", i, j)) for j in range(variables)] for i in range(width)]
    if any(isinstance(entry, Expression) for row in rows for entry in row):
        raise TranslationError(tracer.place, "internal variables whose matrix is not constant")
    return function, np.array(rows)


class _Tracer:
    def __init__(self, place: str, scope: Scope) -> None:
        self.place = place
        self.scope = scope
        self.zeroed: set[str] = set()
        self.internal_variables = 0

    def read(self, key: Any) -> Term:
        if key in self.scope:
            return self.scope[key]
        if isinstance(key, tuple) and key[0] in self.zeroed:
            return 0.0
        raise TranslationError(self.place, f"{key}, which has no value there")

    def run(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._execute(statement)

    def _execute(self, statement: ast.stmt) -> None:
        match statement:
            case ast.Import() | ast.Try(body=[ast.Assign([ast.Name("dim")])]):
                pass
            case ast.Return(ast.Name("pbm") | ast.Tuple([ast.Name("f_"), ast.Name("g_")])):
                pass
            case ast.If(test, body, orelse):
                self._branch(self._evaluate(test), body, orelse)
            case ast.Assign([target], value):
                self._assign(target, value)
            case _:
                raise TranslationError(self.place, statement)

    def _assign(self, target: ast.expr, value: ast.expr) -> None:
        name, text = ast.unparse(target), ast.unparse(value)
        row = self.internal_variables
        if name == f"IV_[{row}]" and text == f"to_scalar(U_[{row}:{row + 1}, :].dot(EV_))":
            # The internal variables become the inputs, so the elemental ones go out of scope.
            self.scope = {key: term for key, term in self.scope.items() if key[0] != "EV_"}
            self.scope["IV_", row] = input_(row)
            self.internal_variables += 1
            return
        if name == "g_" and text == "U_.T.dot(g_)" and row:
            return
        match value:
            case ast.Subscript(ast.Name("args")):
                pass
            case ast.Call(ast.Attribute(ast.Name("np"), "array"), [ast.List([])]):
                pass
            case ast.Call(ast.Attribute(ast.Name("np"), "zeros")) if name not in self.zeroed:
                self.zeroed.add(name)
            case ast.Call(ast.Name("arrset"), [_, ast.Constant(index), entry]):
                self.scope[name, index] = self._evaluate(entry)
            case _:
                self.scope[self._key(target)] = self._evaluate(value)

    def _branch(self, condition: Term, body: list[ast.stmt], orelse: list[ast.stmt]) -> None:
        if not isinstance(condition, Expression):
            self.run(body if condition else orelse)
            return
        if any(isinstance(node, ast.Return) for part in body + orelse for node in ast.walk(part)):
            raise TranslationError(self.place, "a return inside a branch")
        before = dict(self.scope)
        self.run(body)
        taken, self.scope = self.scope, before
        self.run(orelse)
        for key in taken | self.scope:
            # A name that one side leaves unset is NaN there, so reading it cannot go unseen.
            unset = 0.0 if key[0] in self.zeroed else np.nan
            sides = taken.get(key, unset), self.scope.get(key, unset)
            if sides[0] is not sides[1]:
                self.scope[key] = Expression("where", (condition, *sides))

    def _evaluate(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(int() | float() as number):
                return float(number)
            case ast.Name("nargout"):
                return 2.0  # the value and the gradient
            case ast.Subscript(
                ast.Subscript(ast.Attribute(ast.Name("self"), "elpar" | "grpar")),
                ast.Constant(int(index)),
            ):
                return parameter(index)
            case ast.Name() | ast.Subscript():
                return self.read(self._key(node))
            case ast.UnaryOp(ast.UAdd(), operand):
                return self._evaluate(operand)
            case ast.UnaryOp(sign, operand) if type(sign) in _SYNTAX:
                return apply(_SYNTAX[type(sign)], self._evaluate(operand))
            case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if (
                type(sign) in _SYNTAX
            ):
                return apply(_SYNTAX[type(sign)], self._evaluate(left), self._evaluate(right))
            case ast.Call(callee, operands, []) if operator := _CALLS.get(ast.unparse(callee)):
                if len(operands) == getattr(getattr(np, operator), "nin", 3):
                    return apply(operator, *map(self._evaluate, operands))
        raise TranslationError(self.place, node)

    def _key(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(name):
                return name
            case ast.Subscript(array, ast.Constant(int(index))):
                return ast.unparse(array), index
            case ast.Subscript(array, ast.Tuple([ast.Constant(int(i)), ast.Constant(int(j))])):
                return ast.unparse(array), i, j
        raise TranslationError(self.place, node)
