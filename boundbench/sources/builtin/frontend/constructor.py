"""Run an S2MPJ constructor in linear time, with its parameters set by name.

As written, a constructor grows NumPy arrays one entry at a time. It is rewritten to grow lists,
and the usual case of each of S2MPJ's helpers is written in line, since it runs millions of times.
"""

import ast
import copy
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np

from boundbench.sources.builtin.rounded import numpy_function
from boundbench.sources.builtin.structure import sparse

# The statements that replace `target = helper(*arguments)`. They change their arguments in place.
_IN_LINE = {
    "s2mpj_ii": """
count_ = len({1})
{target[0]} = {1}.setdefault({0}, count_)
{target[2]} = {target[0]} == count_""",
    "s2mpj_nlx": """
if ({target[0]} := {2}.get({1})) is None:
    {target[0]} = add_variable({0}, {1}, {2}, {4}, {5}, {6})""",
    "arrset": """
if type({0}) is list and {1} == len({0}):
    {0}.append({2})
else:
    arrset({0}, {1}, {2})""",
    "loaset": """
if {1} == len({0}) and not {2}:
    {0}.append([{3}])
elif {1} < len({0}) and (row_ := {0}[{1}]) is not None and {2} == len(row_):
    row_.append({3})
else:
    loaset({0}, {1}, {2}, {3})""",
}


class _RoundedNumpy:
    def __getattr__(self, name: str) -> Any:
        setattr(self, name, numpy_function(name))
        return getattr(self, name)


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
    scope: dict[str, Any] = {"np": _RoundedNumpy(), **names}
    exec(compile(ast.fix_missing_locations(module), "<S2MPJ constructor>", "exec"), scope)
    with np.errstate(all="ignore"):
        scope["run"](**arguments)


def construct(constructor: ast.FunctionDef, params: Mapping[str, float]) -> SimpleNamespace:
    """The attributes that the constructor gives its problem. This rewrites `constructor`."""
    problem = SimpleNamespace(undeclared=[])
    body = _GrowLists().visit(ast.Module(with_parameters(constructor, params), [])).body
    helpers = {
        "arrset": _set,
        "loaset": _set_in_row,
        "add_variable": _add_variable,
        "csr_matrix": lambda given, shape: sparse(given[1][0], given[1][1], given[0], shape),
    }
    execute(body, helpers, self=problem, args=())
    return problem


class _GrowLists(ast.NodeTransformer):
    loops = 0

    def visit_For(self, node: ast.For) -> ast.AST:
        self.loops += 1
        self.generic_visit(node)
        self.loops -= 1
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.AST | list[ast.stmt]:
        match node.value:
            # What runs once takes longer to write in line than to call.
            case ast.Call(ast.Name("arrset" | "loaset")) if not self.loops:
                return ast.Expr(node.value)
            case ast.Call(ast.Name(helper), arguments) if helper in _IN_LINE:
                target = list(map(ast.unparse, getattr(node.targets[0], "elts", [])))
                text = _IN_LINE[helper].format(*map(ast.unparse, arguments), target=target)
                return ast.parse(text).body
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


def _set(values: list[Any], index: int, value: object) -> None:
    if index >= len(values):
        values += [None] * (index + 1 - len(values))
    values[index] = value


def _set_in_row(rows: list[Any], index: int, position: int, value: object) -> None:
    if index >= len(rows) or rows[index] is None:
        _set(rows, index, [])
    _set(rows[index], position, value)


def _add_variable(
    problem: SimpleNamespace,
    name: str,
    numbers: dict[str, int],
    lower: float | None,
    upper: float | None,
    start: float | None,
) -> int:
    """SIF lets an element bring in a variable that was never declared."""
    numbers[name] = problem.n
    problem.n += 1
    problem.undeclared.append((start or 0.0, lower or 0.0, np.inf if upper is None else upper))
    return numbers[name]
