"""Split a sparse matrix into runs: entries evenly spaced along a row, a column or a slope.

A run needs no index arrays, and its loop can be vectorised.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from boundbench.problem import Vector
from boundbench.sources.builtin.structure import Indices

# Long runs are taken first, lest a short one in one direction break a long one in another.
_SHORTEST_RUNS = (48, 12)


@dataclass(frozen=True)
class Entries:
    rows: Indices
    columns: Indices
    values: Vector

    def __getitem__(self, which: slice | Indices) -> "Entries":
        return Entries(self.rows[which], self.columns[which], self.values[which])


def split_into_runs(matrix: csr_array) -> tuple[list[Entries], Entries]:
    """The runs, and the entries that lie in none."""
    matrix = matrix.sorted_indices()
    listed = matrix.tocoo()
    rest = Entries(listed.row.astype(np.int64), listed.col.astype(np.int64), listed.data)
    runs: list[Entries] = []
    for shortest in _SHORTEST_RUNS:
        for direction in _DIRECTIONS:
            if rest.rows.size < shortest:
                break
            order = np.argsort(direction(rest), kind="stable")
            ordered = rest[order]
            left_over = np.ones(order.size, dtype=bool)
            for span in _even_spans(ordered, shortest):
                runs.append(ordered[span])
                left_over[order[span]] = False
            rest = rest[np.flatnonzero(left_over)]
    # In this order, neighbours in the loop seldom wait for one another's sums.
    return runs, rest[np.argsort(_place_in_row(rest), kind="stable")]


def _place_in_row(entries: Entries) -> Indices:
    """0 for the first entry of each row, 1 for the second, and so on."""
    counts = np.bincount(entries.rows)
    return np.arange(entries.rows.size) - (np.cumsum(counts) - counts)[entries.rows]


# Sorting the entries by one of these keys lines up the runs of one direction.
_DIRECTIONS: tuple[Callable[[Entries], Indices], ...] = (
    lambda entries: entries.rows,
    lambda entries: entries.columns - entries.rows,
    _place_in_row,
    lambda entries: entries.columns,
)


def _even_spans(entries: Entries, shortest: int) -> list[slice]:
    """Disjoint spans, of about `shortest` entries or more, in which the step is constant."""
    down, across = np.diff(entries.rows), np.diff(entries.columns)
    turns = np.flatnonzero((down[1:] != down[:-1]) | (across[1:] != across[:-1])) + 1
    starts, stops = np.append(0, turns), np.append(turns, down.size) + 1
    long = stops - starts >= shortest
    starts, stops = starts[long], stops[long]
    starts[1:] = np.maximum(starts[1:], stops[:-1])
    return list(map(slice, starts.tolist(), stops.tolist()))
