"""The step rules. Each chooses α_k from a few numbers about g_k and g_{k−1}; k counts from 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral

from boundbench.errors import InputError, unknown_name
from boundbench.support.spelling import match_keys, split_spelling

# The paper's τ: ABBmin2 takes its short step when BB2/BB1 is below this.
ABBMIN2_THRESHOLD = 0.9


@dataclass(slots=True)
class Iterate:
    """The numbers that one product by A gives for the gradient g = g_k."""

    k: int
    norm: float  # ‖g‖
    sd: float  # gᵀg/gᵀAg, which is BB1 one iteration later
    aopt: float  # ‖g‖/‖Ag‖
    minimal_gradient: float  # gᵀAg/gᵀA²g, which is BB2 one iteration later
    short: float = math.inf  # ᾱ_k = dᵀd/dᵀAd, and infinite where there is none
    turn: float = 0.0  # dᵀd, with d = g_{k−1}/‖g_{k−1}‖ − g/‖g‖
    image_curvature: float = math.nan  # gᵀA³g/gᵀA²g, known one iteration later
    step: float = math.nan  # α_k, once it is chosen


# Called with iterates k and k − 1. At k = 1 both are the first.
Rule = Callable[[Iterate, Iterate], float]


def sd(now: Iterate, before: Iterate) -> float:
    return now.sd


def aopt(now: Iterate, before: Iterate) -> float:
    return now.aopt


def delayed_aopt(now: Iterate, before: Iterate) -> float:
    return before.aopt


def bb1(now: Iterate, before: Iterate) -> float:
    return before.sd


def bb2(now: Iterate, before: Iterate) -> float:
    return now.sd if now.k == 1 else before.minimal_gradient


def yuan(now: Iterate, before: Iterate) -> float:
    coupling = now.norm / before.norm / before.sd
    return 1 / _larger_eigenvalue(1 / before.sd, coupling, 1 / now.sd)


def dy(now: Iterate, before: Iterate) -> float:
    return now.sd if now.k % 4 < 2 else yuan(now, before)


def abbmin2(now: Iterate, before: Iterate) -> float:
    ratio = before.minimal_gradient / before.sd
    if now.k == 1 or ratio >= ABBMIN2_THRESHOLD:
        return before.sd
    # The usual 2T/(S + √(S² − 4RT)) is the reciprocal of the larger eigenvalue of A on the plane
    # of g_{k−1} and Ag_{k−1}. In this form, rounding cannot make the discriminant negative.
    along = 1 / before.sd
    across = (before.image_curvature - ratio * along) / (1 - ratio) - 2 * along
    return 1 / _larger_eigenvalue(along, math.sqrt(1 - ratio) / before.aopt, across)


def sdc(h: int, s: int) -> Rule:
    def rule(now: Iterate, before: Iterate) -> float:
        phase = now.k % (h + s)
        if phase < h:
            return now.sd
        return yuan(now, before) if phase == h else before.step

    return rule


def spectral(long_step: Rule, h: int, s: int, *, delayed: bool = True) -> Rule:
    """The paper's cycle: h long steps, then s steps that are no longer than ᾱ."""

    def rule(now: Iterate, before: Iterate) -> float:
        step = long_step(now, before)
        if now.k % (h + s) < h:
            return step
        return min(step, before.short if delayed else now.short)

    return rule


def long_estimate(now: Iterate, before: Iterate) -> float:
    """The paper's α̂_k, from the sum of the two unit gradients, by the parallelogram law."""
    return (4 - now.turn) / (2 / before.sd + 2 / now.sd - now.turn / now.short)


def _larger_eigenvalue(first: float, coupling: float, second: float) -> float:
    """The matrix is [[first, coupling], [coupling, second]]."""
    return (first + second) / 2 + math.hypot((first - second) / 2, coupling)


CYCLIC_RULES: dict[str, Callable[[int, int], Rule]] = {
    "spectral-undelayed": lambda h, s: spectral(aopt, h, s, delayed=False),
    "spectral": lambda h, s: spectral(aopt, h, s),
    "spectral-nonmonotone": lambda h, s: spectral(delayed_aopt, h, s),
    "spectral-bb1": lambda h, s: spectral(bb1, h, s),
    "spectral-bb2": lambda h, s: spectral(bb2, h, s),
    "sdc": sdc,
}
PLAIN_RULES: dict[str, Rule] = {rule.__name__: rule for rule in (sd, aopt, bb1, bb2, dy, abbmin2)}
METHODS = (*CYCLIC_RULES, *PLAIN_RULES)


def choose_rule(method: str, h: int | None = None, s: int | None = None) -> Rule:
    """The rule that `method` spells. One without a cycle has no use for the arguments h and s."""
    if not isinstance(method, str):
        raise InputError(f"method must be a name such as 'spectral', not a {type(method).__name__}")
    typed, settings = split_spelling(method)
    name = typed.lower()
    if name not in METHODS:
        raise unknown_name("method", typed, METHODS, f"The methods are {', '.join(METHODS)}.")
    given: list[tuple[str, object]] = [
        (key, int(text) if text.isdecimal() else text) for key, text in settings
    ]
    if name in PLAIN_RULES:
        match_keys(given, (), owner=name, kind="option")
    given += [(key, value) for key, value in (("h", h), ("s", s)) if value is not None]
    cycle = {"h": 8, "s": 6} if name == "sdc" else {"h": 10, "s": 50}
    for key, value in match_keys(given, cycle, owner=name, kind="option").items():
        # Yuan's step must follow a Cauchy step.
        least = 2 if (name, key) == ("sdc", "h") else 1
        if not isinstance(value, Integral) or int(value) < least:
            raise InputError(f"{name}: {key} must be an integer from {least} up, not {value!r}")
        cycle[key] = int(value)
    return PLAIN_RULES.get(name) or CYCLIC_RULES[name](cycle["h"], cycle["s"])
