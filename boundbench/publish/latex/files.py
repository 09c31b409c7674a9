"""The LaTeX files of one output folder."""

from boundbench.analysis.claims import Verdict
from boundbench.analysis.work import time_splits
from boundbench.publish import sentences, summary_tables
from boundbench.publish.contents import Contents, file_name
from boundbench.publish.latex import pgfplots
from boundbench.publish.latex import text as latex
from boundbench.publish.latex.appendix import appendix
from boundbench.publish.plots.curves import profile_chart
from boundbench.support.text import capital

# Some 400 pages.
_LONGEST_APPENDIX = 20_000


def latex_files(found: Contents, verdicts: list[Verdict]) -> dict[str, str]:
    study, styles = found.study, found.styles
    parts = {
        name: (latex.booktabs(table, styles), caption)
        for name, (table, caption) in _tables(found, verdicts).items()
    }
    for each in study.comparisons:
        chart = profile_chart(
            each, styles, found.options.appearance, resolution=pgfplots.RESOLUTION
        )
        parts[f"profile_{each.metric.stem}"] = pgfplots.pgfplots(chart), ""
    if budgets := found.data_chart(pgfplots.RESOLUTION):
        parts["data_profile"] = pgfplots.pgfplots(budgets), ""
    table = study.table
    if len(table.problems) * len(table.solvers) <= _LONGEST_APPENDIX:
        parts["appendix"] = appendix(table, styles), ""
    preview = latex.preview((name, caption) for name, (_, caption) in parts.items())
    files = {f"latex/{name}.tex": text for name, (text, _) in parts.items()}
    return files | {"latex/preview.tex": preview}


def _tables(
    found: Contents, verdicts: list[Verdict]
) -> dict[str, tuple[summary_tables.SummaryTable, str]]:
    study = found.study
    captioned = {
        "wins": (summary_tables.wins_table(study), sentences.who_solved(study, found.label)),
        "means": (summary_tables.means_table(study), sentences.means_caption(study)),
    }
    for each in study.comparisons:
        if each.pairs:
            caption = f"{capital(each.metric.title)}, pair by pair."
            captioned[f"pairs_{each.metric.stem}"] = summary_tables.pairs_table(each), caption
    if splits := time_splits(study.table):
        captioned["time_split"] = (
            summary_tables.time_table(splits),
            "The CPU time of the solved runs.",
        )
    by_baseline = summary_tables.verdict_tables(verdicts)
    for baseline, table in by_baseline.items():
        # The rest would overrun a page.
        narrow = table.without("Above for τ", "Why")
        name = f"verdicts_{file_name(baseline, list(by_baseline))}"
        captioned[name] = narrow, f"The paper's claims, against {found.label(baseline)}."
    return captioned
