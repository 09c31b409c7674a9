"""Write the elements of small groups into the group's own function.

One loop then takes a group from x to its gradient, and no element's value passes through memory.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from boundbench.sources.builtin.expression import (
    Function,
    Term,
    costly_parts,
    input_,
    parameter,
    substitute,
)
from boundbench.sources.builtin.symbolic.layers import Affine, Layer, Objective

# Each shape of group is one more kernel to compile, so it has to be small and common.
_MOST_INPUTS = 9
_MOST_SHAPES = 6
_FEWEST_ROWS = 32


def inline_elements(objective: Objective) -> Objective:
    outer = [part for layer in objective.outer for part in _by_shape(layer, objective)]
    return replace(objective, outer=[layer for layer in outer if layer.rows])


def is_worth_repeating(elements: Layer, weights: csr_array) -> bool:
    """Whether to compute an element for each of its `weights`, and not once for them all."""
    most_uses = 1.25 if costly_parts(elements.function.outputs) else 3
    return bool(weights.nnz <= most_uses * np.count_nonzero(np.bincount(weights.indices)))


def _by_shape(layer: Layer, objective: Objective) -> list[Layer]:
    """A layer for each common shape of group, and one of the other rows."""
    argument = layer.inputs[0]
    members = objective.members(argument)
    if not members or layer.rows < _FEWEST_ROWS:
        return [layer]
    linear = argument.matrix[:, : objective.n]
    # A shape is the number of linear terms, and of elements of each type.
    counts = np.array([np.diff(part.indptr) for part in (linear, *(m for _, m in members))])
    widths = np.array([1, *(len(elements.inputs) for elements, _ in members)])
    waiting = np.ones(layer.rows, dtype=bool)
    eligible = (widths[1:] @ counts[1:] < _MOST_INPUTS) & (counts[0] < _MOST_INPUTS)
    for (elements, weights), count in zip(members, counts[1:], strict=True):
        if not is_worth_repeating(elements, weights):
            eligible &= count == 0
    shapes = np.zeros(layer.rows, dtype=np.int64)
    for count in counts:
        shapes = np.unique(shapes * _MOST_INPUTS + count * eligible, return_inverse=True)[1]
    sizes = np.bincount(shapes[eligible])
    layers = []
    for shape in np.argsort(-sizes, kind="stable")[:_MOST_SHAPES]:
        if sizes[shape] >= _FEWEST_ROWS:
            rows = eligible & (shapes == shape)
            waiting &= ~rows
            layers.append(_inlined(layer.select(rows), objective))
    return [*layers, layer.select(waiting)]


def _inlined(groups: Layer, objective: Objective) -> Layer:
    (argument,) = groups.inputs
    inputs = [Affine(argument.matrix[:, : objective.n], argument.offset)]
    parameters = list(groups.parameters)
    total: Term = input_(0)
    slopes: list[Term] = [1.0]
    for elements, weights in objective.members(argument):
        weights.sort_indices()
        each = weights.nnz // groups.rows
        for slot in range(each):
            member = elements.select(weights.indices[slot::each]).weighted(weights.data[slot::each])
            value, *derivatives = substitute(
                member.function.outputs,
                [input_(len(inputs) + i) for i in range(len(member.inputs))],
                [parameter(len(parameters) + i) for i in range(len(member.parameters))],
            )
            inputs += member.inputs
            parameters += member.parameters
            total += value
            slopes += derivatives
    own = [parameter(i) for i in range(len(groups.parameters))]
    value, derivative = substitute(groups.function.outputs, [total], own)
    function = Function(value, tuple(derivative * slope for slope in slopes))
    return Layer(function, inputs, parameters)
