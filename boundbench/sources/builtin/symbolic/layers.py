"""Restate a structure as layers: one function applied to many rows of affine inputs.

    f(x) = constant + linear·x + ½xᵀHx + the sum of all rows of the outer layers

An outer layer reads x and the rows of the inner layers. An inner layer reads x alone.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from boundbench.problem import Indices, Vector
from boundbench.sources.builtin.expression import Function, parameter
from boundbench.sources.builtin.structure import Elements, Structure, sparse, weighted_rows


@dataclass(frozen=True)
class Affine:
    """matrix·z + offset, where z is x followed by the rows of the inner layers."""

    matrix: csr_array
    offset: Vector


@dataclass(frozen=True)
class Layer:
    function: Function
    inputs: list[Affine]
    parameters: list[Vector]

    @property
    def rows(self) -> int:
        return self.inputs[0].offset.size

    def select(self, rows: Indices | NDArray[np.bool_]) -> Layer:
        inputs = [Affine(item.matrix[rows], item.offset[rows]) for item in self.inputs]
        return Layer(self.function, inputs, [column[rows] for column in self.parameters])

    def weighted(self, weights: Vector) -> Layer:
        if (weights == 1).all():
            return self
        weight = parameter(len(self.parameters))
        value, *derivatives = (weight * output for output in self.function.outputs)
        function = Function(value, tuple(derivatives))
        return replace(self, function=function, parameters=[*self.parameters, weights])


@dataclass(frozen=True)
class Objective:
    constant: float
    linear: Vector
    hessian: csr_array
    inner: list[Layer]
    outer: list[Layer]
    # Adds Σ w_ij (x_i − x_j)², with i < j.
    differences: csr_array

    @property
    def n(self) -> int:
        return self.linear.size

    def members(self, argument: Affine) -> list[tuple[Layer, csr_array]]:
        """Each inner layer that `argument` reads, with the weights that it gives the rows."""
        members = []
        start = self.n
        for layer in self.inner if argument.matrix.shape[1] > self.n else []:
            weights = argument.matrix[:, start : start + layer.rows]
            start += layer.rows
            if weights.nnz:
                members.append((layer, weights))
        return members


def to_layers(structure: Structure) -> Objective:
    n = structure.x0.size
    weights = 1 / structure.scales
    is_trivial = np.ones(weights.size, dtype=bool)
    for groups in structure.groups:
        is_trivial[groups.rows] = False
    trivial_weights = np.where(is_trivial, weights, 0.0)
    # A trivial group passes its members straight to the objective.
    direct = weighted_rows(structure.coefficients, trivial_weights).sum(axis=0)
    in_group = np.zeros(direct.size, dtype=bool)
    in_group[structure.coefficients[~is_trivial].indices] = True
    in_group[:n] = True

    inner, outer = [], []
    start = n
    for elements in structure.elements:
        layer = _element_layer(elements, n)
        own = slice(start, start + layer.rows)
        start = own.stop
        inner.append(layer.select(in_group[own]))
        used = direct[own] != 0
        outer.append(layer.select(used).weighted(direct[own][used]))
    for groups in structure.groups:
        matrix = structure.coefficients[groups.rows][:, in_group]
        argument = Affine(matrix, -structure.constants[groups.rows])
        layer = Layer(groups.function, [argument], groups.parameters)
        outer.append(layer.weighted(weights[groups.rows]))
    return Objective(
        constant=-float(np.sum(structure.constants * trivial_weights)),
        linear=direct[:n],
        hessian=csr_array((n, n)) if structure.hessian is None else structure.hessian,
        inner=[layer for layer in inner if layer.rows],
        outer=[layer for layer in outer if layer.rows],
        differences=csr_array((n, n)),
    )


def _element_layer(elements: Elements, n: int) -> Layer:
    count, width = elements.variables.shape
    inputs = []
    for mix in np.eye(width) if elements.mixing is None else elements.mixing:
        used = np.flatnonzero(mix)
        rows = np.arange(count)[:, None]
        matrix = sparse(rows, elements.variables[:, used], mix[used], (count, n))
        inputs.append(Affine(matrix, np.zeros(count)))
    return Layer(elements.function, inputs, elements.parameters)
