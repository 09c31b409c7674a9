"""What a profile shows, apart from how Matplotlib or PGFPlots draws it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from boundbench.analysis.data_profiles import DataProfile
from boundbench.analysis.profiles import band
from boundbench.analysis.study import Costs
from boundbench.analysis.work import SECOND_ORDER
from boundbench.metrics import SECOND_DERIVATIVES
from boundbench.problem import Floats
from boundbench.publish.appearance import Appearance
from boundbench.publish.labels import Label
from boundbench.publish.plots.axis import KNEE, Axis
from boundbench.publish.styles import Style, Styles
from boundbench.support.text import capital, count

RESOLUTION = 1500
_MARKS = 5
_MOST_NAMED = 4
_SCALES = {"log": " (log scale)", "linear": "", "split": f" (log scale, compressed beyond {KNEE})"}


@dataclass(frozen=True)
class Curve:
    """Steps from one end of the axis to the other. `marked` indexes the points that get a mark."""

    style: Style
    x: Floats
    y: Floats
    marked: NDArray[np.intp]
    # The lowest and the highest repeat at each x.
    band: tuple[Floats, Floats] | None


@dataclass(frozen=True)
class Chart:
    titles: list[Label]
    x_label: str
    y_label: str
    axis: Axis
    curves: list[Curve]
    size: tuple[float, float] | None

    @property
    def band_opacity(self) -> float:
        """Lower with many solvers, so that their bands do not hide the curves."""
        return min(0.18, 0.8 / max(len(self.curves), 1))


def profile_chart(
    costs: Costs,
    styles: Styles,
    appearance: Appearance,
    *,
    removed: int = 0,
    resolution: int = RESOLUTION,
) -> Chart:
    """The profile without its `removed` best.

    Steps that lie closer than 1/`resolution` of the axis are drawn as one.
    """
    solvers = [solver for solver in costs.solvers if solver not in costs.ranking[:removed]]
    ratios = costs.among(solvers).ratios
    axis = Axis.covering(
        appearance.axis, 1, ratios[np.isfinite(ratios)].max(initial=1), appearance.tau_max
    )
    absent = [*costs.ranking[:removed], *_left_out(costs)]
    return Chart(
        titles=appearance.titles(
            [_title(costs.metric.title, costs), *_remarks(costs, absent, styles)]
        ),
        x_label=appearance.x_label(f"Ratio τ to the best{_SCALES[axis.kind]}", costs.metric.title),
        y_label="Share of problems within τ",
        axis=axis,
        curves=_curves(ratios, [styles[each] for each in solvers], costs.repeats, axis, resolution),
        size=appearance.size,
    )


def data_chart(
    profile: DataProfile,
    styles: Styles,
    appearance: Appearance,
    *,
    resolution: int = RESOLUTION,
) -> Chart:
    """Moré and Wild's data profile."""
    costs, budgets = profile.costs, profile.budgets
    finite = budgets[np.isfinite(budgets)]
    linear = appearance.axis == "linear"
    low = 0 if linear else 10 ** np.floor(np.log10(finite.min(initial=1)))
    axis = Axis.covering(
        "linear" if linear else "log", low, finite.max(initial=10), appearance.tau_max
    )
    title = _title("data profile", costs)
    shown = [styles[solver] for solver in costs.solvers]
    return Chart(
        titles=appearance.titles([title, *_remarks(costs, _left_out(costs), styles)]),
        x_label=appearance.x_label(f"{capital(costs.metric.title)}, in units of n + 1"),
        y_label="Share of problems passed",
        axis=axis,
        curves=_curves(budgets, shown, costs.repeats, axis, resolution),
        size=appearance.size,
    )


def _title(subject: str, costs: Costs) -> Label:
    repeats = f", {costs.repeats} repeats" if costs.repeats > 1 else ""
    return Label.literal(f"{capital(subject)}, {count(len(costs.problems), 'problem')}{repeats}")


def _left_out(costs: Costs) -> list[str]:
    return [
        each for each in (*costs.unknown_solvers, *costs.unmeasured) if each not in costs.solvers
    ]


def _remarks(costs: Costs, absent: list[str], styles: Styles) -> list[Label]:
    """Caveats for the title, since a figure is often passed on without the report."""
    remarks = []
    if absent:
        remarks.append(Label.joined("without ", _named(absent, styles)))
    if missed := [solver for solver in costs.shown_unmeasured if solver not in absent]:
        remarks.append(Label.joined("this cost misses the work of ", _named(missed, styles)))
    if set(costs.second_order) - set(absent):
        left = [kind.title for kind in SECOND_ORDER if kind not in costs.metric.parts]
        kinds = left[0] if len(left) == 1 else SECOND_DERIVATIVES.title
        remarks.append(Label.literal(f"{kinds} are not counted"))
    return remarks


def _named(solvers: list[str], styles: Styles) -> Label:
    if len(solvers) > _MOST_NAMED:
        return Label.literal(f"{len(solvers)} of the solvers")
    parts: list[Label | str] = [styles[solvers[0]].label]
    for solver in solvers[1:]:
        parts += [" and " if solver == solvers[-1] else ", ", styles[solver].label]
    return Label.joined(*parts)


def _curves(
    values: Floats, styles: list[Style], repeats: int, axis: Axis, resolution: int
) -> list[Curve]:
    """For each column of `values`, the share of its rows that lie at or below x."""
    curves = []
    for column, style in enumerate(styles if len(values) else []):
        ordered = np.sort(values[:, column])
        corners = np.unique(ordered[(ordered > axis.low) & (ordered < axis.high)])
        # Of corners that lie close together the last is kept, so that no curve rises too early.
        cell = np.ceil(axis.position(corners) * resolution)
        corners = corners[np.diff(cell, append=np.inf) > 0]
        # Staggered, so that curves which coincide can be told apart; the first shows the wins.
        spots = axis.value((np.arange(_MARKS) + (column + 1) / (len(styles) + 1)) / _MARKS)
        spots = np.append(axis.low, spots)
        x = np.union1d(corners, [*spots, axis.high])
        curve = Curve(
            style=style,
            x=x,
            y=np.searchsorted(ordered, x, side="right") / len(ordered),
            marked=np.searchsorted(x, spots),
            band=band(values[:, column], repeats, x) if repeats > 1 else None,
        )
        curves.append(curve)
    return curves
