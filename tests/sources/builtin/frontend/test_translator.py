"""Constructs that S2MPJ might come to use, tried on altered copies of its definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boundbench.sources.builtin.evaluator import CompiledEvaluator
from boundbench.sources.builtin.expression import SQUARE
from boundbench.sources.builtin.frontend import s2mpj
from boundbench.sources.builtin.frontend.translate import translate
from boundbench.sources.builtin.structure import Groups, Structure, sparse
from boundbench.sources.builtin.symbolic.assembler import assemble

VALUE = "f_= GVAR_*GVAR_"


def altered(old, new):
    """DIXON3DQ at N = 3: φ(x₁ − 1) + φ(x₂ − x₃) + φ(x₃ − 1), with φ(t) = t²."""
    definition = s2mpj.read_definition("DIXON3DQ")
    assert old in definition
    return CompiledEvaluator(
        assemble(translate("DIXON3DQ", definition.replace(old, new), {"N": 3}))
    )


@pytest.mark.parametrize(
    ("new", "named"),
    [
        ("f_ = np.i0(GVAR_)", r"np.i0\(GVAR_\)"),
        ("f_ = self.helper(GVAR_)", "self.helper"),
        ("f_ = GVAR_ % 2", "GVAR_ % 2"),
        ("f_ = max(GVAR_, 1, 2)", "max"),
        ("f_ = UNSET", "UNSET"),
        ("while GVAR_: pass", "while GVAR_"),
    ],
)
def test_an_unknown_construct_is_named(new, named):
    with pytest.raises(s2mpj.TranslationError, match=f"{named}.* in DIXON3DQ.gL2"):
        altered(VALUE, new)


def test_a_branch_on_the_input_takes_the_right_side():
    branch = "if GVAR_ > 0: f_ = GVAR_**2.5\n        else: f_ = -GVAR_"
    assert altered(VALUE, branch).f(np.array([5.0, -3.0, 1.0])) == 32 + 4 + 0


def test_a_quadratic_with_a_wrong_derivative_keeps_it():
    f, g = altered("g_ = GVAR_+GVAR_", "g_ = 3*GVAR_").fg(np.array([1.0, 3.0, 1.0]))
    assert (f, g.tolist()) == (4, [0, 6, -6])


@given(st.integers(0, 2**32 - 1))
@pytest.mark.slow
def test_any_pattern_of_segments_gives_the_product_and_its_transpose(seed):
    random, n = np.random.default_rng(seed), 150
    rows, columns, values = [], [], []
    for _ in range(8):
        k = np.arange(random.integers(1, 70))
        down, across = random.integers(-1, 3, size=2)
        rows += list((random.integers(n) + down * k) % n)
        columns += list((random.integers(n) + across * k) % n)
        values += list(random.normal(size=k.size) if random.random() < 0.5 else np.ones(k.size))
    if random.random() < 0.5:
        rows, columns, values = [*rows, *range(n)], [*columns, *range(n)], [*values, *[-1.0] * n]
    matrix, x = sparse(rows, columns, values, (n, n)), random.normal(size=n)
    b = random.normal(size=n) * random.integers(2)
    groups = [Groups(SQUARE, np.arange(n))]
    structure = Structure(x, x - 1, x + 1, matrix, b, np.ones(n), groups=groups)
    f, g = CompiledEvaluator(assemble(structure)).fg(x)
    residual = matrix @ x - b
    assert f == pytest.approx(residual @ residual)
    assert g == pytest.approx(2 * matrix.T @ residual, abs=1e-9)
