"""Starting points, each named by a kind and a seed. None of them knows anything of a problem.

They use only arithmetic that IEEE 754 defines to the bit, on random numbers from SHAKE-128.
"""

import hashlib
import math
from collections.abc import Callable

import numpy as np

from boundbench.problem import Indices, Problem, Vector

# The first seeds of the kind `constant` give these.
CONSTANTS = (0, 1, -1, 0.5, -0.5, 2, -2, 0.1, -0.1, 10, -10, 100, -100)


class Random:
    """Unlike NumPy's streams, these numbers cannot change with a library's version."""

    def __init__(self, seed: int) -> None:
        self.seed, self.calls = seed, 0

    def uniform(self, n: int) -> Vector:
        """From [0, 1)."""
        self.calls += 1
        stream = hashlib.shake_128(f"{self.seed} {self.calls}".encode()).digest(8 * n)
        return (np.frombuffer(stream, dtype="<u8") >> 11) * 2.0**-53

    def signed(self, n: int) -> Vector:
        return 2 * self.uniform(n) - 1

    def below(self, limit: int, n: int) -> Indices:
        return (self.uniform(n) * limit).astype(np.int64)

    def index(self, limit: int) -> int:
        return int(self.below(limit, 1)[0])

    def power_of_two(self, least: int, greatest: int) -> float:
        return math.ldexp(1, least + self.index(greatest - least + 1))


def start_point(problem: Problem, name: str, x: Vector) -> Vector:
    """The feasible point called `name`, such as "box:7". `x` is where the run before ended."""
    kind, _, seed = name.partition(":")
    point = (FRESH | MOVES)[kind](problem, x, Random(int(seed or 0)))
    # Adding 0 makes −0 into 0. Which of the two a clip returns depends on the processor.
    return np.clip(point, problem.lower, problem.upper) + 0.0


def _finite_box(problem: Problem, x: Vector, random: Random) -> tuple[Vector, Vector]:
    """A missing bound is put at some distance from x."""
    reach = random.power_of_two(-1, 7) * np.maximum(1, np.abs(x))
    return (
        np.where(np.isfinite(problem.lower), problem.lower, x - reach),
        np.where(np.isfinite(problem.upper), problem.upper, x + reach),
    )


def _in_box(problem: Problem, x: Vector, random: Random, share: Vector | float) -> Vector:
    lower, upper = _finite_box(problem, x, random)
    return (1 - share) * lower + share * upper


def _box(problem: Problem, x: Vector, random: Random) -> Vector:
    return _in_box(problem, x, random, random.uniform(problem.n))


def _corner(problem: Problem, x: Vector, random: Random) -> Vector:
    return _in_box(problem, x, random, np.floor(2 * random.uniform(problem.n)))


def _diagonal(problem: Problem, x: Vector, random: Random) -> Vector:
    return _in_box(problem, x, random, random.uniform(1))


def _periodic(problem: Problem, x: Vector, random: Random) -> Vector:
    return _in_box(problem, x, random, np.resize(random.uniform(2 + random.index(3)), problem.n))


def _constant(problem: Problem, x: Vector, random: Random) -> Vector:
    if random.seed < len(CONSTANTS):
        return np.full(problem.n, float(CONSTANTS[random.seed]))
    return np.full(problem.n, random.power_of_two(-4, 7) * random.signed(1))


def _small(problem: Problem, x: Vector, random: Random) -> Vector:
    return random.power_of_two(-10, 3) * random.signed(problem.n)


def _near(problem: Problem, x: Vector, random: Random) -> Vector:
    sizes = np.maximum(1, np.abs(x))
    return x + random.power_of_two(-8, 2) * sizes * random.signed(problem.n)


def _rescaled(problem: Problem, x: Vector, random: Random) -> Vector:
    """For variables of very different sizes: each changes by a multiple of itself."""
    return x * (1 + random.power_of_two(-6, 2) * random.signed(problem.n))


def _redrawn(problem: Problem, x: Vector, random: Random, chosen: Indices | slice) -> Vector:
    """The chosen variables take the values of another start."""
    draw = (_box, _corner, _diagonal, _near, _opposite)[random.index(5)]
    point = x.copy()
    point[chosen] = draw(problem, x, random)[chosen]
    return point


def _opposite(problem: Problem, x: Vector, random: Random) -> Vector:
    is_boxed = np.isfinite(problem.upper - problem.lower)
    return np.where(is_boxed, problem.lower + problem.upper, 0) - x


def _how_many(n: int, random: Random) -> int:
    return int(random.power_of_two(0, max(0, n.bit_length() - 2)))


def _some(problem: Problem, x: Vector, random: Random) -> Vector:
    return _redrawn(problem, x, random, random.below(problem.n, _how_many(problem.n, random)))


def _block(problem: Problem, x: Vector, random: Random) -> Vector:
    first = random.index(problem.n)
    return _redrawn(problem, x, random, slice(first, first + _how_many(problem.n, random)))


def _roll(problem: Problem, x: Vector, random: Random) -> Vector:
    """A stretch of the variables moves one place along, which can mend a pattern out of step."""
    first, last = sorted(random.below(problem.n, 2))
    point = x.copy()
    point[first : last + 1] = np.roll(x[first : last + 1], 2 * random.index(2) - 1)
    return point


def _sweep(problem: Problem, x: Vector, random: Random) -> Vector:
    """Each variable in turn tries another value, and keeps it if f falls."""
    draw = (_box, _near, _opposite)[random.seed % 3]
    others = np.clip(draw(problem, x, random), problem.lower, problem.upper) + 0.0
    point, least = x.copy(), problem.f(x)
    for i in np.flatnonzero(others != x):
        point[i] = others[i]
        if -math.inf < (f := problem.f(point)) < least:
            least = f
        else:
            point[i] = x[i]
    return point


Kind = Callable[[Problem, Vector, Random], Vector]
# These begin a row, and their x is the standard start.
FRESH: dict[str, Kind] = {
    "standard": lambda problem, x, random: x,
    "centre": lambda problem, x, random: _in_box(problem, x, random, 0.5),
    "lower": lambda problem, x, random: _in_box(problem, x, random, 0),
    "upper": lambda problem, x, random: _in_box(problem, x, random, 1),
    "constant": _constant,
    "diagonal": _diagonal,
    "periodic": _periodic,
    "box": _box,
    "corner": _corner,
    "small": _small,
    "near": _near,
    "rescaled": _rescaled,
}
# These go on from the best point so far.
MOVES: dict[str, Kind] = {
    "same": lambda problem, x, random: x,
    "shift": _near,
    "rescale": _rescaled,
    "some": _some,
    "block": _block,
    "roll": _roll,
    "sweep": _sweep,
}
