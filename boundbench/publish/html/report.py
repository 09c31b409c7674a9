"""report.html: one file that needs no network."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from boundbench.analysis import statistics, timing
from boundbench.analysis.claims import Verdict
from boundbench.analysis.convergence import lacks_gradients
from boundbench.analysis.histories import without_history
from boundbench.analysis.problem_by_problem import SAME_MINIMUM
from boundbench.analysis.work import time_splits
from boundbench.publish import sentences, summary_tables
from boundbench.publish.contents import Contents
from boundbench.publish.html import runs as report_runs
from boundbench.publish.html.convergence import convergence_data
from boundbench.publish.plots.files import Picture, Pictures
from boundbench.publish.rerun import Rerun
from boundbench.publish.setting import environments_used, solver_setups
from boundbench.support import text as wording


@dataclass(frozen=True)
class Sensitivity:
    """The wider study in a subfolder, as the report on the paper's four solvers shows it."""

    folder: str
    found: Contents
    profiles: list[Picture]


@cache
def templates() -> Environment:
    return Environment(
        loader=PackageLoader("boundbench.publish.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # A page is rendered once, so optimizing takes more than it saves.
    )


def report_page(
    found: Contents,
    pictures: Pictures,
    verdicts: list[Verdict],
    sensitivity: Sensitivity | None,
    rerun: Rerun,
    *,
    is_below: bool = False,
) -> str:
    """A report that `is_below` lies in a subfolder of the one that `rerun` speaks of."""
    study, table = found.study, found.study.table
    members = defaultdict(list)
    for problem, family in zip(table.problems, study.families, strict=True):
        members[family].append(problem)
    whole = sensitivity.found.study.table if sensitivity else table
    histories = not without_history(table.all_runs())
    page = templates().get_template("report.html")
    return page.render(
        found=found,
        study=study,
        everyone=whole.solvers,
        label=found.label,
        notes=found.notes(found.label),
        pictures=pictures,
        sensitivity=sensitivity,
        verdicts=verdicts,
        splits=time_splits(table),
        minima=report_runs.minima_table(found),
        gaps=report_runs.gaps_table(found),
        same_minimum=SAME_MINIMUM,
        histories=histories,
        convergence=convergence_data(found) if histories else None,
        shows_f=lacks_gradients(found.drawn.all_runs()),
        views=report_runs.views(study),
        failures=report_runs.failures(table, found.label),
        members=members,
        environments=environments_used(whole),
        setups=solver_setups(whole),
        rerun=rerun,
        is_below=is_below,
        page=report_runs.PAGE,
        version=version("boundbench"),
        sentences=sentences,
        summary_tables=summary_tables,
        statistics=statistics,
        timing=timing,
        wording=wording,
    )
