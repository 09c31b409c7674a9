"""`Results`: the runs of a study, and what a script or a notebook does with them.

The methods import what they need when they are called, since Matplotlib and SciPy are slow to load.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, SupportsIndex, overload
from warnings import warn

from boundbench.analysis.histories import at_tolerance
from boundbench.analysis.problem_by_problem import minimum_tolerance, with_same_minimum
from boundbench.analysis.selection import select_runs
from boundbench.errors import InputError, unknown_name
from boundbench.publish.appearance import OPTIONS, appearance_of
from boundbench.run import Run
from boundbench.support.text import as_list
from boundbench.table import table_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

Names = str | Iterable[str] | None


class Results(list[Run]):
    """A list of `Run`, from `benchmark` or `read_results`, that can be plotted and published.

    A slice, a sum of two and a copy are `Results` too. Each run knows the stopping rules that it
    was made under, and runs under different rules are refused when they would be compared.

    Parameters
    ----------
    runs : iterable of Run, optional
        Any runs, such as those that a comprehension picked from other results.
    """

    def __init__(self, runs: Iterable[Run] = ()) -> None:
        super().__init__(runs)

    @property
    def notes(self) -> list[str]:
        """How each table's columns were understood, and what else to know about the runs."""
        from boundbench.publish.notes import notes_on_runs
        from boundbench.publish.options import PublishOptions, choose_runs

        table = choose_runs(self, PublishOptions()).table
        readings = [f"{file}: {line}" for file, lines in table.readings for line in lines]
        return [*readings, *notes_on_runs(table)]

    def to_pandas(self) -> DataFrame:
        """A DataFrame with a row for each run as it ended, and the columns of results.csv."""
        from boundbench.publish.results_csv import data_frame

        return data_frame(self)

    def select(
        self,
        *,
        solvers: Names = None,
        problems: Names = None,
        exclude: Names = None,
        same_minimum: float | bool | None = None,
    ) -> Self:
        """The runs of some solvers on some problems. A name that matches nothing is an error.

        Parameters
        ----------
        solvers : str or list of str, optional
            The solvers to keep, in this order. By default all are kept.
        problems, exclude : str or list of str, optional
            The problems to keep and to leave out, by name or by a pattern such as "TORSION*".
        same_minimum : float or bool, optional
            Keep only the problems on which the chosen solvers' solved runs agree in f, to this
            tolerance relative to max(1, |f|). True stands for 1e-5.

        Returns
        -------
        Results
        """
        runs = select_runs(
            self,
            None if solvers is None else as_list(solvers),
            None if problems is None else as_list(problems),
            as_list(exclude),
        )
        if (tol := minimum_tolerance(same_minimum)) is not None:
            same = {run.problem for run in with_same_minimum(table_of(runs), tol).all_runs()}
            runs = [run for run in runs if run.problem in same]
        return type(self)(runs)

    def at_tolerance(self, tol: float) -> Self:
        """The runs as they would have ended at a looser tolerance, from their histories.

        Parameters
        ----------
        tol : float
            A power of ten, no tighter than the runs' own tolerance.

        Returns
        -------
        Results
            A run that passed `tol` is solved, at the cost of its first point that did. It no
            longer has `x` or `extras`.
        """
        return type(self)(at_tolerance(self, tol))

    def plot_profile(
        self,
        metric: str | None = None,
        ax: Axes | None = None,
        *,
        value_tol: float | None = None,
        best_known: bool = False,
        drop_unsolved: bool = False,
        **look: Any,
    ) -> Axes:
        """Draw the performance profile. With repeats, a curve is their mean, in a band.

        Parameters
        ----------
        metric : str, optional
            The cost, such as "iterations", "cpu_time", "nf+2ng" or one of the runs' extras. The
            default is "evaluations", or a table's own cost.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        value_tol : float, optional
            Judge the runs by Moré and Wild's test on f, at this tolerance. With noise or single
            precision the default is 1e-3, as for `publish`.
        best_known : bool
            Whether the test on f measures from the least known values, as for `publish`.
        drop_unsolved : bool
            Whether to leave out the problems that no solver solved.
        **look
            As for `publish`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from boundbench.publish.options import options_of
        from boundbench.publish.plots import notebook

        _check_keywords(self.plot_profile, look)
        options = options_of(
            look,
            metric=_one(metric),
            value_tol=value_tol,
            best_known=best_known,
            drop_unsolved=drop_unsolved,
        )
        return notebook.plot_profile(self, options, ax)

    def plot_data_profile(
        self,
        value_tol: float = 1e-3,
        ax: Axes | None = None,
        *,
        metric: str = "evaluations",
        best_known: bool = False,
        **look: Any,
    ) -> Axes:
        """Draw Moré and Wild's data profile: the share of problems passed within a budget.

        Parameters
        ----------
        value_tol : float
            A run passes at f ≤ f_L + value_tol·(f(x0) − f_L), where f_L is the least value that
            any of these solvers found.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        metric : str
            The budget, a count of evaluations such as "nf+2ng". It is drawn in units of n + 1.
        best_known : bool
            Whether the test on f measures from the least known values, as for `publish`.
        **look
            As for `publish`. Here `tau_max` is the largest budget shown.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from boundbench.publish.options import options_of
        from boundbench.publish.plots import notebook

        _check_keywords(self.plot_data_profile, look)
        options = options_of(look, metric=_one(metric), value_tol=value_tol, best_known=best_known)
        return notebook.plot_data_profile(self, options, ax)

    def plot_convergence(
        self,
        problem: str,
        ax: Axes | None = None,
        *,
        show: str | None = None,
        repeat: int = 0,
        **look: Any,
    ) -> Axes:
        """Draw each solver's best so far on one problem, against its evaluations.

        Parameters
        ----------
        problem : str
            The problem's name.
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        show : {"stationarity", "f"}, optional
            "f" draws the distance to the least f found. The default is the stationarity, unless
            some solver never took a gradient.
        repeat : int
            The repeat to draw.
        **look
            `labels`, `colors`, `title` and `size`, as for `publish`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from boundbench.publish.plots import notebook

        _check_keywords(self.plot_convergence, look)
        return notebook.plot_convergence(
            self, str(problem), repeat, show, appearance_of(**look), ax
        )

    def to_latex(
        self,
        *,
        metric: Names = None,
        labels: Mapping[str, str] | None = None,
        tie: float = 0,
        value_tol: float | None = None,
        best_known: bool = False,
    ) -> str:
        """The table of every run, as a LaTeX `longtable`. It needs booktabs and longtable.

        It has n, and each solver's iterations, evaluations, time and f. The best are in bold, and
        failures are marked.

        Parameters
        ----------
        metric : str or list of str, optional
            Further costs to give a column, such as one of the runs' extras.
        labels : dict, optional
            What to call each solver. A label may hold `$...$` mathematics.
        tie : float
            A cost within this share of the least is in bold too.
        value_tol : float, optional
            Judge the runs by the test on f, as for `plot_profile`.
        best_known : bool
            Whether the test on f measures from the least known values, as for `publish`.

        Returns
        -------
        str
        """
        from boundbench.publish.latex.appendix import appendix
        from boundbench.publish.options import choose_runs, options_of

        options = options_of(
            {"labels": labels}, metric=metric, tie=tie, value_tol=value_tol, best_known=best_known
        )
        chosen = choose_runs(self, options)
        for note in chosen.lacking:
            warn(note, stacklevel=2)
        return appendix(chosen.table, chosen.styles, chosen.options)

    def publish(
        self,
        out: str | PathLike[str],
        *,
        metric: Names = None,
        solvers: Names = None,
        tol: float | None = None,
        value_tol: float | None = None,
        best_known: bool = False,
        same_minimum: float | bool | None = None,
        drop_unsolved: bool = False,
        tie: float = 0,
        check_claims: bool = False,
        pairs: Iterable[Sequence[str]] = (),
        formats: Names = None,
        nested: int = 3,
        **look: Any,
    ) -> Path:
        """Write the profiles, the LaTeX tables and report.html, as `boundbench profile` does.

        Parameters
        ----------
        out : str or path
            The folder to write to.
        metric : str or list of str, optional
            The costs to profile. The default is iterations, evaluations and CPU time, or a
            table's own costs.
        solvers : str or list of str, optional
            These solvers only, in this order.
        tol : float, optional
            Judge the runs at this looser tolerance, a power of ten.
        value_tol : float, optional
            Judge the runs by Moré and Wild's test on f, and draw a data profile too.
        best_known : bool
            Whether that test measures from a problem's `best_f`, where that is lower than what the
            solvers found. It applies only to CUTEst problems at their standard sizes.
        same_minimum : float or bool, optional
            Keep only the problems on which the solved runs agree in f, as for `select`.
        drop_unsolved : bool
            Whether to leave out the problems that no solver solved.
        tie : float
            A cost within this share of the least is a win too. The curves stay as they are.
        check_claims : bool
            Whether to give verdicts on the paper's claims, from runs of its four solvers.
        pairs : list of (str, str)
            The pairs of solvers to plot against each other. The default is the two best, and your
            own against the best of the others.
        formats : str or list of str, optional
            "pdf" or "svg", to be written beside each PNG.
        nested : int
            Draw nested profiles without the best 1 to `nested` solvers.
        **look
            labels : dict
                What to call each solver. A label may hold `$...$` mathematics.
            colors : dict
                A Matplotlib colour for each solver.
            axis : {"log", "linear", "split"}
                The scale of τ.
            tau_max : float
                Where the τ axis ends.
            title : str or bool
                A title of your own, or False for none.
            size : (float, float)
                The width and height of a figure, in inches.

        Returns
        -------
        pathlib.Path
            The path of the report.
        """
        from boundbench.publish.options import options_of
        from boundbench.publish.output_folder import REPORT
        from boundbench.publish.publication import write_publication

        _check_keywords(self.publish, look)
        options = options_of(
            look,
            metric=metric,
            solvers=solvers,
            tol=tol,
            value_tol=value_tol,
            best_known=best_known,
            same_minimum=same_minimum,
            drop_unsolved=drop_unsolved,
            tie=tie,
            check_claims=check_claims,
            pairs=pairs,
            formats=formats,
            nested=nested,
        )
        write_publication(self, options, Path(out))
        return Path(out) / REPORT

    def copy(self) -> Self:
        """A new list of the same runs."""
        return type(self)(self)

    @overload
    def __getitem__(self, index: SupportsIndex) -> Run: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: SupportsIndex | slice) -> Run | Self:
        if isinstance(index, slice):
            return type(self)(super().__getitem__(index))
        return super().__getitem__(index)

    def __add__(self, other: list[Run]) -> Self:  # type: ignore[override]
        return type(self)([*self, *other]) if isinstance(other, list) else NotImplemented

    def __radd__(self, other: list[Any]) -> Self:
        return type(self)([*other, *self]) if isinstance(other, list) else NotImplemented

    def _repr_html_(self) -> str:
        from boundbench.publish.run_list import html_table

        return html_table(self)

    def __repr__(self) -> str:
        from boundbench.publish.run_list import text_table

        return text_table(self)


def _check_keywords(method: Callable[..., object], look: Mapping[str, Any]) -> None:
    """A misspelt keyword ends up in `look`, whichever of the method's keywords was meant."""
    for keyword in sorted(look.keys() - OPTIONS.keys()):
        *own, _ = inspect.signature(method).parameters
        raise TypeError(str(unknown_name("keyword", keyword, [*own, *OPTIONS])))


def _one(metric: str | None) -> str | None:
    if not isinstance(metric, str | None):
        raise InputError(f"a plot takes one metric, by its name, not {metric!r}")
    return metric
