"""The banded part of the quadratic terms, whose value and gradient take one pass over x."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array, triu

from boundbench.problem import Indices, Vector
from boundbench.sources.builtin.codegen.code import CodeBuilder, Region, Space, Step
from boundbench.sources.builtin.codegen.sweep import Sweep
from boundbench.sources.builtin.expression import SQUARE, Function, Term, input_
from boundbench.sources.builtin.structure import sparse
from boundbench.sources.builtin.symbolic.derivatives import times
from boundbench.sources.builtin.symbolic.layers import Affine, Layer, Objective

# A band stores its zeros too. If its share of nonzeros is below `_LEAST_BAND_FILL`, a layer is
# cheaper.
_LEAST_BAND_FILL = 0.25
# A matrix with more than `_MOST_BANDS` bands is not banded, and a layer takes it a row at a time.
_MOST_BANDS = 8

_PRODUCT = Function(input_(0) * input_(1), (input_(1), input_(0)))


@dataclass(frozen=True)
class Stencil:
    """The sum over i of these terms, with j = i + d for each distance d:

    linear[i]·x_i + ½diagonal[i]·x_i² + products[d][i]·x_i·x_j + ½differences[d][i]·(x_i − x_j)²
    """

    linear: Vector
    diagonal: Vector
    products: dict[int, Vector]
    differences: dict[int, Vector]

    def gradient(self, builder: CodeBuilder) -> list[Step]:
        """Steps that set the output to the gradient, and return the value."""
        return self._steps(builder, Region(Space.X), self.linear, with_value=True)

    def hessian_product(self, builder: CodeBuilder) -> list[Step]:
        """Steps that set the output to the Hessian times v."""
        return self._steps(builder, Region(Space.V), np.zeros(1), with_value=False)

    def lower_triangle(self) -> list[tuple[Indices, Indices, Vector]]:
        """Rows, columns and values, which add up to the Hessian on and below its diagonal."""
        i = np.flatnonzero(self.diagonal)
        entries = [(i, i, self.diagonal[i])]
        for distance, band in self.products.items():
            i = np.flatnonzero(band)
            entries.append((i + distance, i, band[i]))
        for distance, band in self.differences.items():
            i = np.flatnonzero(band)
            j = i + distance
            entries += [(i, i, band[i]), (j, j, band[i]), (j, i, -band[i])]
        return entries

    def _steps(
        self, builder: CodeBuilder, source: Region, linear: Vector, with_value: bool
    ) -> list[Step]:
        own = np.arange(self.linear.size)
        shifts = [
            sign * distance for distance in self.products | self.differences for sign in (1, -1)
        ]
        # Past an end, where the coefficient is zero, a variable stands in for its neighbour.
        neighbours = {
            d: np.where((own + d >= 0) & (own + d < own.size), own + d, own) for d in shifts
        }
        sweep = Sweep(builder, [own, *neighbours.values()])
        x = sweep.at(source, own)
        slope = times(sweep.data(self.diagonal), x)
        for distance, band in self.products.items():
            slope += sweep.data(band) * sweep.at(source, neighbours[distance])
            slope += sweep.data(np.roll(band, distance)) * sweep.at(source, neighbours[-distance])
        constant = sweep.data(linear)
        value: Term = times(x, constant + times(0.5, slope))
        for distance, band in self.differences.items():
            ahead = x - sweep.at(source, neighbours[distance])
            behind = x - sweep.at(source, neighbours[-distance])
            weighted = sweep.data(band) * ahead
            slope += weighted + sweep.data(np.roll(band, distance)) * behind
            value += 0.5 * weighted * ahead
        out = sweep.at(Region(Space.OUT), own)
        return sweep.loop(sets=[(out, constant + slope)], total=value if with_value else 0.0)


def split_off_stencil(objective: Objective) -> tuple[Stencil, list[Layer]]:
    """The linear and quadratic terms, as a stencil and as layers of those that lie in no band."""
    n = objective.n
    products, pairs = _bands(triu(objective.hessian, k=1))
    differences, gaps = _bands(2 * objective.differences)

    def picking(columns: object, values: object, count: int) -> Affine:
        return Affine(sparse(np.arange(count), columns, values, (count, n)), np.zeros(count))

    factors = [picking(ends, 1.0, pairs.nnz) for ends in (pairs.row, pairs.col)]
    difference = picking([gaps.row, gaps.col], [[1.0], [-1.0]], gaps.nnz)
    layers = [
        Layer(_PRODUCT, factors, []).weighted(pairs.data),
        Layer(SQUARE, [difference], []).weighted(gaps.data / 2),
    ]
    stencil = Stencil(objective.linear, objective.hessian.diagonal(), products, differences)
    return stencil, [layer for layer in layers if layer.rows]


def _bands(upper: csr_array) -> tuple[dict[int, Vector], coo_array]:
    """The well-filled bands of a matrix, by their distance from the diagonal, and the rest."""
    entries, n = csr_array(upper).sorted_indices().tocoo(), upper.shape[0]
    distances = entries.col - entries.row
    filled = np.flatnonzero(np.bincount(distances) >= _LEAST_BAND_FILL * n)
    bands = {}
    rest = np.ones(entries.nnz, dtype=bool)
    for distance in filled.tolist() if filled.size <= _MOST_BANDS else []:
        members = distances == distance
        bands[distance] = np.zeros(n)
        bands[distance][entries.row[members]] = entries.data[members]
        rest &= ~members
    places = entries.row[rest], entries.col[rest]
    return bands, coo_array((entries.data[rest], places), shape=(n, n))
