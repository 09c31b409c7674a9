"""Loops over one set of rows, stated as expressions in the places that each row reaches."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from boundbench.problem import Indices, Vector
from boundbench.sources.builtin.codegen.code import LANES, CodeBuilder, Region, Space, Step
from boundbench.sources.builtin.codegen.kernel import Body, Stream, write_kernel
from boundbench.sources.builtin.codegen.schedule import Access, Batch, schedule
from boundbench.sources.builtin.expression import (
    Expression,
    Term,
    costly_parts,
    fixed_values,
    in_order,
    input_,
    leaves_under,
    parameter,
    rewrite,
)

Assignments = Sequence[tuple[Expression, Term]]

# A function of one number is computed beforehand if each number serves `_LEAST_REUSE` rows.
_LEAST_REUSE = 4
# From `_MOST_CACHED_ROWS` on, a column leaves the processor's cache, and dividing again is then
# quicker than fetching.
_MOST_CACHED_ROWS = 1 << 16
# A vector that is read just after an overlapping write waits for it. Beyond a distance of
# `_OVERLAP` it need not.
_OVERLAP = 4 * LANES
# Data that changes in at most one row in `_STEADY_ROWS` is held as a number for each segment.
_STEADY_ROWS = 256


class _Place(NamedTuple):
    region: Region
    # `pattern` is None for a column of the sweep's own, which lies in the order in which the rows
    # run.
    pattern: int | None


class _LaidOut(NamedTuple):
    stream: Stream
    # For each segment, where the stream starts, and where its list does.
    firsts: Indices
    lists: Indices | None = None


class Sweep:
    """The rows run in any order, so no row may read what another writes in the same loop."""

    def __init__(self, builder: CodeBuilder, patterns: Sequence[Indices]) -> None:
        self._builder = builder
        self._patterns: list[Indices] = []
        for pattern in patterns:
            if not any(_equal(pattern, known) for known in self._patterns):
                self._patterns.append(pattern)
        self._batches = schedule(self._patterns)
        self._rows = patterns[0].size
        # Where each row lies in a column.
        self.positions = np.empty(self._rows, dtype=np.int64)
        self.positions[np.concatenate([b.rows for b in self._batches])] = np.arange(self._rows)
        self._leaves: dict[_Place, Expression] = {}
        self._places: list[_Place] = []
        self._data: list[Vector] = []

    def at(self, region: Region, pattern: Indices) -> Expression:
        """The number at `pattern` in `region`, to read or to write."""
        index = next(i for i, known in enumerate(self._patterns) if _equal(pattern, known))
        return self._leaf(_Place(region, index))

    def column(self, region: Region | None = None) -> Expression:
        """A number for each row, at its place in `positions`."""
        return self._leaf(_Place(region or self._builder.reserve(self._rows), None))

    def data(self, values: Vector) -> Term:
        """A number for each row that never changes."""
        if (values == values[0]).all():
            return float(values[0])
        self._data.append(values)
        return parameter(len(self._data) - 1)

    def keep(
        self, assignments: Assignments, late: Collection[Expression]
    ) -> tuple[Assignments, Assignments]:
        """Split off the costly parts that need nothing `late`, for an earlier loop to compute.

        It returns what that loop sets, and `assignments` rewritten to read it.
        """
        targets, terms = _unzipped(assignments)
        terms = self._with_data_computed(terms)
        leaves = leaves_under(terms)
        costly = costly_parts(terms, with_quotients=self._rows < _MOST_CACHED_ROWS)
        kept: dict[Expression, Term] = {}

        def fetch(node: Expression) -> Term | None:
            if node not in costly or not leaves[node].isdisjoint(late):
                return None
            column = self.column()
            kept[column] = node
            return column

        rewritten = rewrite(terms, fetch)
        return list(kept.items()), list(zip(targets, rewritten, strict=True))

    def loop(self, sets: Assignments = (), adds: Assignments = (), total: Term = 0.0) -> list[Step]:
        """Steps that set and add, and that return the sum of `total`."""
        summed: dict[Expression, Term] = {}
        for target, term in adds:
            summed[target] = summed.get(target, 0.0) + term
        summed = {target: term for target, term in summed.items() if term != 0}
        set_targets, set_terms = _unzipped(sets)
        if not set_targets and not summed and total == 0:
            return []
        terms = self._with_data_computed([*set_terms, *summed.values(), total])
        steps, terms = self._hoisted(terms)
        indices = [target.index for target in (*set_targets, *summed)]
        pairs = list(zip(indices, terms[:-1], strict=True))
        body = Body(dict(pairs[: len(set_terms)]), dict(pairs[len(set_terms) :]), terms[-1])
        for batch in self._batches:
            steps += [self._step(batch, part) for part in self._without_overlaps(batch, body)]
        return steps

    def _leaf(self, place: _Place) -> Expression:
        if place not in self._leaves:
            self._leaves[place] = input_(len(self._places))
            self._places.append(place)
        return self._leaves[place]

    def _with_data_computed(self, terms: list[Term]) -> list[Term]:
        fixed = fixed_values(terms, self._data)
        return rewrite(
            terms, lambda node: self.data(fixed[node]) if node.operands and node in fixed else None
        )

    def _hoisted(self, terms: list[Term]) -> tuple[list[Step], list[Term]]:
        """Compute a costly function of a number that many rows share once, in an earlier loop."""
        leaves, costly = leaves_under(terms), costly_parts(terms)
        spans = [range(pattern.min(), pattern.max() + 1) for pattern in self._patterns]
        shared: dict[_Place, dict[Region, Expression]] = {}

        def fetch(node: Expression) -> Term | None:
            leaf, *others = leaves[node]
            if node not in costly or others or leaf.operator != "input":
                return None
            place = self._places[leaf.index]
            if place.pattern is None or len(spans[place.pattern]) * _LEAST_REUSE > self._rows:
                return None
            span = spans[place.pattern]
            space, start = self._builder.reserve(len(span))
            region = Region(space, start - span.start)
            shared.setdefault(place, {})[region] = node
            return self._leaf(place._replace(region=region))

        terms = rewrite(terms, fetch)
        steps: list[Step] = []
        for place, functions in shared.items():
            assert place.pattern is not None
            steps += _tabulate(self._builder, place.region, spans[place.pattern], functions)
        return steps, terms

    def _without_overlaps(self, batch: Batch, body: Body) -> list[Body]:
        """Split off into its own loop each addition that would wait for an overlapping write."""
        sample = batch.rows[:: 1 + batch.rows.size // 64]
        written: list[tuple[Space, Indices]] = []
        sets, adds, later = dict(body.sets), {}, []
        for index, term in body.adds.items():
            (space, start), pattern = self._places[index]
            if pattern is not None and batch.accesses[pattern] == Access.NEXT:
                places = start + self._patterns[pattern][sample]
                gaps = [np.median(abs(places - other)) for home, other in written if home == space]
                if min(gaps, default=_OVERLAP) < _OVERLAP <= batch.rows.size:
                    column = self.column()
                    sets[column.index] = term
                    later.append(Body(sets={}, adds={index: column}, total=0.0))
                    continue
                written.append((space, places))
            adds[index] = term
        return [replace(body, sets=sets, adds=adds), *later]

    def _step(self, batch: Batch, body: Body) -> Step:
        terms = [*body.sets.values(), *body.adds.values(), body.total]
        leaves = [node for node in in_order(terms) if not node.operands]
        data = {
            leaf: self._data[leaf.index][batch.rows]
            for leaf in leaves
            if leaf.operator == "parameter"
        }
        starts = _segment_starts(batch, data.values())
        used = [*body.sets, *body.adds, *(leaf.index for leaf in leaves if leaf not in data)]
        numbers = {index: number for number, index in enumerate(dict.fromkeys(used))}
        laid_out = [self._lay_out(self._places[index], batch, starts) for index in numbers]
        renamed = {leaf: input_(numbers[leaf.index]) for leaf in leaves if leaf not in data}
        for leaf, values in data.items():
            renamed[leaf] = input_(len(laid_out))
            laid_out.append(self._lay_out_data(values, starts))

        lengths = np.diff(starts, append=batch.rows.size)
        lists = [each.lists for each in laid_out if each.lists is not None]
        table = np.column_stack([lengths, *(each.firsts for each in laid_out), *lists])
        renumbered = iter(rewrite(terms, renamed.get))
        body = Body(
            sets={numbers[index]: next(renumbered) for index in body.sets},
            adds={numbers[index]: next(renumbered) for index in body.adds},
            total=next(renumbered),
        )
        return self._builder.step(write_kernel([each.stream for each in laid_out], body), table)

    def _lay_out(self, place: _Place, batch: Batch, starts: Indices) -> _LaidOut:
        space, start = place.region
        if place.pattern is None:
            return _LaidOut(Stream(space, Access.NEXT), start + self.positions[batch.rows[starts]])
        pattern, stream = (
            self._patterns[place.pattern],
            Stream(space, batch.accesses[place.pattern]),
        )
        if stream.access != Access.LISTED:
            return _LaidOut(stream, start + pattern[batch.rows[starts]])
        listed = self._builder.listed(pattern[batch.rows])
        return _LaidOut(stream, np.full(starts.size, start), listed + starts)

    def _lay_out_data(self, values: Vector, starts: Indices) -> _LaidOut:
        if _changes_within(values, starts).size:
            space, start = self._builder.store(values)
            return _LaidOut(Stream(space, Access.NEXT), start + starts)
        space, start = self._builder.store(values[starts])
        return _LaidOut(Stream(space, Access.SAME), start + np.arange(starts.size))


def _tabulate(
    builder: CodeBuilder, source: Region, span: range, functions: dict[Region, Expression]
) -> list[Step]:
    """Steps that fill each region with its function of the numbers in `source`."""
    places = np.arange(span.start, span.stop)
    sweep = Sweep(builder, [places])
    number = sweep.at(source, places)
    terms = rewrite(functions.values(), lambda node: None if node.operands else number)
    targets = [sweep.at(region, places) for region in functions]
    return sweep.loop(list(zip(targets, terms, strict=True)))


def _segment_starts(batch: Batch, data: Iterable[Vector]) -> Indices:
    """The starts of the batch's segments, and the rows at which nearly constant data changes."""
    starts = batch.starts
    for values in data:
        changes = _changes_within(values, batch.starts)
        if changes.size * _STEADY_ROWS <= values.size:
            starts = np.union1d(starts, changes)
    return starts


def _changes_within(values: Vector, starts: Indices) -> Indices:
    changed = np.append(False, values[1:] != values[:-1])
    changed[starts] = False
    return np.flatnonzero(changed)


def _unzipped(assignments: Assignments) -> tuple[list[Expression], list[Term]]:
    return [target for target, _ in assignments], [term for _, term in assignments]


def _equal(left: Indices, right: Indices) -> bool:
    return left is right or (left[0] == right[0] and np.array_equal(left, right))
