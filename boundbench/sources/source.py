"""What the loader needs from a source of problems."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, Protocol

from boundbench.problem import SecondDerivative, Vector
from boundbench.sources.catalogue import Entry

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Params = dict[str, int | float]

# `MAX_HESSIAN_ENTRIES` counts both triangles. A dense matrix reaches it at n = 5,000.
MAX_HESSIAN_ENTRIES = 25_000_000


class HessianTooLargeError(Exception):
    """The Hessian has more than `MAX_HESSIAN_ENTRIES` entries."""


class Evaluator(Protocol):
    """Functions of a contiguous vector of the right length, which they leave as it is."""

    def f(self, x: Vector) -> float: ...
    def g(self, x: Vector) -> Vector: ...
    def fg(self, x: Vector) -> tuple[float, Vector]: ...
    def hessp(self, x: Vector, v: Vector) -> Vector: ...
    def hess(self, x: Vector) -> csr_array: ...

    def prepare(self, kind: SecondDerivative) -> None:
        """Compile what the first call of `kind` needs."""

    def is_quadratic(self) -> bool:
        """Whether f is a polynomial of degree 2 at most."""


class ProblemData(NamedTuple):
    evaluator: Evaluator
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

    def load(self, name: str, params: Params) -> ProblemData: ...
