"""What a solver may return: x, `(x, iterations)`, a dict, or an object with `.x`."""

import dataclasses
import operator
from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from boundbench.problem import Vector
from boundbench.run import COLUMNS

_ITERATIONS = ("nit", "iterations")
# The referee has its own figures for these, under the same names or others.
_NOT_KEPT = {*COLUMNS, *_ITERATIONS, "x", "fun", "nfev", "njev", "nhev", "success", "maxcv"}
_FORMS = "return x, (x, iterations), a dict with 'x', or an object with .x"


class BadAnswerError(Exception):
    pass


class Answer(NamedTuple):
    x: Vector
    iterations: int | None
    extras: dict[str, float]


def read_answer(answer: Any, n: int) -> Answer:
    if isinstance(answer, Mapping):
        if "x" not in answer:
            raise BadAnswerError(f"the solver returned a dict without 'x'; {_FORMS}")
        point, fields = answer["x"], answer
    elif hasattr(answer, "x"):
        point, fields = answer.x, _attributes(answer)
    elif isinstance(answer, tuple) and len(answer) == 2 and np.ndim(answer[0]):
        point, count = answer
        # Even 3.0 is refused: many solvers return (x, f), and f must not pass for a count.
        if isinstance(count, bool) or not (count is None or _is_integer(count)):
            raise BadAnswerError(
                f"the solver returned a tuple whose second item is no integer count; {_FORMS}"
            )
        fields = {"iterations": count}
    else:
        point, fields = answer, {}
    numbers = {key: _number(value) for key, value in fields.items() if key not in _NOT_KEPT}
    extras = {
        key: value
        for key, value in numbers.items()
        if value is not None and isinstance(key, str) and key.strip() and not key.startswith("_")
    }
    return Answer(_point(point, n), _iterations(fields), extras)


def _attributes(answer: Any) -> dict[str, Any]:
    if dataclasses.is_dataclass(answer):
        names = [field.name for field in dataclasses.fields(answer)]
    else:
        names = list(getattr(answer, "_fields", None) or getattr(answer, "__dict__", ()))
    fields = {name: getattr(answer, name, None) for name in [*names, "nit"]}
    # On an object this may be anything, such as a list of iterates.
    if fields["nit"] is not None or not _is_integer(fields.get("iterations")):
        fields.pop("iterations", None)
    return fields


def _point(point: Any, n: int) -> Vector:
    try:
        x = np.asarray(point)
        if x.dtype.kind not in "fiu":
            raise TypeError
    except (TypeError, ValueError):
        what = "None" if point is None else f"a {type(point).__name__} that is no real vector"
        raise BadAnswerError(f"the solver returned {what}; {_FORMS}") from None
    if x.shape != (n,):
        raise BadAnswerError(f"the solver returned a point of shape {x.shape}, not ({n},)")
    return x.astype(np.float64)


def _iterations(fields: Mapping[str, Any]) -> int | None:
    counts = {_count(key, fields[key]) for key in _ITERATIONS if fields.get(key) is not None}
    if len(counts) > 1:
        raise BadAnswerError("the solver returned both nit and iterations, and they differ")
    return counts.pop() if counts else None


def _count(key: str, reported: Any) -> int:
    try:
        whole = isinstance(reported, float) and reported.is_integer()
        count = int(reported) if whole else operator.index(reported)
    except TypeError:
        count = -1
    if count < 0:
        raise BadAnswerError(f"the solver returned {key} = {reported!r}, which is no count")
    return count


def _is_integer(value: Any) -> bool:
    return isinstance(value, Integral) or isinstance(_number(value), int)


def _number(value: Any) -> float | None:
    """A real scalar, of NumPy, JAX or PyTorch too, as Python's own."""
    if getattr(value, "shape", None) == () and hasattr(value, "item"):
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return int(value) if isinstance(value, int) else float(value)
