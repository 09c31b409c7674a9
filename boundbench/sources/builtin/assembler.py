"""Lay an objective out in one array, and write the instructions that evaluate it."""

import numpy as np
from scipy.sparse import csr_array

from boundbench.problem import Vector
from boundbench.sources.builtin import instructions as code
from boundbench.sources.builtin.codegen import write_kernel
from boundbench.sources.builtin.expression import SQUARE
from boundbench.sources.builtin.folding import fold_quadratics
from boundbench.sources.builtin.instructions import Program, padded
from boundbench.sources.builtin.layers import Affine, Layer, Objective, to_layers
from boundbench.sources.builtin.runs import Entries, split_into_runs
from boundbench.sources.builtin.structure import Indices, Structure, sparse

# A band stores its zeros too. Below this share of nonzeros, a layer is cheaper.
_LEAST_BAND_FILL = 0.1

Instruction = tuple[int, ...]


def assemble(structure: Structure) -> Program:
    assembler = _Assembler(fold_quadratics(to_layers(structure)))
    work = np.zeros(assembler.size)
    for place, values in assembler.constants:
        work[place : place + values.size] = values
    return Program(
        _as_decoded(structure.x0),
        _as_decoded(structure.lower),
        _as_decoded(structure.upper),
        work,
        places=np.concatenate(assembler.places).astype(np.uint32),
        forward=_table(assembler.forward),
        reverse=_table(assembler.reverse),
        kernels=np.array(assembler.kernels, dtype=np.str_),
    )


