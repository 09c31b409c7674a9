"""The files that a study is published as, by their paths in the output folder."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from boundbench.analysis.best_known import Gap
from boundbench.analysis.claims import Verdict, verdicts_of
from boundbench.analysis.study import Study
from boundbench.paper import READINGS
from boundbench.publish import csv_files
from boundbench.publish.best_known import GAPS_SHEET
from boundbench.publish.contents import Contents, contents_of
from boundbench.publish.options import ChosenRuns, PublishOptions, choose_runs
from boundbench.publish.output_folder import (
    REPORT,
    SOLVERS_SHEET,
    Content,
    drawn_files,
    is_among,
    is_free,
    write_folder,
)
from boundbench.publish.rerun import Rerun, rerun_of
from boundbench.publish.results_csv import results_sheet, with_variation
from boundbench.run import Run, by_origin
from boundbench.support.files import RESULTS, STORE, writable_folder
from boundbench.support.text import listing

SENSITIVITY = "sensitivity"
# Where a study has its plots, its LaTeX and its report.
_FIGURES = (REPORT, "*.png", "*.pdf", "*.svg", "latex/*.tex", "nested/*", "pairs/*", "tolerances/*")


@dataclass(frozen=True)
class Publication:
    study: Study
    verdicts: list[Verdict]
    # The reading of the paper that `study` shows, if there are verdicts.
    norms: str
    notes: list[str]
    files: dict[str, Content]


def write_publication(
    runs: Sequence[Run],
    options: PublishOptions,
    out: Path,
    *,
    with_results: bool = True,
    inputs: Sequence[Path] = (),
) -> Publication:
    """Write the study into `out`, and its runs as a table too if `with_results`.

    Neither the files of the runs nor the further `inputs` are overwritten.
    """
    chosen = choose_runs(runs, options)
    inputs = [*inputs, *(origin.path for origin in by_origin(runs) if origin.path)]
    writable_folder(out)
    rerun = rerun_of(chosen.stored.all_runs(), chosen.options, out)
    publication = publication_of(chosen, drawn_files(out) if options.figures else {}, rerun)
    files = dict(publication.files)
    # An experiment's own results.csv has the runs as they ended, and not as the test on f has them.
    if with_results or chosen.options.value_tol:
        table = out / RESULTS
        taken = (out / STORE).exists() or is_among(table, inputs) or not is_free(out, RESULTS)
        files[f"data/{RESULTS}" if taken else RESULTS] = results_sheet(chosen.table)
    written = write_folder(out, files, inputs)
    publication.notes.extend(rerun.write())
    for folder in written.other_studies:
        publication.notes.append(f"{out / folder} is from another study, and is left as it is.")
    if not options.figures:
        folders = [
            out / name.removesuffix(SOLVERS_SHEET) for name in files if name.endswith(SOLVERS_SHEET)
        ]
        publication.notes.extend(_notes_without_figures(folders, written.removed))
    return publication


def _notes_without_figures(folders: list[Path], removed: list[str]) -> Iterator[str]:
    if any(not name.endswith(".csv") for name in removed):
        yield (
            "The earlier figures, LaTeX and report are removed, as they may show other runs. "
            "Leave out --no-figures to have them again."
        )
    left = [str(file) for each in folders for name in _FIGURES for file in sorted(each.glob(name))]
    if left:
        yield f"Left in place, and perhaps out of date: {listing(left, most=6)}."


def publication_of(chosen: ChosenRuns, earlier: Mapping[str, bytes], rerun: Rerun) -> Publication:
    """With `check_claims`, the top folder is the paper's four solvers, and the rest go below."""
    solvers, options = chosen.table.solvers, chosen.options
    everyone = contents_of(chosen, solvers)
    verdicts = verdicts_of(everyone.study) if options.check_claims else []
    top, files = everyone, {}
    norms = everyone.norms if verdicts else ""
    if verdicts and len(solvers) > len(four := READINGS[norms]):
        top = contents_of(chosen, [solver for solver in solvers if solver in four])
        files = _below(_csv_files(everyone, [], everyone.gaps))
    # The notes speak of every solver, so the file to which they point does too.
    files |= _csv_files(top, verdicts, everyone.gaps)
    if options.figures:
        files |= _figures(top, everyone, verdicts, earlier, rerun)
    return Publication(top.study, verdicts, norms, everyone.notes(), files)


def _below(files: Mapping[str, Content]) -> dict[str, Content]:
    return {f"{SENSITIVITY}/{name}": content for name, content in files.items()}


def _figures(
    top: Contents,
    everyone: Contents,
    verdicts: list[Verdict],
    earlier: Mapping[str, bytes],
    rerun: Rerun,
) -> dict[str, Content]:
    """The plots, the LaTeX and the reports. Their libraries are imported only when needed."""
    from boundbench.publish.html.report import Sensitivity, report_page
    from boundbench.publish.latex.files import latex_files
    from boundbench.publish.plots.files import pictures_of

    files, sensitivity = {}, None
    if top is not everyone:
        pictures = pictures_of(everyone, earlier)
        report = report_page(everyone, pictures, [], None, rerun, is_below=True)
        files = _below({**pictures.files, **latex_files(everyone, []), REPORT: report})
        sensitivity = Sensitivity(SENSITIVITY, everyone, pictures.profiles)
    pictures = pictures_of(top, earlier)
    report = report_page(top, pictures, verdicts, sensitivity, rerun)
    return {**files, **pictures.files, **latex_files(top, verdicts), REPORT: report}


def _csv_files(found: Contents, verdicts: list[Verdict], gaps: list[Gap]) -> dict[str, Content]:
    sheets = {
        SOLVERS_SHEET: csv_files.solvers_sheet(found.study),
        "data/pairs.csv": csv_files.pairs_sheet(found.study),
    }
    if found.rankings:
        sheets["data/tolerances.csv"] = csv_files.tolerances_sheet(found.rankings)
    if found.data_profile:
        sheets["data/data_profile.csv"] = csv_files.data_profile_sheet(found.data_profile)
    if gaps:
        sheets[GAPS_SHEET] = csv_files.gaps_sheet(gaps)
    if verdicts:
        sheets["verdicts.csv"] = csv_files.verdicts_sheet(verdicts)
    table, tie = found.study.table, found.study.tie
    files = {name: with_variation(sheet, table, tie) for name, sheet in sheets.items()}
    return {**files, "data/curves.csv": csv_files.curves_text(found.study)}
