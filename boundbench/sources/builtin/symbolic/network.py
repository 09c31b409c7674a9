"""Restate an objective as blocks: functions of a few numbers, applied to many rows.

The numbers z are x followed by intermediate sums. An inner block adds each row's value to one of
those, and an outer block adds it to f. A block reads only sums that earlier blocks have completed.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from boundbench.problem import Indices, Vector
from boundbench.sources.builtin.expression import (
    IDENTITY,
    Function,
    input_,
    parameter,
    substitute,
)
from boundbench.sources.builtin.structure import Structure
from boundbench.sources.builtin.symbolic.derivatives import degree
from boundbench.sources.builtin.symbolic.folding import fold_quadratics
from boundbench.sources.builtin.symbolic.inlining import inline_elements, is_worth_repeating
from boundbench.sources.builtin.symbolic.layers import Affine, Layer, Objective, to_layers
from boundbench.sources.builtin.symbolic.stencil import Stencil, split_off_stencil

# An input with more than `_MOST_TERMS` terms is an intermediate sum.
_MOST_TERMS = 8
# Reordering x pays if each variable is then read `_LEAST_REUSE` times along a segment.
_LEAST_REUSE = 3


@dataclass(frozen=True)
class Input:
    """Σ coefficients·z[places] + offset. A term reads x in every row, or in none."""

    terms: list[tuple[Indices, Vector]]
    offset: Vector


@dataclass(frozen=True)
class Block:
    function: Function
    inputs: list[Input]
    parameters: list[Vector]
    # `targets` is None in an outer block.
    targets: Indices | None

    @property
    def sources(self) -> list[Indices]:
        return [places for item in self.inputs for places, _ in item.terms]


@dataclass(frozen=True)
class Network:
    constant: float
    stencil: Stencil
    # What each intermediate sum starts from.
    offsets: Vector
    inner: list[Block]
    outer: list[Block]

    @property
    def n(self) -> int:
        return self.stencil.linear.size

    def is_quadratic(self) -> bool:
        """Whether f is a polynomial of degree 2 at most, by its form."""
        degrees = np.append(np.ones(self.n), np.zeros(self.offsets.size))
        for block in self.inner + self.outer:
            of_inputs = [
                max((degrees[places].max() for places, _ in item.terms), default=0.0)
                for item in block.inputs
            ]
            found = degree(block.function.value, of_inputs)
            if block.targets is not None:
                degrees[block.targets] = np.maximum(degrees[block.targets], found)
            elif found > 2:
                return False
        return True


def to_network(structure: Structure) -> Network:
    objective = inline_elements(fold_quadratics(to_layers(structure)))
    stencil, scattered = split_off_stencil(objective)
    builder = _Builder(objective)
    for layer in objective.outer + scattered:
        builder.add(layer, None)
    builder.separate_interleaved()
    return Network(
        constant=objective.constant,
        stencil=stencil,
        offsets=np.concatenate(builder.offsets),
        inner=[block for block in builder.blocks if block.targets is not None],
        outer=[block for block in builder.blocks if block.targets is None],
    )


class _Builder:
    def __init__(self, objective: Objective) -> None:
        self.objective = objective
        self.n = self.size = objective.n
        self.offsets: list[Vector] = [np.zeros(0)]
        self.blocks: list[Block] = []
        # The places of the elements that many groups share, by the identity of their layer.
        self.shared: dict[int, Indices] = {}

    def add(self, layer: Layer, targets: Indices | None) -> None:
        direct = np.logical_and.reduce([self._is_short(item.matrix) for item in layer.inputs])
        for rows, as_input in ((direct, _as_terms), (~direct, self._as_sum)):
            if rows.any():
                part = layer if rows.all() else layer.select(rows)
                inputs = [as_input(item) for item in part.inputs]
                chosen = None if targets is None else targets[rows]
                self.blocks.append(Block(_specialised(part), inputs, part.parameters, chosen))

    def separate_interleaved(self) -> None:
        """Let blocks that walk x in strides, as over x₁ y₁ x₂ y₂ …, read a reordered copy."""
        strides = [self._stride(block) for block in self.blocks]
        copies = []
        for stride in sorted({stride for stride, _ in strides if stride > 1}):
            if sum(uses for found, uses in strides if found == stride) < _LEAST_REUSE * self.n:
                continue
            order = np.argsort(np.arange(self.n) % stride, kind="stable")
            copy = self._allocate(np.zeros(self.n))
            copies.append(_weighted_copy(order, np.ones(self.n), copy))
            moved = np.arange(self.size)
            moved[order] = copy
            for index, (found, _) in enumerate(strides):
                if found == stride:
                    self.blocks[index] = _reading(self.blocks[index], moved)
        self.blocks[:0] = copies

    def _stride(self, block: Block) -> tuple[int, int]:
        """The commonest forward step from row to row in x, and how many reads stay or take it."""
        moves = [np.diff(places) for places in block.sources if places[0] < self.n]
        steps = np.concatenate([[0], *moves])
        stride = int(np.bincount(steps[steps > 0], minlength=1).argmax())
        return stride, int(np.count_nonzero((steps == stride) | (steps == 0)))

    def _is_short(self, matrix: csr_array) -> NDArray[np.bool_]:
        """Whether each row has a few terms, in x alone. A row far longer than most is not short."""
        counts: Indices = np.diff(matrix.indptr)
        if not matrix.nnz:
            return np.ones(counts.size, dtype=bool)
        short = (counts > 0) & (counts <= _MOST_TERMS) & (np.diff(matrix[:, self.n :].indptr) == 0)
        if short.any():
            short &= counts <= 2 * np.median(counts[short])
        return np.asarray(short)

    def _as_sum(self, item: Affine) -> Input:
        sums = self._allocate(item.offset)
        linear = item.matrix[:, : self.n].sorted_indices().tocoo()
        if linear.nnz:
            self.blocks.append(_weighted_copy(linear.col, linear.data, sums[linear.row]))
        for elements, weights in self.objective.members(item):
            uses = weights.sorted_indices().tocoo()
            if is_worth_repeating(elements, weights):
                self.add(elements.select(uses.col).weighted(uses.data), sums[uses.row])
            else:
                values = self._values_of(elements)[uses.col]
                self.blocks.append(_weighted_copy(values, uses.data, sums[uses.row]))
        return Input([(sums, np.ones(sums.size))], np.zeros(sums.size))

    def _values_of(self, elements: Layer) -> Indices:
        if id(elements) not in self.shared:
            self.shared[id(elements)] = self._allocate(np.zeros(elements.rows))
            self.add(elements, self.shared[id(elements)])
        return self.shared[id(elements)]

    def _allocate(self, offsets: Vector) -> Indices:
        self.offsets.append(offsets)
        self.size += offsets.size
        return np.arange(self.size - offsets.size, self.size)


def _as_terms(item: Affine) -> Input:
    """A row with fewer terms than the others repeats its last place, with a coefficient of 0."""
    matrix = item.matrix.sorted_indices()
    firsts, counts = matrix.indptr[:-1], np.diff(matrix.indptr)
    terms = []
    for slot in range(counts.max()):
        entries = firsts + np.minimum(slot, counts - 1)
        coefficients = np.where(slot < counts, matrix.data[entries], 0.0)
        terms.append((matrix.indices[entries].astype(np.int64), coefficients))
    return Input(terms, item.offset)


def _weighted_copy(sources: Indices, weights: Vector, targets: Indices) -> Block:
    item = Input([(sources.astype(np.int64), weights)], np.zeros(1))
    return Block(IDENTITY, [item], [], targets)


def _reading(block: Block, moved: Indices) -> Block:
    inputs = [
        Input([(moved[places], weights) for places, weights in item.terms], item.offset)
        for item in block.inputs
    ]
    return replace(block, inputs=inputs)


def _specialised(layer: Layer) -> Function:
    """The function, with a number for each parameter that is the same in every row."""
    parameters = [
        float(values[0]) if (values == values[0]).all() else parameter(index)
        for index, values in enumerate(layer.parameters)
    ]
    inputs = [input_(index) for index in range(len(layer.inputs))]
    value, *derivatives = substitute(layer.function.outputs, inputs, parameters)
    return Function(value, tuple(derivatives))
