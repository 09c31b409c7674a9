#!/usr/bin/env python3
"""Make and check the table of least known values, boundbench/sources/best_values.csv.

    best_values.py search --minutes 60   search until the table has had about that much CPU time
    best_values.py check LEVYMONT HS2    replay these rows, or all, and compare them to the bit
    best_values.py merge OTHER.csv       take the rows of another such table that are lower

A search goes on from the table, saves it after each problem, and never raises a value. To give it
more time, name a larger total. After a change to a solver or a problem, delete the rows that fail
the check, and search again.

A row gives f, the stationarity and an estimate of f's rounding error at the point that it reaches.
`solver` runs for `iterations` from `start`, whose kinds are in best_search/starts.py. `then` lists
any further runs as start/solver/iterations, each from a change to the point before. `trials` and
`cpu_seconds` say how many starts the search tried on the problem, and for how long.
"""

import argparse
import sys
from pathlib import Path

import numpy as np
from best_search import rows
from best_search.search import Search

import boundbench as bb
from boundbench.sources import best_values
from boundbench.sources.builtin.source import BuiltinSource

# A nonconvex problem of `bound` gets so many times the time of another of its size.
_NONCONVEX_WEIGHT = 8
# The weights of all the problems add up to about this.
_TOTAL_WEIGHT = 2700


def search(path: Path, names: list[str], minutes: float) -> None:
    table, entries = rows.read(path) if path.exists() else {}, BuiltinSource().entries()
    for name in names:
        problem = bb.load_problem(name)
        weight = 1 if problem.n <= 10 else 2 if problem.n <= 50 else 4
        seconds = 60 * minutes * weight / _TOTAL_WEIGHT
        most = seconds * (1 if entries[name].constraints == "none" else _NONCONVEX_WEIGHT)
        row = table[name] = Search(problem, table.get(name)).spend(seconds, most)
        rows.write(path, table)
        print(f"{name}: {row.f:.12g} after {row.trials} trials", flush=True)


def check(path: Path, names: list[str]) -> int:
    """Returns the number of rows that fail."""
    table, failures = rows.read(path), 0
    for name in names:
        try:
            if name not in table:
                raise rows.ReplayError(f"{name}: the table has no such row")
            rows.checked_point(bb.load_problem(name), table[name])
            print(f"{name}: {table[name].f!r}, as in the table", flush=True)
        except rows.ReplayError as error:
            failures += 1
            print(error, flush=True)
    print(f"Rows that replay to the bit: {len(names) - failures} of {len(names)}.")
    return failures


def merge(path: Path, other: Path) -> None:
    table = rows.read(path)
    for name, row in rows.read(other).items():
        if name not in table or row.f < table[name].f:
            rows.checked_point(bb.load_problem(name), row)
        table[name] = rows.lower_of(table.get(name, row), row)
    rows.write(path, table)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--table", type=Path, default=best_values.FILE, help="another table")
    commands = parser.add_subparsers(dest="command", required=True)
    searching, checking = commands.add_parser("search"), commands.add_parser("check")
    for command in (searching, checking):
        command.add_argument("names", nargs="*", type=str.upper, help="problems (default: all)")
    searching.add_argument("--minutes", type=float, default=60, help="for all the problems")
    commands.add_parser("merge").add_argument("other", type=Path)
    arguments = parser.parse_args()

    known = BuiltinSource().entries()
    names = getattr(arguments, "names", None) or list(known)
    if unknown := [name for name in names if name not in known]:
        parser.error(f"{unknown[0]} is not the bare name of a built-in problem")
    try:
        if arguments.command == "search":
            search(arguments.table, names, arguments.minutes)
        elif arguments.command == "merge":
            merge(arguments.table, arguments.other)
        elif check(arguments.table, names):
            sys.exit(1)
    except (rows.ReplayError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        main()
