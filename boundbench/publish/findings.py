"""All that one output folder shows, worked out once for its pictures, tables and report."""

import re
from dataclasses import dataclass

from boundbench.analysis.claims import BASELINES, VARIANTS
from boundbench.analysis.data_profiles import DataProfile, data_profile
from boundbench.analysis.problem_by_problem import SAME_MINIMUM, different_minima
from boundbench.analysis.study import Study, solvable, study_of
from boundbench.analysis.tolerances import Rankings, rankings_by_tolerance
from boundbench.publish.choices import Choices, Subject
from boundbench.publish.house_style import undrawable
from boundbench.publish.notes import free_gradients, notes_on, notes_on_costs
from boundbench.publish.profile_chart import Chart, data_chart
from boundbench.publish.styles import Styles
from boundbench.publish.summary import Namer, named
from boundbench.support.text import count, listing
from boundbench.table import RunTable


@dataclass(frozen=True)
class Findings:
    study: Study
    choices: Choices
    styles: Styles
    # The runs as they ended, on the problems where the solved ones differ in f.
    apart: RunTable
    rankings: Rankings | None
    data_profile: DataProfile | None

    def label(self, solver: str) -> str:
        return self.styles[solver].label.plain

    @property
    def minimum_tol(self) -> float:
        return SAME_MINIMUM if self.choices.same_minimum is None else self.choices.same_minimum

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """The pairs to plot: those asked for, each variant against SPG, or the two best."""
        solvers = self.study.results.solvers
        asked = [(a, b) for a, b in self.choices.pairs if a in solvers and b in solvers]
        if asked:
            return asked
        if self.choices.check_claims:
            return [(each, BASELINES[0]) for each in solvers if each.partition(":")[0] in VARIANTS]
        ranking = self.study.lead.ranking
        return [(ranking[0], ranking[1])] if len(ranking) > 1 else []

    def data_chart(self, resolution: int) -> Chart | None:
        if self.data_profile is None or self.choices.value_tol is None:
            return None
        look, tol = self.choices.look, self.choices.value_tol
        return data_chart(self.data_profile, tol, self.styles, look, resolution=resolution)

    def notes(self, name: Namer = str) -> list[str]:
        results = self.study.results
        notes = notes_on(self.study, name)
        if self.data_profile:
            notes += notes_on_costs(results, self.data_profile.costs, name)
            notes += free_gradients(results, self.data_profile.costs, name)
        if self.apart.problems and self.choices.same_minimum is None:
            problems = count(len(self.apart.problems), "problem")
            notes.append(
                f"The solvers end at different values of f on {problems}, "
                f"as at different local minima: {listing(self.apart.problems, most=12)}. "
                "--same-minimum leaves such problems out."
            )
        if boxed := [each for each in results.solvers if undrawable([self.label(each)])]:
            notes.append(
                f"No installed font has every letter of {named(boxed, name)}: the plots show boxes."
            )
        return list(dict.fromkeys(notes))


def findings_of(subject: Subject, solvers: list[str], choices: Choices) -> Findings:
    results = subject.results.only(solvers)
    study = study_of(results, drop_unsolved=choices.drop_unsolved)
    if choices.same_minimum is None:
        stored = subject.stored.only(solvers)
        apart = stored.on(different_minima(stored, SAME_MINIMUM))
    else:
        apart = subject.stored.on(different_minima(subject.stored, choices.same_minimum))
    by_value = choices.value_tol is not None
    kept = results.on(solvable(results)) if choices.drop_unsolved else results
    return Findings(
        study=study,
        choices=choices,
        styles=subject.styles,
        apart=apart,
        rankings=None if by_value else rankings_by_tolerance(study),
        data_profile=data_profile(kept) if by_value else None,
    )


def file_name(solver: str, solvers: list[str]) -> str:
    """A name that is safe in any file system, and that no other of `solvers` gets."""
    names = [re.sub(r"[^a-z0-9]+", "-", each.lower())[:40].strip("-") for each in solvers]
    index = solvers.index(solver)
    name = names[index]
    return name if name and names.count(name) == 1 else f"{name or 'solver'}.{index + 1}"
