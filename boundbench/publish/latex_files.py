"""The LaTeX files of one output folder."""

from boundbench.analysis.claims import Verdict
from boundbench.analysis.work import time_splits
from boundbench.publish import latex, pgfplots, summary, tables
from boundbench.publish.appendix import appendix
from boundbench.publish.findings import Findings, file_name
from boundbench.publish.profile_chart import profile_chart
from boundbench.support.text import capital

# Some 400 pages.
_LONGEST_APPENDIX = 20_000


def latex_files(found: Findings, verdicts: list[Verdict]) -> dict[str, str]:
    study, styles = found.study, found.styles
    parts = {
        name: (latex.booktabs(table, styles), caption)
        for name, (table, caption) in _tables(found, verdicts).items()
    }
    for each in study.comparisons:
        chart = profile_chart(each, styles, found.choices.look, resolution=pgfplots.RESOLUTION)
        parts[f"profile_{each.metric.stem}"] = pgfplots.pgfplots(chart), ""
    if budgets := found.data_chart(pgfplots.RESOLUTION):
        parts["data_profile"] = pgfplots.pgfplots(budgets), ""
    results = study.results
    if len(results.problems) * len(results.solvers) <= _LONGEST_APPENDIX:
        parts["appendix"] = appendix(results, styles), ""
    preview = latex.preview((name, caption) for name, (_, caption) in parts.items())
    files = {f"latex/{name}.tex": text for name, (text, _) in parts.items()}
    return files | {"latex/preview.tex": preview}


def _tables(found: Findings, verdicts: list[Verdict]) -> dict[str, tuple[tables.Table, str]]:
    study = found.study
    captioned = {
        "wins": (tables.wins_table(study), summary.who_solved(study, found.label)),
        "means": (tables.means_table(study), summary.means_caption(study)),
    }
    for each in study.comparisons:
        if each.pairs:
            caption = f"{capital(each.metric.title)}, pair by pair."
            captioned[f"pairs_{each.metric.stem}"] = tables.pairs_table(each), caption
    if splits := time_splits(study.results):
        captioned["time_split"] = tables.time_table(splits), "The CPU time of the solved runs."
    by_baseline = tables.verdict_tables(verdicts)
    for baseline, table in by_baseline.items():
        # The rest would overrun a page.
        narrow = table.without("Above for τ", "Why")
        name = f"verdicts_{file_name(baseline, list(by_baseline))}"
        captioned[name] = narrow, f"The paper's claims, against {found.label(baseline)}."
    return captioned
