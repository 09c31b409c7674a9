"""The compiled loops: their arithmetic against the C library, and their schedules against NumPy."""

import math

import gmpy2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boundbench.sources.builtin.codegen import runtime
from boundbench.sources.builtin.codegen.code import CodeBuilder, Region, Space
from boundbench.sources.builtin.codegen.sweep import Sweep
from boundbench.sources.builtin.expression import OPERATORS, apply, input_, substitute
from boundbench.sources.builtin.rounded import numpy_function
from boundbench.sources.builtin.symbolic.derivatives import differentiate

# The sine and the cosine are of this kind for huge angles only.
RARER = {"log", "log10", "power", "sin", "cos", "tan", "sinh", "cosh", "tanh"}
RARER |= {"arcsin", "arccos", "arctan", "arctan2"}
X, OUT = Region(Space.X), Region(Space.OUT)
TINIEST, LARGEST = 5e-324, np.finfo(float).max
SPECIAL = [0.0, TINIEST, 1e-310, 2.3e-308, 1e-160, 1e-17, 1.0, 1e9, 1e22, 1e300, LARGEST, np.inf]


def run(builder, steps, x, out):
    loops = runtime.LoadedCode(builder.finish(steps, []), x.size)
    runtime.compile_now(runtime.run_whole)
    return runtime.run_whole(loops.state, loops.steps, x, out)


def compiled(term, *columns):
    rows, builder = np.arange(len(columns[0])), CodeBuilder()
    sweep = Sweep(builder, [rows])
    inputs = [sweep.at(Region(Space.X, i * rows.size), rows) for i in range(len(columns))]
    steps = sweep.loop(sets=[(sweep.at(OUT, rows), substitute([term], inputs, [])[0])])
    out = np.empty(rows.size)
    run(builder, steps, np.concatenate(columns), out)
    return out


def from_c_library(name, x):
    try:
        return getattr(math, name)(x)
    except OverflowError:
        return math.inf
    except ValueError:
        return math.nan


def hard_arguments(name):
    random, count = np.random.default_rng(0), 20_000
    everywhere = np.exp(random.uniform(-745, 709, count))
    if name == "exp":
        # Around the ends of the range, and where the reduction passes to the next power of 2.
        edges = [random.uniform(700, 750, count), (np.arange(1100) + 0.5) * np.log(2)]
        edges.append(709.782712893384 + 1e-13 * np.arange(-5, 6))
    else:
        # Next to the zeros, and to where the reduction passes to the next quadrant.
        turns = np.append(np.arange(count), random.integers(1.4e9, size=count))
        edges = [turns * (np.pi / 4), np.exp(random.uniform(0, 23, count))]
    x = np.concatenate([SPECIAL, [np.nan], everywhere, random.uniform(0, 4, count), *edges])
    return random.permutation(np.append(x, -x))


@pytest.mark.parametrize("name", ["exp", "sin", "cos"])
def test_a_vector_function_is_within_two_units_of_the_c_library(name):
    x = hard_arguments(name)
    ours = compiled(apply(name, input_(0)), x)
    theirs = np.array([from_c_library(name, each) for each in x.tolist()])
    finite = np.isfinite(theirs)
    np.testing.assert_array_equal(ours[~finite], theirs[~finite])
    np.testing.assert_array_max_ulp(ours[finite], theirs[finite], maxulp=2)
    assert np.array_equal(np.signbit(ours[finite]), np.signbit(theirs[finite]))
    # A lane's result does not depend on its neighbours.
    np.testing.assert_array_equal(compiled(apply(name, input_(0)), x[3:]), ours[3:])


@pytest.mark.parametrize("operator", sorted(OPERATORS))
def test_an_operator_means_what_it_does_in_numpy_and_has_the_right_derivative(operator):
    function = getattr(np, operator)
    width = getattr(function, "nin", 3)
    term = apply(operator, *map(input_, range(width)))
    values = [-np.inf, -2.0, -0.5, 0.0, 0.5, 1.0, 3.0, np.inf, np.nan]
    grid = [axis.ravel() for axis in np.meshgrid(*[values] * width)]
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compiled(term, *grid), function(*grid).astype(float), 1e-15)
    point = np.random.default_rng(0).uniform(0.1, 0.9, (width, 11))
    for index, step in enumerate(1e-6 * np.eye(width)[:, :, None]):
        change = compiled(term, *point + step) - compiled(term, *point - step)
        slope = compiled(differentiate([term], index)[0], *point)
        np.testing.assert_allclose(slope, change / 2e-6, 1e-7, 1e-9)


