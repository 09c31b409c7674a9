"""Compile a network: for f and its gradient, or for its Hessian matrix."""

from itertools import product

import numpy as np
from scipy.sparse import csr_array, eye_array

from boundbench.problem import Indices, Vector
from boundbench.sources.builtin.codegen.code import Space, Step
from boundbench.sources.builtin.expression import Term
from boundbench.sources.builtin.program import Assembly, HessianProgram, Pattern, Program
from boundbench.sources.builtin.structure import Structure
from boundbench.sources.builtin.symbolic.derivatives import second_derivatives
from boundbench.sources.builtin.symbolic.network import Network, to_network
from boundbench.sources.builtin.symbolic.passes import Passes, Rows, gradient_code
from boundbench.sources.source import MAX_HESSIAN_ENTRIES

# Where the values hold a 1, for the entries that are constant.
_ONE = 0


def assemble(structure: Structure, network: Network | None = None) -> Program:
    network = network or to_network(structure)
    return Program(
        x0=_as_decoded(structure.x0),
        lower=_as_decoded(structure.lower),
        upper=_as_decoded(structure.upper),
        constant=network.constant,
        gradient=gradient_code(network),
        is_quadratic=network.is_quadratic(),
        least_entries=_least_entries(network),
    )


def assemble_hessian(network: Network) -> HessianProgram:
    passes = Passes(network)
    passes.builder.reserve(1, Space.OUT)
    steps = passes.sums_and_adjoints()
    curvature, slopes = _Entries(), _Entries()
    for entries in network.stencil.lower_triangle():
        curvature.add(*entries, _ONE)
    variables = np.arange(network.n)
    slopes.add(variables, variables, np.ones(network.n), _ONE)
    for rows in passes.inner + passes.outer:
        steps += _block_entries(passes, rows, curvature, slopes)
    code = passes.builder.finish(steps, [])
    size, values = network.n + network.offsets.size, int(code.sizes[Space.OUT])
    return HessianProgram(
        values=code,
        curvature=curvature.assembly(size, values),
        slopes=slopes.assembly(size, values),
        depth=_depth(network),
    )


class _Entries:
    """Terms weight·values[source], to be added up at their rows and columns."""

    def __init__(self) -> None:
        self._parts: list[list[Vector | Indices]] = []

    def add(self, rows: Indices, columns: Indices, weights: Vector, sources: Indices | int) -> None:
        parts = np.broadcast_arrays(rows, columns, weights, sources)
        used = parts[2] != 0
        self._parts.append([part[used] for part in parts])

    def assembly(self, size: int, values: int) -> Assembly:
        rows, columns, weights, sources = map(np.concatenate, zip(*self._parts, strict=True))
        matrix = csr_array((np.ones(rows.size, dtype=bool), (rows, columns)), shape=(size, size))
        listed = matrix.tocoo()
        entries = np.searchsorted(listed.row * np.int64(size) + listed.col, rows * size + columns)
        sums = csr_array((weights, (entries, sources)), shape=(matrix.nnz, values))
        return Assembly(pattern=Pattern.of(matrix), sums=Pattern.of(sums), weights=sums.data)


def _block_entries(passes: Passes, rows: Rows, curvature: _Entries, slopes: _Entries) -> list[Step]:
    """Add the block's part of both matrices, and return the steps that compute its values."""
    sets = []

    def computed(term: Term) -> tuple[float, Indices | int]:
        """A factor, and where each row's value lies."""
        if isinstance(term, float):
            return term, _ONE
        region = passes.builder.reserve(rows.sweep.positions.size, Space.OUT)
        sets.append((rows.sweep.column(region), term))
        return 1.0, region.start + rows.sweep.positions

    inputs, targets = rows.block.inputs, rows.block.targets
    for (i, j), term in rows.curvatures.items():
        factor, sources = computed(term)
        for (p, a), (q, b) in product(inputs[i].terms, inputs[j].terms):
            # If i = j, this loop meets each pair of places in both orders, and one is enough.
            # Otherwise the entry (j, i) is implied, and counts too where both places are equal.
            times = p >= q if i == j else 1 + (p == q)
            curvature.add(np.maximum(p, q), np.minimum(p, q), factor * times * a * b, sources)
    if targets is not None:
        for item, term in zip(inputs, rows.slopes, strict=True):
            factor, sources = computed(term)
            for places, coefficients in item.terms:
                slopes.add(targets, places, factor * coefficients, sources)
    return rows.sweep.loop(sets=sets)


def _depth(network: Network) -> int:
    """The length of the longest chain of intermediate sums, constant ones included."""
    depths = np.append(np.zeros(network.n, np.int64), np.ones(network.offsets.size, np.int64))
    for block in network.inner:
        below = max((depths[places].max() for places in block.sources), default=0)
        depths[block.targets] = np.maximum(depths[block.targets], below + 1)
    return int(depths.max())


def _least_entries(network: Network) -> int:
    """A lower bound on the number of the Hessian's entries, or 0 if n is too small to matter.

    A nonlinear function of a sum over k variables puts k entries in the row of each of them.
    """
    n, size = network.n, network.n + network.offsets.size
    if n * n <= MAX_HESSIAN_ENTRIES or not network.inner:
        return 0
    reached = eye_array(size, n, dtype=bool, format="csr")
    for block in network.inner:
        reads = csr_array((size, size), dtype=bool)
        for places in block.sources:
            reads += csr_array((np.ones(places.size, bool), (block.targets, places)), reads.shape)
        reached += reads @ reached
    is_curved = np.zeros(size, dtype=bool)
    for block in network.outer:
        for i, j in second_derivatives(block.function):
            for places, _ in block.inputs[i].terms if i == j else []:
                is_curved[places] = True
    sums = reached[is_curved]
    widths = np.diff(sums.indptr).astype(np.int64)
    longest = np.zeros(n, dtype=np.int64)
    np.maximum.at(longest, sums.indices, np.repeat(widths, widths))
    return int(longest.sum())


def _as_decoded(values: Vector) -> Vector:
    """Round to 11 digits, as SIFDecode does, so that both sources have one start and one box."""
    distinct, where = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.10e}") for value in distinct.tolist()])[where]
