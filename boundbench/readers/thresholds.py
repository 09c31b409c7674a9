"""Success by a number, as in `--success 'gnorm<=1e-6'`."""

import operator
import re
from collections.abc import Sequence
from shlex import quote

import numpy as np
from numpy.typing import NDArray

from boundbench.errors import InputError
from boundbench.readers.cells import is_failure_mark, looks_numeric, parse_numbers, status_key
from boundbench.readers.column import Column, Threshold
from boundbench.readers.grid import Grid
from boundbench.readers.titles import hinted_role
from boundbench.readers.words import Role

_SIGN = re.compile("[<>≤≥]")
_FORM = re.compile(r"(.+?)\s*([<>=]*[<>]=?)\s*(.*)")
_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def thresholds_in(success: Sequence[str]) -> list[Threshold]:
    """Only a table can show that one is a status, as `NORM OF GRADIENT <= PGTOL` is."""
    matches = (_FORM.fullmatch(text.replace("≤", "<=").replace("≥", ">=")) for text in success)
    return [Threshold(t, *m.groups()) for t, m in zip(success, matches, strict=True) if m]


def is_a_status(grid: Grid, threshold: Threshold) -> bool:
    cells = (cell for column in grid.columns for cell in column.distinct)
    return status_key(threshold.text) in (status_key(c) for c in cells if _SIGN.search(c))


def passing(grid: Grid, column: Column, decimal: str | None) -> NDArray[np.bool_]:
    """The runs that meet all the column's thresholds. A run without a number meets none."""
    values = grid.numbers([column], decimal)[:, 0]
    # A mark of failure is read as infinity, which would pass a lower bound.
    marks = {c for c in column.distinct if not column.is_finite(c) and is_failure_mark(c)}
    passes = np.array([cell not in marks for cell in column.cells])
    bounds = [_bound(each, decimal) for each in column.thresholds]
    for each, bound in zip(column.thresholds, bounds, strict=True):
        passes &= _SIGNS[each.sign](values, bound)
    from_above = all("<" in each.sign for each in column.thresholds)
    if from_above and min(bounds) >= 0 and hinted_role(column.title) is not Role.OBJECTIVE:
        for row in np.flatnonzero(passes & (values < -min(bounds)))[:1]:
            raise grid.error(
                f"{column} is {column.cells[row]!r}. If a negative number is a failure, add "
                f"--success {quote(f'{column.title}>=0')}; if it passes, "
                f"--success {quote(f'{column.title}>-inf')}",
                row,
            )
    return passes


def _bound(threshold: Threshold, decimal: str | None) -> float:
    text = threshold.bound
    if threshold.sign in _SIGNS and looks_numeric(text):
        mark = decimal if "," in text else None
        [bound] = parse_numbers([text], lambda _: "--success", usual=".", decimal=mark)
        if not np.isnan(bound):
            return float(bound)
    raise InputError(
        f"--success {threshold.text!r}: expected <, <=, > or >= and a number, "
        f"as in {quote(f'{threshold.title}<=1e-6')}"
    )
