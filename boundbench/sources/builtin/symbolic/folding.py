"""Fold quadratic rows of the outer layers into two sparse matrices.

Only c·x_i·x_j and c·(x_i − x_j)² are folded, each in that form. Multiplying out a square such as
(x_i − 1)² would add terms that cancel near the minimum, and line searches would fail on the noise.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

from boundbench.problem import Vector
from boundbench.sources.builtin.expression import Expression, Term, fixed_values, in_order
from boundbench.sources.builtin.structure import sparse
from boundbench.sources.builtin.symbolic.layers import Layer, Objective


class _NotQuadraticError(Exception):
    pass


@dataclass(frozen=True)
class _Quadratic:
    """affine + Σ scale·left·right, in each row of a layer.

    An affine form has a line of coefficients for each input, and a last line for the constant.
    """

    affine: Vector
    products: tuple[tuple[Vector, Vector, Vector], ...] = ()

    @property
    def is_constant(self) -> bool:
        return not self.products and not self.affine[:-1].any()

    def plus(self, other: _Quadratic) -> _Quadratic:
        return _Quadratic(self.affine + other.affine, self.products + other.products)

    def scaled(self, factor: Vector | float) -> _Quadratic:
        products = tuple((scale * factor, left, right) for scale, left, right in self.products)
        return _Quadratic(self.affine * factor, products)

    def times(self, other: _Quadratic) -> _Quadratic:
        if other.is_constant:
            return self.scaled(other.affine[-1])
        if self.is_constant:
            return other.scaled(self.affine[-1])
        if self.products or other.products:
            raise _NotQuadraticError
        return _Quadratic(
            np.zeros((len(self.affine), 1)), ((np.ones(1), self.affine, other.affine),)
        )

    def derivative(self, index: int) -> Vector:
        slope = np.eye(len(self.affine))[:, -1:] * self.affine[index]
        for scale, left, right in self.products:
            slope = slope + scale * (left[index] * right + right[index] * left)
        return np.asarray(slope)


def fold_quadratics(objective: Objective) -> Objective:
    layers, objective = objective.outer, replace(objective, outer=[])
    for layer in layers:
        try:
            with np.errstate(all="ignore"):
                objective, layer = _fold(objective, layer, _as_quadratic(layer))
        except _NotQuadraticError:
            pass
        if layer.rows:
            objective.outer.append(layer)
    return objective


def _as_quadratic(layer: Layer) -> _Quadratic:
    """The layer's function, if it is quadratic and its stated derivatives are the true ones."""
    unit = np.eye(len(layer.inputs) + 1)[:, :, None]
    fixed = fixed_values(layer.function.outputs, layer.parameters)
    forms: dict[Expression, _Quadratic] = {}

    def form(term: Term) -> _Quadratic:
        return forms[term] if isinstance(term, Expression) else _Quadratic(unit[-1] * term)

    for node in in_order(layer.function.outputs):
        if node in fixed:
            forms[node] = _Quadratic(unit[-1] * fixed[node])
            continue
        match node.operator, [form(operand) for operand in node.operands]:
            case "input", []:
                forms[node] = _Quadratic(unit[node.index])
            case "negative", [only]:
                forms[node] = only.scaled(-1.0)
            case "add", [left, right]:
                forms[node] = left.plus(right)
            case "subtract", [left, right]:
                forms[node] = left.plus(right.scaled(-1.0))
            case "multiply", [left, right]:
                forms[node] = left.times(right)
            case "divide", [left, right] if right.is_constant:
                forms[node] = left.scaled(1 / right.affine[-1])
            case "power", [left, right] if right.is_constant and (right.affine[-1] == 2).all():
                forms[node] = left.times(left)
            case _:
                raise _NotQuadraticError

    value = form(layer.function.value)
    for index, stated in enumerate(map(form, layer.function.derivatives)):
        if stated.products or not np.allclose(stated.affine, value.derivative(index), 1e-14, 0):
            raise _NotQuadraticError
    return value


def _fold(objective: Objective, layer: Layer, quadratic: _Quadratic) -> tuple[Objective, Layer]:
    """The objective with the rows that can be folded, and the layer without them."""
    n = objective.n
    foldable = np.ones(layer.rows, dtype=bool)
    for item in layer.inputs:
        foldable &= _entries(item.matrix[:, n:]) == 0
    if not foldable.any():
        return objective, layer

    def on_x(affine: Vector) -> tuple[csr_array, Vector]:
        lines = np.broadcast_to(affine, (len(affine), layer.rows))
        matrix, offset = csr_array((layer.rows, n)), lines[-1]
        for line, item in zip(lines[:-1], layer.inputs, strict=True):
            if line.any():
                matrix = matrix + diags_array(line) @ item.matrix[:, :n]
                offset = offset + line * item.offset
        matrix.sort_indices()
        return matrix, offset

    products = []
    for scale, left_form, right_form in quadratic.products:
        (left, left_offset), (right, right_offset) = on_x(left_form), on_x(right_form)
        single = (_entries(left) <= 1) & (_entries(right) <= 1)
        paired = _is_difference(left) & _is_difference(right)
        paired &= _entries(abs(left.sign()) - abs(right.sign())) == 0
        foldable &= (single | paired) & (left_offset == 0) & (right_offset == 0)
        products.append((np.broadcast_to(scale, layer.rows), left, right, single, paired))

    hessian, differences = objective.hessian, objective.differences
    for scale, left, right, single, paired in products:
        rows = foldable & single
        both = rows & (_entries(left) == 1) & (_entries(right) == 1)
        first, second = left[both], right[both]
        half = sparse(first.indices, second.indices, first.data * scale[both] * second.data, (n, n))
        hessian = hessian + half + half.T
        rows = foldable & paired
        first, second = left[rows], right[rows]
        weights = scale[rows] * first.data[::2] * second.data[::2]
        differences = differences + sparse(first.indices[::2], first.indices[1::2], weights, (n, n))
    linear, constants = on_x(quadratic.affine)
    folded = replace(
        objective,
        constant=objective.constant + float(constants[foldable].sum()),
        linear=objective.linear + linear[foldable].sum(axis=0),
        hessian=csr_array(hessian),
        differences=differences,
    )
    return folded, layer.select(~foldable)


def _entries(matrix: csr_array) -> NDArray[np.int64]:
    """The number of entries in each row."""
    return np.asarray(np.diff(matrix.indptr))


def _is_difference(matrix: csr_array) -> NDArray[np.bool_]:
    return np.asarray((_entries(matrix) == 2) & (matrix.sum(axis=1) == 0))
