"""`Results`: the runs of a study, and what a notebook does with them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from boundbench.errors import InputError, unknown_name
from boundbench.metrics import Metric, metrics_asked
from boundbench.origin import Origin
from boundbench.run import Experiment, Run
from boundbench.run_list import RunList
from boundbench.support.spelling import fits_pattern
from boundbench.support.text import listing, plain_key

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

Names = str | Iterable[str] | None


class Results(RunList):
    """A list of `Run`, from `benchmark` or `read_results`, that can be plotted and published.

    A slice, a sum of two, a copy and a pickle are `Results` too, and keep the stopping rules.

    The plots and `publish` take these keywords for their look:

    - `labels` and `colors` map a solver's name to its label, which may hold `$...$`
      mathematics, and to any colour of Matplotlib's;
    - `axis` is "log", "linear" or "split", and `tau_max` is where it ends;
    - `title` is False for none, or a text of your own;
    - `size` is the width and height of a new figure, in inches.
    """

    @classmethod
    def _of(cls, experiment: Experiment) -> Self:
        solvers = list(dict.fromkeys(run.solver for run in experiment.runs))
        origin = Origin("the experiment", setting=replace(experiment, runs=[]), solvers=solvers)
        return cls._with_origins(experiment.runs, [origin] * len(experiment.runs))

    @property
    def notes(self) -> list[str]:
        """How each table's columns were understood, and what else to know about the runs."""
        from boundbench.publish.notes import notes_on_runs

        table = self._table()
        readings = [f"{file}: {line}" for file, lines in table.readings for line in lines]
        return [*readings, *notes_on_runs(table)]

    def to_pandas(self) -> DataFrame:
        """A DataFrame with a row for each run, and the columns of results.csv."""
        from boundbench.publish.notebook import data_frame

        return data_frame(self)

    def select(
        self,
        *,
        solvers: Names = None,
        problems: Names = None,
        exclude: Names = None,
        same_minimum: float | bool | None = None,
    ) -> Self:
        """The runs of some solvers, in the order given, on some problems.

        `problems` and `exclude` take names and patterns such as "TORSION*". `same_minimum` keeps
        only the problems on which the chosen solvers' solved runs agree in f, to that tolerance
        relative to max(1, |f|); True stands for 1e-5. A name that matches nothing is an error.
        """
        from boundbench.analysis.problem_by_problem import minimum_tolerance, with_same_minimum
        from boundbench.publish.choices import check_selection

        present = list(dict.fromkeys(run.solver for run in self))
        order = present if solvers is None else _listed(solvers)
        check_selection(order, present)
        names = list(dict.fromkeys(run.problem for run in self))
        kept = set(names) if problems is None else _matching(_listed(problems), names)
        kept -= _matching(_listed(exclude), names)
        runs = [run for run in self if run.solver in order and run.problem in kept]
        if not runs:
            raise InputError("the selection leaves no run")
        if solvers is not None:
            place = {name: index for index, name in enumerate(names)}
            runs.sort(key=lambda run: (place[run.problem], order.index(run.solver)))
        chosen = self._part(runs)
        if (tol := minimum_tolerance(same_minimum)) is None:
            return chosen
        same = set(map(plain_key, with_same_minimum(chosen._table(), tol).problems))
        return self._part([run for run in runs if plain_key(run.problem) in same])

    def at_tolerance(self, tol: float) -> Self:
        """The runs as they would have ended at the looser tolerance `tol`, from their histories.

        `tol` is a power of ten, no tighter than the runs' own. A run that passed it is solved,
        at the cost of its first point that did, and no longer has `x` or `extras`.
        """
        from boundbench.analysis.histories import at_tolerance
        from boundbench.publish.choices import tolerance_note

        judged: dict[int, tuple[Run, Origin]] = {}
        for origin, runs in self._by_origin().items():
            rules = origin.setting.rules
            ended, exact = at_tolerance(runs, rules, tol)
            if rules and exact != rules.tol:
                setting = replace(origin.setting, rules=replace(rules, tol=exact))
                notes = [*origin.notes, tolerance_note(rules.tol, exact)]
                origin = replace(origin, setting=setting, notes=notes)
            judged |= {id(old): (new, origin) for old, new in zip(runs, ended, strict=True)}
        pairs = [judged[id(run)] for run in self]
        return self._with_origins([run for run, _ in pairs], [origin for _, origin in pairs])

    def plot_profile(
        self,
        metric: str | None = None,
        ax: Axes | None = None,
        *,
        value_tol: float | None = None,
        drop_unsolved: bool = False,
        **look: Any,
    ) -> Axes:
        """Draw the performance profile into `ax`, or into a new figure, and return the Axes.

        `metric` is a cost such as "iterations", "cpu_time", "nf+2ng" or one of the runs' extras.
        It defaults to "evaluations", or a table's own cost. `value_tol` judges the runs by Moré
        and Wild's test on f. With repeats, a curve is their mean, and its band their range.
        """
        from boundbench.publish import notebook
        from boundbench.publish.choices import Choices, subject_of
        from boundbench.publish.styles import look_of

        choices = Choices(value_tol=value_tol, drop_unsolved=drop_unsolved, look=look_of(**look))
        subject = subject_of(self._table(_one(metric)), choices, self._everyone())
        return notebook.plot_profile(subject, choices, ax)

    def plot_data_profile(
        self,
        value_tol: float = 1e-3,
        ax: Axes | None = None,
        *,
        metric: str = "evaluations",
        **look: Any,
    ) -> Axes:
        """Draw Moré and Wild's data profile, and return the Axes.

        It is the share of problems on which f ≤ f_L + value_tol·(f(x0) − f_L) was reached within
        a budget, where f_L is the least value that any of these solvers found. The budget is
        `metric`, a count of evaluations such as "nf+2ng", in units of n + 1.
        """
        from boundbench.publish import notebook
        from boundbench.publish.choices import Choices, subject_of
        from boundbench.publish.styles import look_of

        choices = Choices(value_tol=value_tol, look=look_of(**look))
        subject = subject_of(self._table(_one(metric)), choices, self._everyone())
        return notebook.plot_data_profile(subject, value_tol, choices.look, ax)

    def plot_convergence(
        self,
        problem: str,
        ax: Axes | None = None,
        *,
        show: str | None = None,
        repeat: int = 0,
        **look: Any,
    ) -> Axes:
        """Draw each solver's best so far on `problem` against its evaluations; return the Axes.

        `show` is "stationarity", or "f" for the distance to the least f found. It defaults to
        the stationarity, unless some solver never took a gradient.
        """
        from boundbench.publish import notebook
        from boundbench.publish.styles import look_of

        names = list(dict.fromkeys(run.problem for run in self))
        name, *others = sorted(_matching([str(problem)], names))
        if others:
            raise InputError(f"{problem!r} fits {listing([name, *others])}; name one of them")
        runs = [run for run in self if run.problem == name and run.repeat == repeat]
        if not runs:
            raise InputError(f"there is no repeat {repeat!r} of {name}")
        rules = self._origin(runs[0]).setting.rules
        tol = rules.tol if rules else None
        return notebook.plot_convergence(runs, show, tol, look_of(**look), self._everyone(), ax)

    def to_latex(self, *, metric: Names = None, labels: Mapping[str, str] | None = None) -> str:
        """The table of every run as a LaTeX `longtable`, which needs booktabs and longtable.

        It has n, and each solver's iterations, evaluations, time and f, with the best in bold and
        failures marked. `metric` adds a column for one of the runs' extras.
        """
        from boundbench.publish.appendix import appendix
        from boundbench.publish.choices import Choices, subject_of
        from boundbench.publish.styles import look_of

        choices = Choices(look=look_of(labels=labels))
        subject = subject_of(self._table(metrics_asked(metric)), choices, self._everyone())
        return appendix(subject.results, subject.styles)

    def publish(
        self,
        out: str | PathLike[str],
        *,
        metric: Names = None,
        solvers: Names = None,
        tol: float | None = None,
        value_tol: float | None = None,
        same_minimum: float | bool | None = None,
        drop_unsolved: bool = False,
        check_claims: bool = False,
        pairs: Iterable[Sequence[str]] = (),
        formats: Names = None,
        nested: int = 3,
        **look: Any,
    ) -> Path:
        """Write what `boundbench profile` writes into the folder `out`; return the report's path.

        The keywords are that command's flags. `metric` and `formats` take one name or several,
        and `pairs` is a list of pairs of solvers.
        """
        from boundbench.analysis.problem_by_problem import minimum_tolerance
        from boundbench.publish.choices import Choices, subject_of
        from boundbench.publish.output_folder import REPORT
        from boundbench.publish.publication import write_publication
        from boundbench.publish.styles import look_of

        choices = Choices(
            solvers=_listed(solvers),
            tol=tol,
            value_tol=value_tol,
            same_minimum=minimum_tolerance(same_minimum),
            drop_unsolved=drop_unsolved,
            check_claims=check_claims,
            formats=[kind.lower() for kind in _listed(formats)],
            nested=nested,
            pairs=list(pairs),
            look=look_of(**look),
        )
        subject = subject_of(self._table(metrics_asked(metric)), choices, self._everyone())
        inputs = [origin.path for origin in self._by_origin() if origin.path]
        write_publication(subject, choices, Path(out), with_results=True, inputs=inputs)
        return Path(out) / REPORT

    def _repr_html_(self) -> str:
        from boundbench.publish.notebook import html_table

        return html_table(self)


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names or ()]


def _one(metric: str | None) -> list[Metric]:
    if not isinstance(metric, str | None):
        raise InputError(f"a plot takes one metric, by its name, not {metric!r}")
    return metrics_asked(metric)


def _matching(patterns: list[str], problems: list[str]) -> set[str]:
    """A problem's very name matches it alone, whatever signs it holds."""
    matched = set()
    for pattern in patterns:
        found = {pattern} & set(problems) or {
            name for name in problems if fits_pattern(name, pattern)
        }
        if not found:
            if "*" in pattern or "?" in pattern:
                raise InputError(f"the pattern {pattern!r} matches no problem of these results")
            raise unknown_name("problem", pattern, problems)
        matched |= found
    return matched
