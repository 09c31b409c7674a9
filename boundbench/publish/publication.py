"""The files that a study is published as, by their paths in the output folder."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from boundbench.analysis.claims import PAPER_SOLVERS, Verdict, verdicts_of
from boundbench.analysis.study import Study
from boundbench.publish import csv_files
from boundbench.publish.contents import Contents, contents_of
from boundbench.publish.html.report import Sensitivity, report_page
from boundbench.publish.latex.files import latex_files
from boundbench.publish.options import ChosenRuns, PublishOptions, choose_runs
from boundbench.publish.output_folder import REPORT, Content, is_among, is_free, write_folder
from boundbench.publish.plots.files import Pictures, pictures_of
from boundbench.publish.plots.settings import plot_settings
from boundbench.publish.results_csv import results_sheet, with_variation
from boundbench.run import Run, by_origin
from boundbench.support.files import RESULTS, STORE, writable_folder

SENSITIVITY = "sensitivity"


@dataclass(frozen=True)
class Publication:
    study: Study
    verdicts: list[Verdict]
    notes: list[str]
    files: dict[str, Content]


def write_publication(
    runs: Sequence[Run], options: PublishOptions, out: Path, *, with_results: bool = True
) -> Publication:
    """Write the study into `out`, and its runs as a table too if `with_results`."""
    chosen = choose_runs(runs, options)
    inputs = [origin.path for origin in by_origin(runs) if origin.path]
    writable_folder(out)
    publication = publication_of(chosen)
    files = dict(publication.files)
    # An experiment's own results.csv has the runs as they ended, and not as the test on f has them.
    if with_results or chosen.options.value_tol:
        table = out / RESULTS
        taken = (out / STORE).exists() or is_among(table, inputs) or not is_free(out, RESULTS)
        files[f"data/{RESULTS}" if taken else RESULTS] = results_sheet(chosen.table)
    for folder in write_folder(out, files, inputs):
        publication.notes.append(f"{out / folder} is from another study, and is left as it is.")
    return publication


def publication_of(chosen: ChosenRuns) -> Publication:
    """With `check_claims`, the top folder is the paper's four solvers, and the rest go below."""
    solvers, options = chosen.table.solvers, chosen.options
    everyone = contents_of(chosen, solvers)
    verdicts = verdicts_of(everyone.study) if options.check_claims else []
    top, below, sensitivity = everyone, {}, None
    with plot_settings(options.appearance.size):
        if verdicts and len(solvers) > len(PAPER_SOLVERS):
            pictures = pictures_of(everyone)
            below = _files(everyone, pictures, [], None)
            sensitivity = Sensitivity(SENSITIVITY, everyone, pictures.profiles)
            top = contents_of(chosen, [s for s in solvers if s in PAPER_SOLVERS])
        files = _files(top, pictures_of(top), verdicts, sensitivity)
    return Publication(
        study=top.study,
        verdicts=verdicts,
        notes=everyone.notes(),
        files=files | {f"{SENSITIVITY}/{name}": content for name, content in below.items()},
    )


def _files(
    found: Contents, pictures: Pictures, verdicts: list[Verdict], sensitivity: Sensitivity | None
) -> dict[str, Content]:
    """The files of one folder."""
    sheets = {
        "data/solvers.csv": csv_files.solvers_sheet(found.study),
        "data/pairs.csv": csv_files.pairs_sheet(found.study),
    }
    if found.rankings:
        sheets["data/tolerances.csv"] = csv_files.tolerances_sheet(found.rankings)
    if found.data_profile:
        sheets["data/data_profile.csv"] = csv_files.data_profile_sheet(found.data_profile)
    if verdicts:
        sheets["verdicts.csv"] = csv_files.verdicts_sheet(verdicts)
    files: dict[str, Content] = {**pictures.files, **latex_files(found, verdicts)}
    table, tie = found.study.table, found.study.tie
    files |= {name: with_variation(sheet, table, tie) for name, sheet in sheets.items()}
    files["data/curves.csv"] = csv_files.curves_text(found.study)
    files[REPORT] = report_page(found, pictures, verdicts, sensitivity)
    return files
