"""`boundbench run`: any solvers on any problems."""

import argparse
from pathlib import Path

from boundbench.cli.arguments import (
    SETS_HELP,
    SOLVERS_HELP,
    add_run_arguments,
    add_size_limits,
    add_store_arguments,
)
from boundbench.cli.experiment import run_and_publish
from boundbench.cli.publishing import add_output_arguments
from boundbench.errors import InputError, unknown_name
from boundbench.sources.selection import SETS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("--set", help=SETS_HELP)
    which.add_argument(
        "--problems",
        nargs="+",
        action="extend",
        metavar="P",
        help="as TORSION1 or TORSION1:Q=50; a pattern, 'TORSION*'; a file with a problem a line,"
        " @list.txt; or your own, as FILE.py:NAME",
    )
    parser.add_argument(
        "--exclude",
        nargs="+",
        action="extend",
        default=[],
        metavar="P",
        help="problems to leave out, spelled as for --problems",
    )
    add_size_limits(parser)
    parser.add_argument(
        "--solvers", nargs="+", action="extend", required=True, metavar="S", help=SOLVERS_HELP
    )
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="the folder to write to"
    )
    parser.add_argument(
        "--drop-unsolved",
        action="store_true",
        help="profile only the problems that some solver solved",
    )
    add_output_arguments(parser)
    add_store_arguments(parser)
    add_run_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    if arguments.set is not None and arguments.set.lower() not in SETS:
        raise unknown_name("set", arguments.set, SETS, f"The sets are {SETS_HELP}.")
    if arguments.set is None and (arguments.min_n is not None or arguments.max_n is not None):
        raise InputError("--min-n and --max-n narrow a --set, not a list of --problems")
    run_and_publish(
        arguments,
        arguments.problems or [arguments.set],
        arguments.solvers,
        exclude=arguments.exclude,
        drop_unsolved=arguments.drop_unsolved,
    )
