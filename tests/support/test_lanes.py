"""Sums in lanes have one order, which NumPy can follow too."""

import numpy as np
import pytest

from boundbench.support.jit import kernel
from boundbench.support.lanes import (
    LANES,
    block,
    clip,
    lanes,
    larger,
    largest,
    to_bits,
    to_mask,
    total,
    where,
    whole,
)


@kernel()
def summarise(x, y, out):
    products = most = lanes(0.0)
    for start in range(0, x.size, LANES):
        i = block(start, x.size)
        products += x[i] * y[i]
        most = larger(most, abs(x[i]))
        out[i] = where(~(x[i] > 0) | (y[i] != y[i]), clip(y[i], -1, 1), -x[i] / 2)
    return total(products), largest(most)


@pytest.mark.parametrize("n", [1, 7, 8, 9, 16, 1003])
def test_the_order_of_a_sum_is_the_stated_one_and_nothing_past_the_end_is_touched(n):
    x, y = np.random.default_rng(n).normal(size=(2, n + LANES)) * 10.0 ** np.arange(2)[:, None]
    x[n:] = y[n:] = np.nan
    x, y, out = x[:n], y[:n], np.full(n + LANES, 7.0)
    sums = np.zeros(LANES)
    for index, product in enumerate(x * y):
        sums[index % LANES] += product
    for width in (4, 2, 1):
        sums = sums[:width] + sums[width:]
    assert summarise(x, y, out[:n]) == (sums[0], np.abs(x).max())
    assert out.tolist() == [*np.where(x > 0, -x / 2, np.clip(y, -1, 1)), *[7] * LANES]


def test_clip_keeps_a_nan_and_larger_passes_over_it():
    out = np.zeros(2)
    assert summarise(np.array([3.0, np.nan]), np.array([np.nan, 5.0]), out)[1] == 3
    np.testing.assert_array_equal(out, [np.nan, 1])


@kernel()
def positive_part(x, out):
    bits = to_bits(x[whole(0)] > 0)
    out[whole(0)] = where(to_mask(np.int64(bits) + 256), x[whole(0)], 0)
    return bits


def test_a_mask_survives_as_a_byte():
    x, out = np.array([1.0, -2, 3, -4, -5, -6, -7, 8]), np.empty(LANES)
    assert positive_part(x, out) == 0b10000101
    assert out.tolist() == np.maximum(x, 0).tolist()
