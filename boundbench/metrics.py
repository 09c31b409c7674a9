"""The costs by which solvers are compared, and the names that people give them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from boundbench.errors import InputError
from boundbench.problem import Floats
from boundbench.support.text import as_list, listing


@dataclass(frozen=True)
class Metric:
    """A kind of cost. Two are equal when they measure the same thing, under whatever name."""

    quantity: str
    # Its name in file names and in messages, and the name of its column in results.csv.
    stem: str = field(compare=False)
    column: str = field(compare=False)
    title: str = field(compare=False)
    # Lower costs are raised to this. It is None if the unit is not known.
    floor: float | None = field(default=None, compare=False)
    unit: str = field(default="", compare=False)
    # The name that the user gave, which chooses between columns such as time and cpu_time.
    typed: str = field(default="", compare=False)
    # For a weighted sum of other costs, each weight and cost.
    terms: tuple[tuple[float, "Metric"], ...] = field(default=(), compare=False)

    @property
    def brief(self) -> str:
        return self.stem if self in (EVALUATIONS, GRADIENTS) else self.title

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def parts(self) -> list["Metric"]:
        """The recorded costs that this one is made of."""
        return [part for _, term in self.terms for part in term.parts] or [self]


ITERATIONS = Metric("iterations", "iterations", "iterations", "iterations", 1)
EVALUATIONS = Metric("evaluations", "evaluations", "f_evals", "function evaluations", 1)
GRADIENTS = Metric("gradients", "gradients", "g_evals", "gradient evaluations", 1)
PRODUCTS = Metric("products", "hv_evals", "hv_evals", "Hessian-vector products", 1)
HESSIANS = Metric("hessians", "h_evals", "h_evals", "Hessian evaluations", 1)
# A product and a whole Hessian count as one each.
SECOND_DERIVATIVES = Metric(
    "nh", "nh", "nh", "second derivatives", 1, terms=((1, PRODUCTS), (1, HESSIANS))
)
CPU_TIME = Metric("time", "cpu_time", "cpu_seconds", "CPU time", 1e-4, "s")
WALL_TIME = Metric("wall", "wall_seconds", "wall_seconds", "wall time", 1e-4, "s")
EVALUATION_TIME = Metric(
    "eval time", "eval_seconds", "eval_seconds", "CPU time in evaluations", 1e-4, "s"
)
TIME = Metric("time", "time", "time", "time")
# What a table holds when it does not say.
COST = Metric("cost", "cost", "cost", "cost")

PAPER_METRICS = (ITERATIONS, EVALUATIONS, CPU_TIME)
COUNTS = (EVALUATIONS, GRADIENTS, PRODUCTS, HESSIANS)
# The costs that are fields of a `Run`, each under its `column`.
RECORDED = (ITERATIONS, *COUNTS, CPU_TIME, WALL_TIME, EVALUATION_TIME)

_SPELLINGS = (
    (ITERATIONS, "iterations iteration iters iter nit niter niters"),
    (EVALUATIONS, "evaluations evals fevals nfev nf funccount nevalobj functionevaluations"),
    (GRADIENTS, "gradients gevals ngev njev ng nevalgrad gradientevaluations"),
    (PRODUCTS, "hvevals nhv nhvp nhprod nevalhprod"),
    (HESSIANS, "hevals hessians nhess nhev nevalhess"),
    (SECOND_DERIVATIVES, "nh"),
    (CPU_TIME, "cputime cpuseconds cputimes cpu"),
    (WALL_TIME, "wallseconds"),
    (EVALUATION_TIME, "evalseconds evaltime"),
    (TIME, "time times seconds runtime elapsed elapsedtime walltime"),
    (COST, "cost costs value"),
)
_KNOWN = {spelling: metric for metric, words in _SPELLINGS for spelling in words.split()}
_SYMBOLS = {
    EVALUATIONS: "nf",
    GRADIENTS: "ng",
    SECOND_DERIVATIVES: "nh",
    PRODUCTS: "nhv",
    HESSIANS: "nhess",
}
_TERM = re.compile(r"(\d+\.?\d*(?:e-?\d+)?|\.\d+)?\*?([a-z_]+)")
# Under the test on f, the column that has 1 for a run whose returned point passes.
RETURNED_PASSES = "returned_passes"
_NO_COSTS = (
    *("", "problem", "solver", "status", "message", "family", "repeat"),
    *("cpuuncertainty", "returnedpasses"),
)


def header_key(header: str) -> str:
    """A column's name without its letter case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold())


