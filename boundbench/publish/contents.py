"""All that one output folder shows, worked out once for its pictures, tables and report."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from boundbench.analysis.best_known import Gap, gaps_in
from boundbench.analysis.data_profiles import DataProfile, data_profile
from boundbench.analysis.problem_by_problem import SAME_MINIMUM, different_minima
from boundbench.analysis.study import Study, solvable, study_of
from boundbench.analysis.tolerances import Rankings, rankings_by_tolerance
from boundbench.paper import BASELINES, VARIANTS, reading_in
from boundbench.publish.best_known import best_values_in, notes_on_gaps
from boundbench.publish.notes import notes_on, notes_on_budget
from boundbench.publish.options import ChosenRuns, PublishOptions
from boundbench.publish.plots.curves import Chart, data_chart
from boundbench.publish.plots.settings import undrawable
from boundbench.publish.sentences import Namer, named
from boundbench.publish.styles import Styles
from boundbench.run import origin_of
from boundbench.support.text import count, listing
from boundbench.table import RunTable


@dataclass(frozen=True)
class Contents:
    study: Study
    options: PublishOptions
    styles: Styles
    # The runs as they ended, on the problems where the solved runs differ in f.
    different_minima: RunTable
    gaps: list[Gap]
    # The runs whose convergence is drawn. The test on f stops no solver, so they are whole.
    drawn: RunTable
    rankings: Rankings | None
    data_profile: DataProfile | None

    def label(self, solver: str) -> str:
        return self.styles[solver].label.plain

    @cached_property
    def norms(self) -> str:
        """The reading of the paper that leads. Of two, it is the one that `reproduce` was given."""
        setup = origin_of(self.study.table.all_runs()[0]).setup
        asked = "free" if setup and "free" in setup.reproduce else "full"
        return reading_in(self.study.table.solvers, asked)

    @property
    def minimum_tol(self) -> float:
        return SAME_MINIMUM if self.options.same_minimum is None else self.options.same_minimum

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The pairs to plot: those asked for, each variant against SPG, or the two best.

        With the two best goes each of the user's solvers against the best of the others.
        """
        solvers = self.study.table.solvers
        asked = [(a, b) for a, b in self.options.pairs if a in solvers and b in solvers]
        if asked:
            return asked
        if self.options.check_claims:
            return [(each, BASELINES[0]) for each in solvers if each.partition(":")[0] in VARIANTS]
        ranking = self.study.lead.ranking
        best = [(ranking[0], ranking[1])] if len(ranking) > 1 else []
        return best + [pair for pair in self.study.users_pairs if set(pair) != set(ranking[:2])]

    def data_chart(self, resolution: int) -> Chart | None:
        if self.data_profile is None:
            return None
        appearance = self.options.appearance
        return data_chart(self.data_profile, self.styles, appearance, resolution=resolution)

    def notes(self, name: Namer = str) -> list[str]:
        table = self.study.table
        notes = notes_on(self.study, name)
        if self.data_profile:
            notes += notes_on_budget(table, self.data_profile.costs, name)
        differing = self.different_minima.problems
        if differing and self.options.same_minimum is None:
            problems = count(len(differing), "problem")
            notes.append(
                f"Runs that converged end at different values of f on {problems}, "
                f"as at different local minima: {listing(differing, most=12)}. "
                "--same-minimum leaves such problems out."
            )
        notes += notes_on_gaps(self.gaps, name)
        if boxed := [each for each in table.solvers if undrawable([self.label(each)])]:
            notes.append(
                f"No installed font has every letter of {named(boxed, name)}: the plots show boxes."
            )
        return list(dict.fromkeys(notes))


def contents_of(chosen: ChosenRuns, solvers: list[str]) -> Contents:
    table, stored, options = chosen.table.only(solvers), chosen.stored.only(solvers), chosen.options
    study = study_of(table, drop_unsolved=options.drop_unsolved, tie=options.tie)
    if options.same_minimum is None:
        differing = stored.on(different_minima(stored, SAME_MINIMUM))
    else:
        differing = chosen.stored.on(different_minima(chosen.stored, options.same_minimum))
    by_value = options.value_tol is not None
    kept = table.on(solvable(table)) if options.drop_unsolved else table
    ended = stored.on(np.isin(stored.problems, table.problems))
    return Contents(
        study=study,
        options=options,
        styles=chosen.styles,
        different_minima=differing,
        gaps=gaps_in(ended, table, best_values_in(ended), SAME_MINIMUM),
        drawn=ended if by_value else table,
        rankings=None if by_value else rankings_by_tolerance(study),
        data_profile=data_profile(kept) if by_value else None,
    )


def file_name(solver: str, solvers: list[str]) -> str:
    """A name that is safe in any file system, and that no other of `solvers` gets."""
    names = [re.sub(r"[^a-z0-9]+", "-", each.lower())[:40].strip("-") for each in solvers]
    index = solvers.index(solver)
    name = names[index]
    return name if name and names.count(name) == 1 else f"{name or 'solver'}.{index + 1}"
