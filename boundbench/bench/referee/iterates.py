"""Which evaluated point is the iterate, for a solver that counts its iterations and does not say.

It is the point at which the solver took the gradient, just before the count or just after it. Where
that may be a trial that the solver rejected, its next evaluations must show that it went on from
there. If they do not, the iterate is not known.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from boundbench.bench.referee.iterations import IterationNumbering
from boundbench.problem import Problem, Vector

# A step is along the gradient if the cosine of their angle is within `_PARALLEL` of 1.
_PARALLEL = 1e-8


@dataclass(eq=False)
class Evaluated:
    """A point, with what the solver was given there in calls that followed one another."""

    x: Vector
    f: float | None = None
    g: Vector | None = None
    # Whether the gradient was asked for alone. A value comes first where a point is on trial.
    has_lone_gradient: bool = False

    def is_at(self, x: Vector | None) -> bool:
        return x is not None and np.array_equal(self.x, x)


@dataclass
class Span:
    """What matters of the evaluations between two counts."""

    first_two: list[Evaluated] = field(default_factory=list)
    last: Evaluated | None = None
    # How many points had their gradient taken.
    gradients: int = 0
    least_f: float = math.inf
    # The first point at which a second derivative was taken.
    curvature_at: Vector | None = None

    def gradients_beyond(self, start: Evaluated) -> int:
        """At how many points other than `start` the gradient was taken."""
        again = any(point.g is not None and point.is_at(start.x) for point in self.first_two)
        return max(self.gradients - again, 0)


class IterateFinder:
    """Follows the evaluations. An iterate is found one count late, from the spans on both sides."""

    def __init__(self, problem: Problem) -> None:
        self.lower, self.upper = problem.lower, problem.upper
        self.numbering = IterationNumbering(problem.x0)
        self.before, self.after = Span(), Span()
        self.latest = Evaluated(problem.x0.copy())
        # The last iterate that is known, and whether it is that of the last iteration.
        self.known, self.is_current = self.latest, True

    def add(self, x: Vector, f: float | None, g: Vector | None, count: int) -> None:
        self.numbering.of(x, g is not None, count)
        if not self.latest.is_at(x):
            self.latest = Evaluated(x.copy())
        point, span = self.latest, self.after
        if point is not span.last and len(span.first_two) < 2:
            span.first_two.append(point)
        if g is not None:
            span.gradients += point is not span.last or point.g is None
            point.g, point.has_lone_gradient = g.copy(), f is None
        if f is not None:
            point.f, span.least_f = f, min(span.least_f, f)
        span.last = point

    def add_second_derivative(self, x: Vector) -> None:
        if self.after.curvature_at is None:
            self.after.curvature_at = x.copy()

    def at(self, x: Vector) -> Evaluated:
        """The point x, with its values if they are at hand."""
        found = (point for point in (self.latest, self.known) if point.is_at(x))
        return next(found, None) or Evaluated(x.copy())

    def begin_span(self) -> None:
        self.before, self.after = self.after, Span()

    def accept(self, iterate: Evaluated | None) -> None:
        self.known, self.is_current = iterate or self.known, iterate is not None

    def iterate(self, returned: Vector | None = None) -> Evaluated | None:
        """That of the last count. `returned` is the solver's answer, if it has ended."""
        before, after, known = self.before, self.after, self.known
        if self.numbering.gradient_lead == 0:
            if after.gradients:
                first = after.first_two[0]
                return first if after.gradients == 1 and first.g is not None else None
            if returned is not None and not after.first_two:
                return self.at(returned)
        elif (last := before.last) and last.g is not None and not last.is_at(known.x):
            return self._accepted_or_not(last, returned)
        # With no new gradient, the step was rejected, or the solver goes by values alone.
        found_no_lower = before.last and known.f is not None and before.least_f >= known.f
        has_stayed = self.is_current and known.g is not None and found_no_lower
        is_kept = has_stayed or known.is_at(after.curvature_at)
        return known if is_kept and not before.gradients_beyond(known) else None

    def _accepted_or_not(self, trial: Evaluated, returned: Vector | None) -> Evaluated | None:
        known = self.known
        least = min(self.before.least_f, math.inf if known.f is None else known.f)
        is_lowest = trial.f is not None and trial.f <= least
        most = max(self.before.gradients_beyond(known), self.after.gradients_beyond(trial))
        is_chosen = trial.has_lone_gradient and most <= 1
        origins = self._origins(trial)
        if origins == [known]:
            return None if is_lowest or is_chosen else known
        is_accepted = origins == [trial] or is_lowest or is_chosen or trial.is_at(returned)
        return trial if is_accepted else None

    def _origins(self, trial: Evaluated) -> list[Evaluated]:
        """Which of `trial` and the known iterate the solver may have gone on from."""
        after, known = self.after, self.known
        if after.curvature_at is not None:
            return [point for point in (trial, known) if point.is_at(after.curvature_at)]
        x = next((point.x for point in after.first_two if not trial.is_at(point.x)), None)
        if x is None:
            return []
        # After a rejected step comes a shorter one.
        is_shorter = np.linalg.norm(x - known.x) < np.linalg.norm(trial.x - known.x)
        return [p for p in ((trial, known) if is_shorter else (trial,)) if self._leads_to(p, x)]

    def _leads_to(self, point: Evaluated, x: Vector) -> bool:
        """Whether x is `point` itself, or a step from it along the projected gradient."""
        if point.g is None:
            return False
        step, inside = x - point.x, (self.lower < x) & (x < self.upper)
        s, g = step[inside], point.g[inside]
        is_parallel = -(s @ g) >= (1 - _PARALLEL) * np.linalg.norm(s) * np.linalg.norm(g)
        return bool(is_parallel and (step * point.g <= 0).all())
