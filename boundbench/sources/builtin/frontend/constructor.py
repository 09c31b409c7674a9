"""Run an S2MPJ constructor in linear time, with its parameters set by name.

As written, a constructor grows NumPy arrays one entry at a time. It is rewritten to grow lists.
"""

import ast
import copy
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from boundbench.sources.builtin.structure import sparse


def with_parameters(constructor: ast.FunctionDef, params: Mapping[str, float]) -> list[ast.stmt]:
    """The constructor's statements, with the first assignment to each of `params` replaced."""
    waiting = dict(params)
    body: list[ast.stmt] = []
    for statement in constructor.body:
        match statement:
            case ast.Import() | ast.ImportFrom():
                continue
            case ast.If(test=ast.Compare(left=ast.Name("nargin")), body=[default]):
                statement = default
        match statement:
            case ast.Assign([ast.Subscript(ast.Name("v_"), ast.Constant(str(key)))]) if (
                key in waiting
            ):
                statement = copy.copy(statement)
                statement.value = ast.Constant(waiting.pop(key))
        body.append(statement)
    return body


def execute(body: list[ast.stmt], names: Mapping[str, object], **arguments: object) -> None:
    """Run `body` as a function, whose local variables are faster than a module's."""
    module = ast.parse(f"def run({', '.join(arguments)}): pass")
    assert isinstance(module.body[0], ast.FunctionDef)
    module.body[0].body = body
    scope: dict[str, Any] = {"np": np, **names}
    exec(compile(ast.fix_missing_locations(module), "<S2MPJ constructor>", "exec"), scope)
    with np.errstate(all="ignore"):
        scope["run"](**arguments)


def construct(constructor: ast.FunctionDef, params: Mapping[str, float]) -> SimpleNamespace:
    """The attributes that the constructor gives its problem. This rewrites `constructor`."""
    problem = SimpleNamespace(undeclared=[])
    body = [_GrowLists().visit(statement) for statement in with_parameters(constructor, params)]
    helpers = {
        "arrset": _set,
        "loaset": _set_in_row,
        "s2mpj_ii": _number,
        "s2mpj_nlx": _element_variable,
        "csr_matrix": lambda given, shape: sparse(given[1][0], given[1][1], given[0], shape),
    }
    execute(body, helpers, self=problem, args=())
    return problem


class _GrowLists(ast.NodeTransformer):
    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        match node.value:
            case ast.Call(ast.Attribute(ast.Name("np"), "append"), [array, item]) if ast.unparse(
                array
            ) == ast.unparse(node.targets[0]):
                items = item if isinstance(item, ast.List) else ast.List([item], ast.Load())
                return ast.AugAssign(node.targets[0], ast.Add(), items)  # type: ignore[arg-type]
            case ast.Subscript(
                ast.Call(
                    ast.Attribute(ast.Name("np"), "where"), [ast.Compare(names, [ast.Eq()], [name])]
                )
            ):
                position = ast.Call(ast.Attribute(names, "index", ast.Load()), [name], [])
                return ast.Assign(node.targets, ast.Tuple([position], ast.Load()))
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node:
            case ast.Call(ast.Attribute(ast.Name("np"), "array"), [ast.List([]) as empty]):
                return empty
        return self.generic_visit(node)


def _set(values: list[Any], index: int, value: object) -> list[Any]:
    missing = index - len(values)
    if missing < 0:
        values[index] = value
    else:
        if missing:
            values += [None] * missing
        values.append(value)
    return values


def _set_in_row(rows: list[Any], index: int, position: int, value: object) -> list[Any]:
    row = rows[index] if index < len(rows) else None
    if row is None:
        _set(rows, index, [None] * position + [value] if position else [value])
    elif position == len(row):
        row.append(value)
    else:
        _set(row, position, value)
    return rows


def _number(name: str, numbers: dict[str, int]) -> tuple[int, dict[str, int], bool]:
    """The number of `name`, the table, and whether the name is new."""
    count = len(numbers)
    number = numbers.setdefault(name, count)
    return number, numbers, number == count


def _element_variable(
    problem: SimpleNamespace,
    name: str,
    numbers: dict[str, int],
    _keep_name: object,
    lower: float | None,
    upper: float | None,
    start: float | None,
) -> tuple[int, dict[str, int]]:
    """The number of a variable. SIF lets an element bring in one that was never declared."""
    if name not in numbers:
        numbers[name] = problem.n
        problem.n += 1
        problem.undeclared.append((start or 0.0, lower or 0.0, np.inf if upper is None else upper))
    return numbers[name], numbers
