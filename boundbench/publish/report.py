"""report.html: one file that needs no network."""

from collections import defaultdict
from dataclasses import dataclass
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from boundbench.analysis import statistics
from boundbench.analysis.claims import Verdict
from boundbench.analysis.histories import without_history
from boundbench.analysis.work import time_splits
from boundbench.publish import report_runs, summary, tables
from boundbench.publish.findings import Findings
from boundbench.publish.pictures import Picture, Pictures
from boundbench.publish.report_convergence import convergence_data
from boundbench.support import text as wording


@dataclass(frozen=True)
class Sensitivity:
    """The wider study in a subfolder, as the report on the paper's four solvers shows it."""

    folder: str
    found: Findings
    profiles: list[Picture]


def templates() -> Environment:
    return Environment(
        loader=PackageLoader("boundbench.publish"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )


def report_page(
    found: Findings, pictures: Pictures, verdicts: list[Verdict], sensitivity: Sensitivity | None
) -> str:
    study, results = found.study, found.study.results
    members = defaultdict(list)
    for problem, family in zip(results.problems, study.families, strict=True):
        members[family].append(problem)
    histories = not without_history(results.all_runs())
    page = templates().get_template("report.html")
    return page.render(
        found=found,
        study=study,
        results=results,
        everyone=(sensitivity.found.study.results if sensitivity else results).solvers,
        label=found.label,
        notes=found.notes(found.label),
        pictures=pictures,
        sensitivity=sensitivity,
        verdicts=verdicts,
        splits=time_splits(results),
        minima=report_runs.minima_table(found),
        histories=histories,
        convergence=convergence_data(found) if histories else None,
        views=report_runs.views(study),
        failures=report_runs.failures(results, found.label),
        members=members,
        page=report_runs.PAGE,
        version=version("boundbench"),
        summary=summary,
        tables=tables,
        statistics=statistics,
        wording=wording,
    )
