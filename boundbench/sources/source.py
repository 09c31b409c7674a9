"""What the loader needs from a source of problems."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from boundbench.errors import unknown_name
from boundbench.problem import Vector
from boundbench.sources.catalogue import Entry

Params = dict[str, int | float]

SOURCES = ("builtin", "pycutest")


class Evaluates(Protocol):
    """Functions of a contiguous vector of the right length, which they leave as it is."""

    def f(self, x: Vector) -> float: ...
    def g(self, x: Vector) -> Vector: ...
    def fg(self, x: Vector) -> tuple[float, Vector]: ...


class Loaded(NamedTuple):
    evaluator: Evaluates
    x0: Vector
    lower: Vector
    upper: Vector


class Source(Protocol):
    def entries(self) -> Mapping[str, Entry]:
        """The problems without general constraints that it can supply."""

    def absence(self, name: str) -> str | None:
        """Why a real CUTEst problem is not among the entries. None for an unknown name."""

    def defaults(self, name: str) -> Params:
        """The parameters that the definition declares."""

    def dimension(self, name: str) -> int | None:
        """n at the standard size."""

    def fingerprint(self, name: str, params: Params) -> str:
        """A hash that changes whenever the loaded problem might."""

    def load(self, name: str, params: Params) -> Loaded: ...


def open_source(name: str) -> Source:
    if name.lower() == "builtin":
        from boundbench.sources.builtin.source import BuiltinSource

        return BuiltinSource()
    if name.lower() == "pycutest":
        from boundbench.sources.pycutest.source import PycutestSource

        return PycutestSource()
    raise unknown_name("source", name, SOURCES, f"The sources are {' and '.join(SOURCES)}.")