def metric_named(name: str) -> Metric:
    key = header_key(name)
    named = _KNOWN.get(key) or _weighted(name) or Metric(key, _stem(name), name, name)
    return replace(named, typed=key)


def metrics_asked(names: str | Iterable[str] | None) -> list[Metric]:
    """The costs that a user asks for, checked."""
    metrics = []
    for name in as_list(names):
        metric = metric_named(name.strip())
        if metric.typed in _NO_COSTS:
            raise InputError(f"--metric {name!r} is not a cost")
        if not metric.terms and _is_meant_as_a_sum(name):
            raise InputError(
                f"--metric {name!r} is not a sum of nf, ng and nh with positive weights, "
                "such as nf+2ng"
            )
        metrics.append(metric)
    if len({metric.stem for metric in metrics}) < len(metrics) or len(set(metrics)) < len(metrics):
        raise InputError("--metric names one kind of cost twice")
    return metrics


def costs_asked(
    asked: Sequence[Metric], usual: Sequence[Metric], figures: Mapping[str, Floats], owner: str
) -> list[Metric]:
    """Each of `asked` under the name that `figures` has for it: `time` may be CPU time there.

    The `usual` costs come first where two columns fit. A cost that `figures` lacks is refused.
    """
    held = list(dict.fromkeys([*usual, *map(metric_named, figures)]))
    metrics = [next((each for each in held if each == metric), metric) for metric in asked]
    for metric in metrics:
        if cost_in(figures, metric) is None:
            hidden = ("n", "f", "stationarity", *_NO_COSTS)
            offer = [each.stem for each in held if header_key(each.column) not in hidden]
            lacking = next(part for part in metric.parts if cost_in(figures, part) is None)
            raise InputError(
                f"{owner} has no cost {lacking.title!r}; it has {listing(offer, most=20)}"
            )
    return metrics


def cost_in(figures: Mapping[str, Floats], metric: Metric) -> Floats | None:
    """The column of `metric` among `figures`, or the sum of its terms. None if they lack it."""
    if metric.column in figures:
        return figures[metric.column]
    for name, column in figures.items():
        if metric_named(name) == metric:
            return column
    weighted = []
    for weight, term in metric.terms:
        if (cost := cost_in(figures, term)) is None:
            return None
        weighted.append(weight * cost)
    return np.asarray(np.sum(weighted, axis=0)) if weighted else None


def _weighted(name: str) -> Metric | None:
    """The weighted sum that `name` spells, as in nf+2ng, or None."""
    weights = dict.fromkeys(_SYMBOLS, 0.0)
    for term in re.sub(r"\s+", "", name.casefold()).split("+"):
        match = _TERM.fullmatch(term)
        if not match or (counted := _KNOWN.get(header_key(match[2]))) not in weights:
            return None
        weights[counted] += float(match[1] or 1)
    terms = tuple((weight, counted) for counted, weight in weights.items() if weight)
    if not terms or not math.isfinite(sum(weights.values())):
        return None
    words = [("" if weight == 1 else f"{weight:g}") + _SYMBOLS[each] for weight, each in terms]
    formula = "+".join(words)
    # As for a plain count, the floor changes no cost but zero.
    floor = min(1, *(weight for weight, _ in terms))
    return Metric(formula, _stem(formula), formula, f"cost {' + '.join(words)}", floor, terms=terms)


def _is_meant_as_a_sum(name: str) -> bool:
    words = re.findall(r"[a-z]+", name.casefold())
    return bool({*words} & {*_SYMBOLS.values()}) and bool(re.search(r"[-+*/]|^\s*[\d.]", name))


def _stem(name: str) -> str:
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")[:40] or COST.stem
