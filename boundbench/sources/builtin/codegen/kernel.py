"""Write one loop's kernel in LLVM's text.

The vectors are written out, and no pass may reorder the arithmetic. So a result depends on neither
the alignment of the arrays nor a compiler's choices.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from boundbench.sources.builtin.codegen.arithmetic import operate
from boundbench.sources.builtin.codegen.code import LANES, Space
from boundbench.sources.builtin.codegen.native import KERNEL
from boundbench.sources.builtin.codegen.schedule import Access
from boundbench.sources.builtin.codegen.text import FLAGS, INTEGERS, REALS, Text, Value, spelled
from boundbench.sources.builtin.expression import Term, in_order

_LANE_NUMBERS = f"<{', '.join(f'i64 {lane}' for lane in range(LANES))}>"
_ZEROS = "zeroinitializer"
# The name of the sum that the kernel returns, among those that it adds to streams.
_TOTAL = "total"


class Stream(NamedTuple):
    """The numbers that successive rows read or write in one array."""

    space: Space
    access: Access


@dataclass(frozen=True)
class Body:
    """What each row does. The input numbered i is stream i, and all reading precedes writing."""

    # `sets` has a term for each stream. No two rows set the same place.
    sets: dict[int, Term]
    adds: dict[int, Term]
    total: Term


def write_kernel(streams: Sequence[Stream], body: Body) -> str:
    """The source of `kernel(table, segments, bases)`, which returns the sum of `body.total`.

    `bases` holds the address of each space. The table has a row for each segment: its length,
    where each stream starts, and where the list of each listed stream starts.
    """
    writer = _Writer(streams, body)
    lines = [f"define double {KERNEL}(ptr %table, i64 %segments, ptr %bases) nounwind {{"]
    return "\n".join([*lines, *writer.text.lines, "}", *writer.text.declarations, ""])


class _Writer:
    def __init__(self, streams: Sequence[Stream], body: Body) -> None:
        self.text = Text()
        self.streams = streams
        self.body = body
        self.listed = [i for i, stream in enumerate(streams) if stream.access == Access.LISTED]
        self.summed = [i for i in body.adds if streams[i].access == Access.SAME]
        self.nodes = in_order([*body.sets.values(), *body.adds.values(), body.total])
        self.sums = [*map(str, self.summed), _TOTAL]
        self._start_segment()
        self._whole_vectors()
        self._last_vector()
        self._end_segment()

    def _start_segment(self) -> None:
        text = self.text
        text.write("entry:")
        for space in Space:
            text.write(f"%{space.name} = load ptr, ptr {self._at('ptr', '%bases', space.value)}")
        text.write(
            "br label %segment",
            "segment:",
            "%row = phi ptr [%table, %entry], [%next.row, %end]",
            "%left = phi i64 [%segments, %entry], [%next.left, %end]",
            f"%start.{_TOTAL} = phi {REALS} [{_ZEROS}, %entry], [%end.{_TOTAL}, %end]",
            "%count = load i64, ptr %row",
        )
        arrays = [(f"%stream{i}", "double", each.space) for i, each in enumerate(self.streams)]
        arrays += [(f"%list{i}", "i32", Space.LISTS) for i in self.listed]
        for column, (name, kind, space) in enumerate(arrays, start=1):
            start = text.fresh(f"load i64, ptr {self._at('i64', '%row', column)}")
            text.write(f"{name} = getelementptr {kind}, ptr %{space.name}, i64 {start}")
        for node in self.nodes:
            if not node.operands and self.streams[node.index].access == Access.SAME:
                number = text.fresh(f"load double, ptr %stream{node.index}")
                text.write(f"%same{node.index} = {self._repeated(REALS, f'double {number}')}")
        text.write(
            f"%next.row = getelementptr i64, ptr %row, i64 {1 + len(arrays)}",
            f"%whole = and i64 %count, {-LANES}",
            "%has.whole = icmp ne i64 %whole, 0",
            "br i1 %has.whole, label %loop, label %rest",
        )

    def _whole_vectors(self) -> None:
        text = self.text
        starts = {key: f"%start.{key}" if key == _TOTAL else _ZEROS for key in self.sums}
        text.write("loop:", "%k = phi i64 [0, %segment], [%next.k, %latch]")
        for key, start in starts.items():
            text.write(
                f"%loop.{key} = phi {REALS} [{start}, %segment], [%after.loop.{key}, %latch]"
            )
        self._vector("loop", "%k", mask=None)
        text.write(
            "br label %latch",
            "latch:",
            f"%next.k = add nuw nsw i64 %k, {LANES}",
            "%more = icmp ne i64 %next.k, %whole",
            "br i1 %more, label %loop, label %rest",
            "rest:",
        )
        for key, start in starts.items():
            text.write(
                f"%rest.{key} = phi {REALS} [{start}, %segment], [%after.loop.{key}, %latch]"
            )

    def _last_vector(self) -> None:
        text = self.text
        text.write(
            "%lanes = sub i64 %count, %whole",
            "%has.part = icmp ne i64 %lanes, 0",
            "br i1 %has.part, label %part, label %end",
            "part:",
        )
        text.lanes = "%lanes"
        lanes = text.fresh(self._repeated(INTEGERS, "i64 %lanes"))
        self._vector("rest", "%whole", text.fresh(f"icmp slt {INTEGERS} {_LANE_NUMBERS}, {lanes}"))
        text.write("br label %parted", "parted:", "br label %end")

    def _end_segment(self) -> None:
        text = self.text
        text.write("end:")
        for key in self.sums:
            sides = f"[%rest.{key}, %rest], [%after.rest.{key}, %parted]"
            text.write(f"%end.{key} = phi {REALS} {sides}")
        for index in self.summed:
            self._add_number(f"%stream{index}", self._sum_of_lanes(f"%end.{index}"))
        text.write(
            "%next.left = sub i64 %left, 1",
            "%again = icmp ne i64 %next.left, 0",
            "br i1 %again, label %segment, label %exit",
            "exit:",
        )
        text.write(f"ret double {self._sum_of_lanes(f'%end.{_TOTAL}')}")

    def _vector(self, stage: str, k: str, mask: str | None) -> None:
        """The body, for the rows from `k` on. Lanes outside `mask` read and add zeros."""
        text = self.text
        text.known = {}
        values: dict[Term, Value] = {}

        def value(term: Term) -> Value:
            return term if isinstance(term, float) else values[term]

        def masked(term: Term) -> Value:
            return text.select(mask, value(term), 0.0) if mask else value(term)

        for node in self.nodes:
            if node.operands:
                values[node] = operate(text, node.operator, list(map(value, node.operands)))
            else:
                values[node] = self._read(node.index, k, mask)
        for index, term in self.body.sets.items():
            self._store(index, k, mask, value(term))
        summands = {_TOTAL: self.body.total}
        for index, term in self.body.adds.items():
            if index in self.summed:
                summands[str(index)] = term
            elif index in self.listed:
                self._scatter(index, k, masked(term))
            else:
                before = self._read(index, k, mask)
                self._store(index, k, mask, text.arithmetic("fadd", before, value(term)))
        for key, term in summands.items():
            summand = spelled(masked(term) if term != 0 else -0.0)  # adding −0 is no instruction
            text.write(f"%after.{stage}.{key} = fadd {REALS} %{stage}.{key}, {summand}")

    def _read(self, index: int, k: str, mask: str | None) -> str:
        text = self.text
        if self.streams[index].access == Access.SAME:
            return f"%same{index}"
        if index in self.listed:
            vector = "poison"
            for lane, place in enumerate(self._listed_places(index, k)):
                number = text.fresh(f"load double, ptr {place}")
                vector = text.fresh(f"insertelement {REALS} {vector}, double {number}, i64 {lane}")
            return vector
        place = self._at("double", f"%stream{index}", k)
        if mask is None:
            return text.fresh(f"load {REALS}, ptr {place}, align 8")
        arguments = ("ptr", place), ("i32", "8"), (FLAGS, mask), (REALS, _ZEROS)
        return text.fresh(text.call(REALS, f"llvm.masked.load.v{LANES}f64.p0", *arguments))

    def _store(self, index: int, k: str, mask: str | None, value: Value) -> None:
        text = self.text
        if index in self.listed:
            places = self._listed_places(index, k)
            # Idle lanes write to the place of the first, which comes last and overwrites them.
            for lane in reversed(range(LANES)):
                is_busy = text.bind(f"icmp ult i64 {lane}, {text.lanes}")
                place = text.fresh(f"select i1 {is_busy}, ptr {places[lane]}, ptr {places[0]}")
                text.write(f"store double {self._lane(value, lane)}, ptr {place}")
            return
        place = self._at("double", f"%stream{index}", k)
        if mask is None:
            text.write(f"store {REALS} {spelled(value)}, ptr {place}, align 8")
        else:
            arguments = (REALS, spelled(value)), ("ptr", place), ("i32", "8"), (FLAGS, mask)
            text.write(text.call("void", f"llvm.masked.store.v{LANES}f64.p0", *arguments))

    def _scatter(self, index: int, k: str, value: Value) -> None:
        """A lane at a time, since a list may name a place twice."""
        for lane, place in enumerate(self._listed_places(index, k)):
            self._add_number(place, self._lane(value, lane))

    def _lane(self, value: Value, lane: int) -> str:
        return self.text.bind(f"extractelement {REALS} {spelled(value)}, i64 {lane}")

    def _listed_places(self, index: int, k: str) -> list[str]:
        first = self._at("i32", f"%list{index}", k)
        places = []
        for lane in range(LANES):
            entry = self.text.fresh(f"load i32, ptr {self._at('i32', first, lane)}")
            offset = self.text.fresh(f"zext i32 {entry} to i64")
            places.append(self._at("double", f"%stream{index}", offset))
        return places

    def _add_number(self, place: str, number: str) -> None:
        before = self.text.fresh(f"load double, ptr {place}")
        after = self.text.fresh(f"fadd double {before}, {number}")
        self.text.write(f"store double {after}, ptr {place}")

    def _sum_of_lanes(self, vector: str) -> str:
        """By adding the upper half to the lower, until one lane is left."""
        width = LANES
        while width > 1:
            kind, width = f"<{width} x double>", width // 2
            halves = []
            for first in (0, width):
                lanes = ", ".join(f"i32 {first + lane}" for lane in range(width))
                shuffle = f"shufflevector {kind} {vector}, {kind} poison, <{width} x i32> <{lanes}>"
                halves.append(self.text.fresh(shuffle))
            vector = self.text.fresh(f"fadd <{width} x double> {', '.join(halves)}")
        return self.text.fresh(f"extractelement <1 x double> {vector}, i64 0")

    def _repeated(self, kind: str, number: str) -> str:
        """The instruction that puts `number` in every lane."""
        first = self.text.fresh(f"insertelement {kind} poison, {number}, i64 0")
        return f"shufflevector {kind} {first}, {kind} poison, <{LANES} x i32> {_ZEROS}"

    def _at(self, kind: str, start: str, offset: str | int) -> str:
        return self.text.fresh(f"getelementptr {kind}, ptr {start}, i64 {offset}")
