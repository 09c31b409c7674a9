"""A study's summary in the terminal. Solvers go by the names that flags take, not by labels."""

from pathlib import Path

from boundbench.analysis.study import Study
from boundbench.publish import sentences, summary_tables
from boundbench.publish.output_folder import REPORT
from boundbench.publish.publication import Publication
from boundbench.support.terminal import note, print_json, print_table, say
from boundbench.support.text import capital, listing, printable


def print_summary(publication: Publication, out: Path, *, as_json: bool) -> None:
    study = publication.study
    for file, lines in study.table.readings:
        note(printable(f"How {file} was read:"))
        for line in lines:
            note(f"  {printable(line)}")
    for remark in publication.notes:
        note(f"note: {printable(remark)}")
    dropped = f"Dropped, as no solver solved them: {listing(study.dropped, most=20)}."
    if as_json:
        if study.dropped:
            note(f"note: {printable(dropped)}")
        _print_json(study)
        return
    _print_table(summary_tables.wins_table(study))
    lines = [*sentences.tie_rule(study.tie), "", sentences.who_solved(study)]
    lines += sentences.how_users_did(study)
    lines += [dropped] * bool(study.dropped)
    for each in study.comparisons:
        lines.append(f"{capital(each.metric.title)}: {sentences.who_was_cheapest(study, each)}")
    for line in (*lines, *sentences.close_wins(study)):
        say(printable(line))
    _print_verdicts(publication)
    if REPORT in publication.files:
        say(f"\nThe profiles are in {out}. Open {out / REPORT}")
    else:
        say(f"\nThe CSV files are in {out}.")


def _print_json(study: Study) -> None:
    if len(study.comparisons) > 1:
        note(f"note: The wins are in {study.lead.metric.title}; --metric picks another cost.")
    for sentence in sentences.close_wins(study) if study.lead.timing else ():
        note(f"note: {sentence}")
    wins, repeats = study.lead.wins, study.table.repeats
    solvers = {name: {"solved": n, "wins": wins.get(name)} for name, n in study.solved.items()}
    several = {"repeats": repeats} if repeats > 1 else {}
    setting = study.table.variation.columns | ({"tie": study.tie} if study.tie else {})
    print_json({"problems": study.problem_count, **several, **setting, "solvers": solvers})


def _print_verdicts(publication: Publication) -> None:
    verdicts = publication.verdicts
    if not verdicts:
        return
    for baseline, table in summary_tables.verdict_tables(verdicts).items():
        say(f"\nThe paper's claims, against {baseline}:")
        _print_table(table.without("Wins", "Losses", "Above for τ", "Why"))
    solvers = [solver for each in verdicts for solver in (each.variant, each.baseline)]
    lines = ["", *sentences.options_explained(solvers), *sentences.claims_in_brief(verdicts)]
    where = "The report" if REPORT in publication.files else "verdicts.csv"
    lines += [f"{where} gives the reason for each verdict, and the wins and losses.", ""]
    words, command = sentences.other_reading(publication.norms)
    for line in (*lines, f"{sentences.TWO_READINGS} {words}:", f"    {command}"):
        say(printable(line))


def _print_table(table: summary_tables.SummaryTable) -> None:
    print_table(table.header, table.cells(printable, printable), left=table.left)