class _Assembler:
    def __init__(self, objective: Objective) -> None:
        self.size = 0
        self.constants: list[tuple[int, Vector]] = []
        self.places: list[Indices] = [np.zeros(0, dtype=np.int64)]
        self.listed = 0
        self.kernels: list[str] = []
        self.forward: list[Instruction] = []
        self.reverse: list[Instruction] = []

        # The machine expects x and then the gradient at the head.
        self.n = objective.linear.size
        self.x, self.gradient = self._reserve(self.n), self._reserve(self.n)
        inner_rows = sum(layer.rows for layer in objective.inner)
        inner, inner_adjoint = self._reserve(inner_rows), self._reserve(inner_rows)
        # The two parts of z: their columns, their values, and the derivatives of f in them.
        self.parts = [
            (slice(self.n), self.x, self.gradient),
            (slice(self.n, None), inner, inner_adjoint),
        ]

        self._quadratic(objective)
        outer = objective.outer + self._bands(objective.differences)
        inner_reverse: list[Instruction] = []
        for layer in objective.inner:
            inner_reverse += self._layer(layer, inner, inner_adjoint)
            inner, inner_adjoint = inner + layer.rows, inner_adjoint + layer.rows
        if inner_rows:
            self.reverse.append((code.ZERO, inner_rows, inner_adjoint - inner_rows))
        terms = self._reserve(max((layer.rows for layer in outer), default=0))
        for layer in outer:
            self.reverse += self._layer(layer, terms, None)
            self.forward.append((code.SUM, layer.rows, 0, 0, terms))
        self.reverse += inner_reverse
        if objective.constant:
            self.forward.append((code.SUM, 1, 0, 0, self._store(np.array([objective.constant]))))

    def _quadratic(self, objective: Objective) -> None:
        if not objective.linear.any() and not objective.hessian.nnz:
            self.forward.append((code.ZERO, self.n, self.gradient))
            return
        linear = self._store(objective.linear)
        self.forward.append((code.COPY, self.n, self.gradient, 0, linear))
        self.forward += self._product(objective.hessian, self.gradient)[0]
        self.forward.append((code.QUADRATIC, self.n, 0, 0, self.gradient, 0, linear))

    def _bands(self, differences: csr_array) -> list[Layer]:
        """Write the differences that fill a band, and return a layer of the others."""
        entries = differences.tocoo()
        first, distance = entries.row, entries.col - entries.row
        scattered = np.ones(first.size, dtype=bool)
        order = np.argsort(distance, kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(distance[order])) + 1):
            if not members.size:
                continue
            start, length = first[members[0]], first[members[-1]] - first[members[0]] + 1
            if members.size >= _LEAST_BAND_FILL * length:
                stiffness = np.zeros(length)
                stiffness[first[members] - start] = 2 * entries.data[members]
                x, step = self.x + start, distance[members[0]]
                band = (self.gradient + start, 0, x, step, self._store(stiffness))
                self.forward.append((code.BAND, length, *band))
                scattered[members] = False
        count = int(scattered.sum())
        if not count:
            return []
        ends = [first[scattered], entries.col[scattered]]
        matrix = sparse(np.arange(count), ends, [[1.0], [-1.0]], (count, self.n))
        layer = Layer(SQUARE, [Affine(matrix, np.zeros(count))], [])
        return [layer.weighted(entries.data[scattered])]

    def _layer(self, layer: Layer, values: int, adjoint: int | None) -> list[Instruction]:
        """Write the layer's forward instructions, and return its reverse ones."""
        reverse: list[Instruction] = []
        columns = [values]
        for item in layer.inputs:
            # The kernel overwrites each input with the derivative in it.
            column = self._reserve(layer.rows)
            columns.append(column)
            product, transposed = self._product(item.matrix, column)
            self.forward += self._starting_from(item.offset, column, product)
            if adjoint is not None:
                reverse.append((code.SCALE, layer.rows, column, 0, adjoint))
            reverse += transposed
        source, parameters = write_kernel(layer.function, layer.parameters)
        columns += map(self._store, parameters)
        if source not in self.kernels:
            self.kernels.append(source)
        listed = self._list(np.array(columns))
        self.forward.append((code.CALL, layer.rows, self.kernels.index(source), 0, listed))
        return reverse

    def _starting_from(
        self, offset: Vector, target: int, product: list[Instruction]
    ) -> list[Instruction]:
        """Instructions for target = offset + product, from those that add the product."""
        if offset.any():
            return [(code.COPY, offset.size, target, 0, self._store(offset)), *product]
        # Where runs reach every row before anything else does, they can overwrite it.
        fresh = np.ones(offset.size, dtype=bool)
        setting, adding = [], []
        for instruction in product:
            kind, count, start, step = instruction[:4]
            if kind == code.ADD_RUN and step:
                rows = start - target + step * np.arange(count)
                if fresh[rows].all():
                    fresh[rows] = False
                    setting.append((code.SET_RUN, *instruction[1:]))
                    continue
            adding.append(instruction)
        if fresh.any():
            return [(code.ZERO, offset.size, target), *product]
        return setting + adding

    def _product(
        self, matrix: csr_array, target: int
    ) -> tuple[list[Instruction], list[Instruction]]:
        """Instructions that add matrix·z to `target`, and matrixᵀ·target to the adjoint of z."""
        forward: list[Instruction] = []
        reverse: list[Instruction] = []
        for columns, value, adjoint in self.parts:
            runs, rest = split_into_runs(matrix[:, columns])
            for run in runs:
                row, down = target + run.rows[0], run.rows[1] - run.rows[0]
                column, across = run.columns[0], run.columns[1] - run.columns[0]
                head, tail = (code.ADD_RUN, run.rows.size), self._coefficients(run)
                forward.append((*head, row, down, value + column, across, *tail))
                reverse.append((*head, adjoint + column, across, row, down, *tail))
            if rest.rows.size:
                head, tail = (code.ADD_LISTED, rest.rows.size), self._coefficients(rest)
                rows = self._list(target + rest.rows)
                forward.append((*head, rows, 0, self._list(value + rest.columns), 0, *tail))
                reverse.append((*head, self._list(adjoint + rest.columns), 0, rows, 0, *tail))
        return forward, reverse

    def _coefficients(self, entries: Entries) -> tuple[int, int]:
        """The place and step of the entries' values. Equal values are stored once."""
        varies = bool((entries.values != entries.values[0]).any())
        return self._store(entries.values if varies else entries.values[:1]), int(varies)

    def _reserve(self, count: int) -> int:
        place = self.size
        self.size += padded(count)
        return place

    def _store(self, values: Vector) -> int:
        place = self._reserve(values.size)
        self.constants.append((place, values.copy()))
        return place

    def _list(self, places: Indices) -> int:
        self.places.append(places)
        self.listed += places.size
        return self.listed - places.size


def _as_decoded(values: Vector) -> Vector:
    """Round to 11 digits, as SIFDecode does, so that both sources have one start and one box."""
    distinct, where = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.10e}") for value in distinct.tolist()])[where]


def _table(instructions: list[Instruction]) -> Indices:
    rows = [row + (0,) * (8 - len(row)) for row in instructions]
    return np.array(rows, dtype=np.int64).reshape(-1, 8)
