"""`boundbench quadratic`: the paper's tables and figures for quadratics."""

import argparse
from contextlib import closing
from pathlib import Path

from boundbench.quadratic.paper.published import TITLES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tables",
        nargs="+",
        action="extend",
        type=int,
        choices=TITLES,
        metavar="N",
        help="any of 1, 3, 4, 5 and 6 (default: all, which takes a few minutes)",
    )
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="the folder to write to"
    )
    parser.add_argument(
        "--jobs", type=_positive, metavar="N", help="worker processes (default: one for each core)"
    )


def execute(arguments: argparse.Namespace) -> None:
    from boundbench.bench.workers.host import usable_cores
    from boundbench.quadratic.paper import outputs
    from boundbench.quadratic.paper.tables import run_tables, tasks_of
    from boundbench.support.progress import progress_bar
    from boundbench.support.terminal import print_table, say

    numbers = sorted(set(arguments.tables or TITLES))
    outputs.prepare_folder(arguments.out, numbers)
    tables = []
    with (
        progress_bar(len(tasks_of(numbers))) as advance,
        closing(run_tables(numbers, arguments.jobs or usable_cores(), advance)) as finished,
    ):
        for table in finished:
            # At once, so that an interrupted run keeps its finished tables.
            outputs.write_table(arguments.out, table)
            tables.append(table)
    tables.sort(key=lambda table: table.number)
    outputs.write_overview(arguments.out, tables)

    print_table(outputs.SUMMARY_HEADER, map(outputs.summary_row, tables), left=(0, 5, 6))
    for table in tables:
        for miss in table.misses:
            say(f"Table {table.number} disagrees with the paper. Ours over theirs, {miss}")
    print(f"\nOpen {arguments.out / outputs.PAGE}")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 up, not {text!r}")
    return int(text)
