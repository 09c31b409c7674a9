"""The LaTeX files of one output folder."""

from boundbench.analysis.claims import Verdict
from boundbench.analysis.study import Costs
from boundbench.analysis.work import time_splits
from boundbench.publish import sentences, summary_tables
from boundbench.publish.contents import Contents, file_name
from boundbench.publish.latex import pgfplots
from boundbench.publish.latex.appendix import appendix
from boundbench.publish.latex.floats import figure_file, table_file
from boundbench.publish.latex.setup import setup_paragraph
from boundbench.publish.latex.text import preview
from boundbench.publish.plots.curves import Chart, profile_chart
from boundbench.support.text import capital, count, listing

# Some 400 pages.
_LONGEST_APPENDIX = 20_000


def latex_files(found: Contents, verdicts: list[Verdict]) -> dict[str, str]:
    study, styles, appearance = found.study, found.styles, found.options.appearance
    conditions = appearance.conditions_sentence
    parts = {"setup": setup_paragraph(found)} | {
        name: table_file(table, styles, caption + conditions, name)
        for name, (table, caption) in _tables(found, verdicts).items()
    }
    for name, (chart, caption) in _charts(found).items():
        parts[name] = figure_file(pgfplots.pgfplots(chart), styles, caption + conditions, name)
    table = study.table
    if len(table.problems) * len(table.solvers) <= _LONGEST_APPENDIX:
        parts["appendix"] = appendix(table, styles, found.options)
    files = {f"latex/{name}.tex": text for name, text in parts.items()}
    return files | {"latex/preview.tex": preview(parts)}


def _missed(found: Contents, *costs: Costs) -> str:
    return "".join(
        f" {said}" for each in costs for said in sentences.missed_work(each, found.label)
    )


def _charts(found: Contents) -> dict[str, tuple[Chart, str]]:
    captioned = {}
    for each in found.study.comparisons:
        appearance = found.options.appearance
        chart = profile_chart(each, found.styles, appearance, resolution=pgfplots.RESOLUTION)
        problems = count(len(each.problems), "problem")
        caption = (
            f"Performance profile in {each.metric.title}, on {problems}.{_missed(found, each)}"
        )
        captioned[f"profile_{each.metric.stem}"] = chart, caption
    if found.data_profile and (budgets := found.data_chart(pgfplots.RESOLUTION)):
        caption = f"Data profile in {found.data_profile.costs.metric.title}."
        captioned["data_profile"] = budgets, caption
    return captioned


def _tables(
    found: Contents, verdicts: list[Verdict]
) -> dict[str, tuple[summary_tables.SummaryTable, str]]:
    study = found.study
    costs = listing([each.metric.title for each in study.comparisons], most=len(study.comparisons))
    missed = _missed(found, *study.comparisons)
    tie = "".join(f" {each}" for each in sentences.tie_rule(study.tie))
    remarks = [sentences.who_solved(study, found.label), *sentences.close_wins(study)]
    wins = f"Problems solved, and wins in {costs}.{tie} {' '.join(remarks)}{missed}"
    even = f" Costs within {sentences.percent(study.tie)} of each other tie." * bool(study.tie)
    captioned = {
        "wins": (summary_tables.wins_table(study), wins),
        "means": (summary_tables.means_table(study), sentences.means_caption(study) + missed),
    }
    for each in study.comparisons:
        if each.pairs:
            caption = f"{capital(each.metric.title)}, pair by pair.{even}{_missed(found, each)}"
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
        caption = f"The paper's claims on {costs}, against {found.label(baseline)}.{even}"
        captioned[name] = narrow, caption
    return captioned
