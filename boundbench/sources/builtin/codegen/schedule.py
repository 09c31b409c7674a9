"""Order the rows of a loop so that its arrays are read along segments, with no lists of places.

A pattern gives the place that each row reaches in some array. Along a segment, every pattern
stays the same, moves to the next place, or is listed. Segments that agree in this form a batch,
which one kernel runs.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from boundbench.problem import Indices

# Each batch is one more kernel to compile.
_MOST_REGULAR_BATCHES = 4
# A batch of fewer than `_FEWEST_ROWS` rows is not worth a kernel of its own.
_FEWEST_ROWS = 16
# Starting a segment takes about as long as following `_SEGMENT_COST` listed places.
_SEGMENT_COST = 10
_SAMPLE = 1024
_MOST_SORT_KEYS = 3


class Access(IntEnum):
    """Where the next row finds its number: at the same place, the next one, or a listed one."""

    SAME = 0
    NEXT = 1
    LISTED = 2


@dataclass(frozen=True)
class Batch:
    rows: Indices
    # The length of each segment, in turn.
    lengths: Indices
    # How each pattern moves along a segment.
    accesses: tuple[Access, ...]

    @property
    def starts(self) -> Indices:
        return np.cumsum(self.lengths) - self.lengths

    @property
    def saving(self) -> int:
        """The cost of listing every place, less this batch's."""
        regular = len(self.accesses) - self.accesses.count(Access.LISTED)
        return self.rows.size * regular - self.lengths.size * _SEGMENT_COST


def schedule(patterns: Sequence[Indices]) -> list[Batch]:
    """Batches that hold every row once."""
    waiting = np.ones(patterns[0].size, dtype=bool)
    batches: list[Batch] = []
    while len(batches) < _MOST_REGULAR_BATCHES and waiting.sum() >= _FEWEST_ROWS:
        batch = _best_batch(patterns, np.flatnonzero(waiting))
        if batch is None:
            break
        batches.append(batch)
        waiting[batch.rows] = False
    rest = np.flatnonzero(waiting)
    if batches and rest.size < _FEWEST_ROWS:
        # A row alone is a segment of any batch.
        first = batches[0]
        lengths = np.append(first.lengths, np.ones_like(rest))
        batches[0] = replace(first, rows=np.append(first.rows, rest), lengths=lengths)
    elif rest.size:
        accesses = tuple(_access_throughout(pattern[rest]) for pattern in patterns)
        batches.append(Batch(rest, np.array([rest.size]), accesses))
    return batches


def _best_batch(patterns: Sequence[Indices], rows: Indices) -> Batch | None:
    best, best_merit = None, 0.0
    for order in _orders(patterns, rows):
        steps = np.array([_steps(pattern[order]) for pattern in patterns])
        for accesses in _commonest(steps):
            batch = _batch(order, steps, accesses)
            if batch.rows.size < _FEWEST_ROWS:
                continue
            # The square favours a good batch over a large one that would leave no room for it.
            merit = batch.saving**2 / batch.rows.size
            if merit > best_merit:
                best, best_merit = batch, merit
        if best is not None and best.saving >= 0.9 * rows.size * len(patterns):
            break
    return best


def _orders(patterns: Sequence[Indices], rows: Indices) -> Iterator[Indices]:
    """The rows as given, then along the rows, columns and diagonals of a matrix."""
    yield rows
    keys = [pattern[rows] for pattern in patterns[:_MOST_SORT_KEYS]]
    for key in [*keys, *(other - keys[0] for other in keys[1:])]:
        if (np.diff(key) < 0).any():
            yield rows[np.argsort(key, kind="stable")]


def _steps(places: Indices) -> Indices:
    """The kind of access that leads from each row to the next."""
    return np.minimum(np.diff(places).view(np.uint64), Access.LISTED.value).astype(np.int8)


def _access_throughout(places: Indices) -> Access:
    steps = np.unique(_steps(places))
    if not steps.size:
        return Access.NEXT
    return Access(steps[0]) if steps.size == 1 else Access.LISTED


def _commonest(steps: Indices) -> list[tuple[Access, ...]]:
    count = steps.shape[1]
    # Sampling at multiples of the golden ratio avoids any period that the rows may have.
    sample = (np.arange(min(count, _SAMPLE)) * (np.sqrt(5) - 1) / 2 % 1 * count).astype(np.int64)
    seen = Counter(map(bytes, steps[:, sample].T.tolist()))
    return [tuple(map(Access, accesses)) for accesses, _ in seen.most_common(2)]


def _batch(order: Indices, steps: Indices, accesses: tuple[Access, ...]) -> Batch:
    """The segments of `order` that follow `accesses` and are long enough to pay."""
    regular = [index for index, access in enumerate(accesses) if access != Access.LISTED]
    breaks = np.zeros(steps.shape[1], dtype=bool)
    for index in regular:
        breaks |= steps[index] != accesses[index].value
    starts = np.append(0, np.flatnonzero(breaks) + 1)
    lengths = np.diff(starts, append=order.size)
    # Sorted by length, so that the processor predicts each end, and neighbours seldom overlap.
    kept = np.argsort(-lengths, kind="stable")
    kept = kept[lengths[kept] * len(regular) > _SEGMENT_COST]
    starts, lengths = starts[kept], lengths[kept]
    shifts = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return Batch(order[shifts + np.arange(shifts.size)], lengths, accesses)