def pattern(random, lengths, size):
    """Segments that stay, step on, stride or jump about."""
    parts = []
    for length in lengths:
        step = random.choice([0, 1, 1, 1, 2, -1, None])
        access = random.integers(size, size=length) if step is None else step * np.arange(length)
        parts.append((random.integers(size) + access) % size)
    return np.concatenate(parts)


@given(st.integers(0, 2**32 - 1))
def test_any_schedule_visits_each_row_once_and_no_other_place(seed):
    random = np.random.default_rng(seed)
    size, lengths = random.integers(1, 200), random.integers(1, 90, size=random.integers(1, 8))
    left, right = pattern(random, lengths, size), pattern(random, lengths, size)
    beside, own = (left + 1) % size, size + random.permutation(left.size)
    weights = np.repeat(random.normal(size=lengths.size), lengths)
    x = random.normal(size=size)

    builder = CodeBuilder()
    sweep = Sweep(builder, [left, right, beside, own])
    term = sweep.data(weights) * sweep.at(X, left) / (2.0 + apply("absolute", sweep.at(X, right)))
    term += 1.0 / sweep.at(X, right)
    adds = [(sweep.at(OUT, places), term) for places in (left, right, beside)]
    steps = sweep.loop(sets=[(sweep.at(OUT, own), term)], adds=adds, total=term)
    out = np.ones(size + own.size + 8)
    total = run(builder, steps, x, out)

    values = weights * x[left] / (2 + abs(x[right])) + 1 / x[right]
    expected = np.ones_like(out)
    expected[own] = values
    for places in (left, right, beside):
        np.add.at(expected, places, values)
    assert total == pytest.approx(values.sum(), abs=1e-12 * abs(values).sum())
    np.testing.assert_allclose(out, expected, rtol=0, atol=1e-12 * abs(values).sum())


def ulps(name, ours, *columns):
    """The largest error, against MPFR at 200 bits."""
    function = getattr(
        gmpy2.context(precision=200), name.replace("arc", "a").replace("power", "pow")
    )
    worst = 0.0
    for value, *arguments in zip(ours.tolist(), *(each.tolist() for each in columns), strict=True):
        exact = function(*arguments)
        if not 1e-307 < abs(exact) < 1e308:
            assert value == pytest.approx(float(exact), rel=1e-15, abs=TINIEST, nan_ok=True)
        else:
            worst = max(worst, abs(float(exact - value)) / math.ulp(float(exact)))
    return worst


def spread(random, low, high, count=3000):
    """Of both signs, with magnitudes from 2^low to 2^high."""
    return np.ldexp(random.uniform(-1, 1, count), random.integers(low, high + 1, count))


@pytest.mark.parametrize("name", sorted(RARER))
@pytest.mark.slow
def test_a_rarer_function_is_all_but_correctly_rounded(name):
    random = np.random.default_rng(0)
    near_one = np.sign(spread(random, 0, 0)) + spread(random, -53, 0)
    # The last is the double that lies nearest to a multiple of π/2.
    angles = [*random.integers(1, 10**9, 3000) * (np.pi / 2), 6381956970095103 * 2.0**797]
    ranges = (spread(random, *each) for each in ((-1074, 1024), (-30, 10), (-2, 2)))
    x = np.concatenate([*ranges, near_one, angles, [710.4, -710.6]])
    if name in ("sin", "cos"):
        x = x[np.abs(x) > 1e9]
    columns = [x]
    if name == "arctan2":
        columns.append(
            np.append(random.permutation(x[:3000]), x[3000:] * spread(random, -3, 3, x.size - 3000))
        )
    if name == "power":
        # Results from underflow to overflow, and whole exponents for some.
        y = random.uniform(-760, 760, x.size) * random.choice([1, 0.01], x.size)
        y /= np.abs(np.log(np.abs(x) + TINIEST)) + 1e-17
        columns.append(np.where(x < 0, np.round(y), y))
    ours = compiled(apply(name, *map(input_, range(len(columns)))), *columns)
    assert ulps(name, ours, *columns) <= 0.51


@pytest.mark.parametrize("name", sorted(RARER))
@pytest.mark.slow
def test_a_rarer_function_has_the_c_librarys_special_values(name):
    function = getattr(np, name)
    values = np.array([*SPECIAL, 0.5, 2, 3, np.nan])
    grid = [axis.ravel() for axis in np.meshgrid(*[np.append(values, -values)] * function.nin)]
    ours = compiled(apply(name, *map(input_, range(function.nin))), *grid)
    with np.errstate(all="ignore"):
        theirs, data = function(*grid), numpy_function(name)(*grid)
    for found in (ours, data):
        np.testing.assert_allclose(found, theirs, rtol=1e-15, atol=TINIEST)
        assert np.array_equal(*(np.signbit(each[theirs == 0]) for each in (found, theirs)))
