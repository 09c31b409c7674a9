"""The loop that every gradient method shares, with one product by A an iteration."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from boundbench.problem import Vector
from boundbench.quadratic.rules import Iterate, Rule
from boundbench.support.jit import lean_kernel
from boundbench.support.lanes import LANES, block, lanes, total

# Writes A times its first argument into its second.
Product = Callable[[Vector, Vector], object]

# Where two unit gradients differ by less than 1e-12, their difference is mostly rounding.
_LEAST_TURN = 1e-24
# The error in a product of A with a unit vector, relative to ‖A‖.
_PRODUCT_ERROR = 4 * math.ulp(1.0)
# Far below what rounding lets a true residual reach, and far above where gᵀg underflows.
_LEAST_TOLERANCE = 1e-100


class QuadraticStatus(StrEnum):
    """How a run ended. Each member equals its name as a lower-case string."""

    SOLVED = "solved"
    ITERATION_LIMIT = "iteration_limit"
    NON_POSITIVE_CURVATURE = "non_positive_curvature"
    STALLED = "stalled"
    NON_FINITE = "non_finite"


@dataclass(frozen=True)
class Iterations:
    """A run, measured by the gradient of the recurrence. `norms[i]` is ‖g‖/‖g₁‖ after i steps."""

    move: Vector
    status: QuadraticStatus
    norms: list[float]
    steps: list[float]


def descend(product: Product, gradient: Vector, rule: Rule, tol: float, limit: int) -> Iterations:
    """Take up to `limit` steps from a point with this nonzero `gradient`, until ‖g‖ ≤ tol·‖g₁‖."""
    # A power of two changes no digit, and keeps the squares of a tiny or huge gradient in range.
    exponent = math.frexp(np.abs(gradient).max())[1]
    g = np.ldexp(gradient, -exponent)
    move, image, image_before = np.zeros_like(g), np.zeros_like(g), np.zeros_like(g)
    norm = first_norm = checked_norm = _take_step(0.0, image, g, move)
    tol = max(tol, _LEAST_TOLERANCE)
    norms, steps = [1.0], []
    before = None
    status = QuadraticStatus.ITERATION_LIMIT

    for k in range(1, limit + 1):
        image, image_before = image_before, image
        product(g, image)
        now = _examine(k, norm, g, image, image_before, before)
        if isinstance(now, QuadraticStatus):
            status = now
            break
        now.step = rule(now, before or now)
        if not 0 < now.step < math.inf:
            status = QuadraticStatus.NON_FINITE
            break
        norm = _take_step(now.step, image, g, move)
        steps.append(now.step)
        norms.append(norm / first_norm)
        if norms[-1] <= tol:
            status = QuadraticStatus.SOLVED
            break
        # With an indefinite A, a method can zigzag outwards between gradients of positive
        # curvature. The whole move then has none, and A·move = g − g₁ costs no product.
        if norm > 2 * checked_norm:
            checked_norm = norm
            if move @ (g - np.ldexp(gradient, -exponent)) <= 0:
                status = QuadraticStatus.NON_POSITIVE_CURVATURE
                break
        before = now

    return Iterations(np.ldexp(move, exponent, out=move), status, norms, steps)


def _examine(
    k: int, norm: float, g: Vector, image: Vector, image_before: Vector, before: Iterate | None
) -> Iterate | QuadraticStatus:
    """Iterate k, or the reason that the run cannot go on."""
    norm_before, step_before = (before.norm, before.step) if before else (norm, 0.0)
    curvature, image_square, turn, turn_curvature, image_drop = _inner_products(
        g, image, image_before, norm, norm_before, step_before
    )
    if -math.inf < curvature <= 0:
        return QuadraticStatus.NON_POSITIVE_CURVATURE
    if not (0 < image_square < math.inf and curvature < math.inf and norm < math.inf):
        return QuadraticStatus.NON_FINITE
    now = Iterate(
        k, norm, norm * norm / curvature, norm / math.sqrt(image_square), curvature / image_square
    )
    if before:
        now.turn = turn
        if turn > _LEAST_TURN and turn_curvature > 0:
            # Ad is a difference of two products. Rounded up by their error, ᾱ stays above 1/λ_max.
            now.short = turn / turn_curvature * (1 + _PRODUCT_ERROR / math.sqrt(turn))
        # Ag_{k−1} − Ag_k = α_{k−1}A²g_{k−1}, which spares ABBmin2 a second product.
        inverse_image = before.aopt / norm_before
        before.image_curvature = image_drop * inverse_image * inverse_image / step_before
    return now


@lean_kernel
def _inner_products(
    g: Vector,
    image: Vector,
    image_before: Vector,
    norm: float,
    norm_before: float,
    step_before: float,
) -> tuple[float, float, float, float, float]:
    """gᵀAg, ‖Ag‖², dᵀd, dᵀAd and (Ag_{k−1})ᵀ(Ag_{k−1} − Ag), in one pass.

    d is formed entry by entry. Expanded into inner products of g, dᵀd would cancel to nothing
    during short steps, which hardly turn the gradient.
    """
    scale, scale_before = 1 / norm, 1 / norm_before
    # g_{k−1} = g + α_{k−1}Ag_{k−1}, so it need not be kept.
    g_weight, image_weight = scale_before - scale, step_before * scale_before
    curvature = image_square = turn = turn_curvature = image_drop = lanes(0.0)
    for start in range(0, g.size, LANES):
        i = block(start, g.size)
        entry, now, before = g[i], image[i], image_before[i]
        d = g_weight * entry + image_weight * before
        curvature += entry * now
        image_square += now * now
        turn += d * d
        turn_curvature += d * (scale_before * before - scale * now)
        image_drop += before * (before - now)
    return (
        total(curvature),
        total(image_square),
        total(turn),
        total(turn_curvature),
        total(image_drop),
    )


@lean_kernel
def _take_step(step: float, image: Vector, g: Vector, move: Vector) -> float:
    """Update `move` and g in place, and return the new ‖g‖."""
    square = lanes(0.0)
    for start in range(0, g.size, LANES):
        i = block(start, g.size)
        entry = g[i]
        move[i] = move[i] - step * entry
        entry = entry - step * image[i]
        g[i] = entry
        square += entry * entry
    return math.sqrt(total(square))
