"""Estimate the size of an S2MPJ problem at once, without building it.

The constructor runs with its arithmetic on parameters kept and all else reduced to counting. A
long loop runs three times, weighted by Simpson's rule, which is right for polynomial growth.
"""

import ast
from collections import Counter
from collections.abc import Iterator, Mapping

from boundbench.sources.builtin.frontend.constructor import execute, with_parameters

_COUNTED = {
    "self.xnames": "variables",
    "self.elvar": "entries",
    "self.grelt": "entries",
    "valA": "entries",
    "valH": "entries",
}
_LONGEST_FULL_LOOP = 4


def estimate_size(constructor: ast.FunctionDef, params: Mapping[str, float]) -> tuple[int, int]:
    """About how many variables the problem has, and how many entries its structure has."""
    counts: Counter[str] = Counter()
    weights = [1.0]

    def count(kind: str) -> None:
        counts[kind] += round(weights[-1])

    def sample(values: range) -> Iterator[int]:
        last = (values.stop - values.start - (1 if values.step > 0 else -1)) // values.step
        if last < _LONGEST_FULL_LOOP:
            yield from values
            return
        for position, share in ((0, 1 / 6), (last // 2, 4 / 6), (last, 1 / 6)):
            weights.append(weights[-1] * share * (last + 1))
            yield values[position]
            weights.pop()

    body = ast.parse("v_ = {}").body + _reduce(with_parameters(constructor, params))
    execute(body, {"count": count, "sample": sample})
    return counts["variables"], counts["entries"]


def _reduce(statements: list[ast.stmt]) -> list[ast.stmt]:
    kept: list[ast.stmt] = []
    for statement in statements:
        match statement:
            case ast.Assign([ast.Subscript(ast.Name("v_"))]):
                kept.append(_ignoring_errors(statement))
            case ast.Assign([target], ast.Call(args=[_, _, *_])) if kind := _COUNTED.get(
                ast.unparse(target)
            ):
                kept += ast.parse(f"count({kind!r})").body
            case ast.For(target, values, body) if reduced := _reduce(body):
                sampled = ast.Call(ast.Name("sample", ast.Load()), [values], [])
                kept.append(_ignoring_errors(ast.For(target, sampled, reduced, [])))
    return kept


def _ignoring_errors(statement: ast.stmt) -> ast.stmt:
    """Skipped iterations leave holes in the tables of data. The sizes do not depend on those."""
    handler = ast.ExceptHandler(ast.Name("Exception", ast.Load()), None, [ast.Pass()])
    return ast.Try([statement], [handler], [], [])
