"""From the text of an S2MPJ definition to its structure."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack

from boundbench.problem import Indices, Vector
from boundbench.sources.builtin.frontend import functions, s2mpj
from boundbench.sources.builtin.frontend.constructor import construct
from boundbench.sources.builtin.structure import Elements, Groups, Structure, sparse
from boundbench.support.garbage import collector_paused


class SizeError(ValueError):
    """The parameters do not fit the definition, or one another."""


def translate(name: str, definition: str, params: Mapping[str, float]) -> Structure:
    # A constructor makes millions of small lists, and scanning them would double its time.
    with collector_paused():
        return _translate(name, definition, params)


def _translate(name: str, definition: str, params: Mapping[str, float]) -> Structure:
    methods = s2mpj.methods(definition)
    try:
        built = construct(methods["__init__"], params)
    except KeyError as error:
        raise SizeError(f"it refers to {error}, which does not exist at that size") from None
    except (ArithmeticError, IndexError) as error:
        raise SizeError(str(error)) from None
    except (NameError, AttributeError) as error:
        raise s2mpj.TranslationError(f"{name}.__init__", str(error.name)) from None
    if built.m:
        raise s2mpj.TranslationError(name, "general constraints")
    constants = functions.translate_globals(
        name, [methods[key] for key in ("e_globs", "g_globs") if key in methods]
    )

    elements = []
    element_types = _rows_by_type(getattr(built, "elftype", []))
    for kind, rows in element_types.items():
        variables = np.array([built.elvar[row] for row in rows], dtype=np.int64)
        function, mixing = functions.translate_element(
            name, methods[kind], constants, variables.shape[1]
        )
        elements.append(Elements(function, variables, _columns(built, "elpar", rows), mixing))
    groups = [
        Groups(
            functions.translate_group(name, methods[kind], constants),
            np.array(rows),
            _columns(built, "grpar", rows),
        )
        for kind, rows in _rows_by_type(getattr(built, "grftype", [])).items()
    ]

    count = len(built.objgrps)
    linear = getattr(built, "A", csr_array((count, built.n)))
    linear.resize((count, built.n))
    hessian = getattr(built, "H", None)
    if hessian is not None:
        hessian.resize((built.n, built.n))
    order = np.fromiter(chain.from_iterable(element_types.values()), dtype=np.int64)
    scales = _padded(built.gscale, count, 1.0)
    undeclared = np.reshape(built.undeclared, (-1, 3)).T
    x0, lower, upper = map(np.append, (built.x0, built.xlower, built.xupper), undeclared)
    return Structure(
        x0,
        lower,
        upper,
        coefficients=hstack([linear, _element_weights(built, count, order)], format="csr"),
        constants=_padded(getattr(built, "gconst", []), count, 0.0),
        scales=np.where(np.abs(scales) > 1e-15, scales, 1.0),  # as S2MPJ's evaluator reads them
        elements=elements,
        groups=groups,
        hessian=hessian,
    )


def _rows_by_type(types: Sequence[str | None]) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, kind in enumerate(types):
        if kind not in (None, "TRIVIAL"):
            rows[str(kind)].append(row)
    return rows


def _columns(built: SimpleNamespace, attribute: str, rows: list[int]) -> list[Vector]:
    """The parameters of some elements or groups, a vector for each parameter."""
    table = getattr(built, attribute, [])
    if rows[0] >= len(table) or table[rows[0]] is None:
        return []
    return list(np.array([table[row] for row in rows], dtype=np.float64).T)


def _padded(values: Any, length: int, default: float) -> Vector:
    given = np.array(values, dtype=np.float64).ravel()
    padded = np.full(length, default)
    if isinstance(values, list):
        given[[value is None for value in values]] = default
    padded[: given.size] = given
    return padded


def _element_weights(built: SimpleNamespace, groups: int, order: Indices) -> csr_array:
    """Groups by elements, with the elements in `order`."""
    members = getattr(built, "grelt", [])
    rows = np.repeat(np.arange(len(members)), [len(member) for member in members])
    elements = np.fromiter(chain.from_iterable(members), dtype=np.int64)
    weights = np.fromiter(
        chain.from_iterable(filter(None, getattr(built, "grelw", []))), dtype=np.float64
    )
    return sparse(rows, np.argsort(order)[elements], weights, (groups, order.size))
