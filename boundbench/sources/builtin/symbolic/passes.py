"""The loops that take a network to its gradient, and to products with its Hessian.

The adjoint of a number z is ∂f/∂z. Its tangent is its derivative along v. The Hessian times v is
the tangent of the gradient.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from boundbench.problem import Indices
from boundbench.sources.builtin.codegen.code import Code, CodeBuilder, Region, Space, Step
from boundbench.sources.builtin.codegen.sweep import Assignments, Sweep
from boundbench.sources.builtin.expression import Expression, Term, substitute
from boundbench.sources.builtin.symbolic.derivatives import second_derivatives, times
from boundbench.sources.builtin.symbolic.network import Block, Network


def gradient_code(network: Network) -> Code:
    """The first phase returns f. The second completes the gradient."""
    passes = Passes(network)
    z, adjoint = passes.z, passes.adjoint
    forward = network.stencil.gradient(passes.builder) + passes.start(z, adjoint)
    reverse: list[Step] = []
    for rows in passes.inner:
        weight = rows.target(adjoint)
        shares = rows.spread(adjoint, [slope * weight for slope in rows.slopes])
        kept, shares = rows.sweep.keep(shares, late=[weight])
        forward += rows.sweep.loop(sets=kept, adds=[(rows.target(z), rows.value)])
        reverse[:0] = rows.sweep.loop(adds=shares)
    for rows in passes.outer:
        forward += rows.sweep.loop(adds=rows.spread(adjoint, rows.slopes), total=rows.value)
    return passes.builder.finish(forward, reverse)


def product_code(network: Network) -> Code:
    """The first phase does the costly work that depends on x alone. The second gives H·v."""
    passes = Passes(network)
    tangent, product = passes.numbers(Space.V), passes.numbers(Space.OUT)
    prepare = passes.sums_and_adjoints()
    forward = network.stencil.hessian_product(passes.builder) + passes.start(tangent, product)
    reverse: list[Step] = []
    for rows in passes.inner + passes.outer:
        moves = rows.combined(tangent)
        changes: list[Term] = [0.0] * len(moves)
        for (i, j), curvature in rows.curvatures.items():
            changes[i] += times(curvature, moves[j])
            if i != j:
                changes[j] += times(curvature, moves[i])
        late = [rows.at(tangent, places) for places in rows.block.sources]
        ahead: list[tuple[Expression, Term]] = []
        if rows.block.targets is not None:
            late.append(rows.target(product))
            changes = [c + times(s, late[-1]) for c, s in zip(changes, rows.slopes, strict=True)]
            ahead = [(rows.target(tangent), _dot(rows.slopes, moves))]
        kept, adds = rows.sweep.keep([*ahead, *rows.spread(product, changes)], late)
        prepare += rows.sweep.loop(sets=kept)
        forward += rows.sweep.loop(adds=adds[: len(ahead)])
        # The outer blocks come last, and so go back first.
        reverse[:0] = rows.sweep.loop(adds=adds[len(ahead) :])
    return passes.builder.finish(prepare, forward + reverse)


class Numbers(NamedTuple):
    """A number for each of z: where those for x lie, and those for the intermediate sums."""

    variables: Region
    sums: Region


class Passes:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.builder = CodeBuilder()
        self.z = self.numbers(Space.X)
        self.adjoint = self.numbers(Space.OUT)
        self.inner = [Rows(self, block) for block in network.inner]
        self.outer = [Rows(self, block) for block in network.outer]

    def numbers(self, space: Space) -> Numbers:
        home, start = self.builder.reserve(self.network.offsets.size)
        return Numbers(variables=Region(space), sums=Region(home, start - self.network.n))

    def start(self, *numbers: Numbers) -> list[Step]:
        """Steps that start the intermediate sums: those of z at their offsets, others at 0."""
        if not self.network.offsets.size:
            return []
        places = self.network.n + np.arange(self.network.offsets.size)
        sweep = Sweep(self.builder, [places])
        offsets = sweep.data(self.network.offsets)
        return sweep.loop(
            [(sweep.at(each.sums, places), offsets if each == self.z else 0.0) for each in numbers]
        )

    def sums_and_adjoints(self) -> list[Step]:
        """Steps that give the intermediate sums and their adjoints, and leave out the gradient."""
        steps = self.start(self.z, self.adjoint)
        for rows in self.inner:
            steps += rows.sweep.loop(adds=[(rows.target(self.z), rows.value)])
        for rows in self.outer + self.inner[::-1]:
            slopes = [slope * rows.weight for slope in rows.slopes]
            steps += rows.sweep.loop(adds=rows.spread(self.adjoint, slopes, least=self.network.n))
        return steps


class Rows:
    """A block on its sweep, with its function written in terms of z."""

    def __init__(self, passes: Passes, block: Block) -> None:
        self.block = block
        self._n = passes.network.n
        targets = [] if block.targets is None else [block.targets]
        # A group may be a constant, and reach no place at all.
        patterns = targets + block.sources or [np.arange(block.inputs[0].offset.size)]
        self.sweep = Sweep(passes.builder, patterns)
        self._terms = [
            [(places, self.sweep.data(coefficients)) for places, coefficients in item.terms]
            for item in block.inputs
        ]
        offsets = [self.sweep.data(item.offset) for item in block.inputs]
        self._inputs = [a + b for a, b in zip(self.combined(passes.z), offsets, strict=True)]
        self._parameters = [self.sweep.data(values) for values in block.parameters]
        self.value, *self.slopes = self._in_z(block.function.outputs)
        # The derivative of f in each row's value.
        self.weight: Term = self.target(passes.adjoint) if targets else 1.0

    @cached_property
    def curvatures(self) -> dict[tuple[int, int], Term]:
        """The weight times each second derivative (i, j), with j ≤ i, that can matter."""
        entries = {
            (i, j): entry
            for (i, j), entry in second_derivatives(self.block.function).items()
            if self._terms[i] and self._terms[j]
        }
        pairs = zip(entries, self._in_z(entries.values()), strict=True)
        return {pair: entry * self.weight for pair, entry in pairs}

    def at(self, numbers: Numbers, places: Indices) -> Expression:
        return self.sweep.at(numbers.variables if places[0] < self._n else numbers.sums, places)

    def target(self, numbers: Numbers) -> Expression:
        assert self.block.targets is not None
        return self.at(numbers, self.block.targets)

    def combined(self, numbers: Numbers) -> list[Term]:
        """For each input, the sum of its terms in `numbers`."""
        return [
            sum((coefficient * self.at(numbers, places) for places, coefficient in terms), 0.0)
            for terms in self._terms
        ]

    def spread(self, numbers: Numbers, amounts: Sequence[Term], least: int = 0) -> Assignments:
        """The transpose of `combined`, for the places from `least` on."""
        return [
            (self.at(numbers, places), times(coefficient, amount))
            for terms, amount in zip(self._terms, amounts, strict=True)
            for places, coefficient in terms
            if places[0] >= least
        ]

    def _in_z(self, terms: Iterable[Term]) -> list[Term]:
        return substitute(terms, self._inputs, self._parameters)


def _dot(left: Sequence[Term], right: Sequence[Term]) -> Term:
    return sum((times(a, b) for a, b in zip(left, right, strict=True)), 0.0)
