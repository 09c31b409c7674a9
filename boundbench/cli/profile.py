"""`boundbench profile`: profiles of stored runs, or of any tool's tables."""

import argparse
import csv
import re
from pathlib import Path

from boundbench.cli.publishing import add_output_arguments, options_from, publish
from boundbench.errors import InputError
from boundbench.support.files import RESULTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help="an output folder, a results.csv, or another tool's table",
    )
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the output folder")
    parser.add_argument(
        "--solvers",
        nargs="+",
        action="extend",
        default=[],
        metavar="S",
        help="these solvers only, in this order",
    )
    parser.add_argument(
        "--tol",
        type=float,
        metavar="T",
        help="judge the stored histories at this looser tolerance, a power of ten",
    )
    parser.add_argument(
        "--value-tol",
        type=float,
        metavar="T",
        help="judge the stored histories by Moré and Wild's test on f, and draw a data profile",
    )
    parser.add_argument(
        "--drop-unsolved", action="store_true", help="leave out problems that no solver solved"
    )
    parser.add_argument(
        "--check-claims",
        action="store_true",
        help="judge the paper's claims from runs of a1, a1-bb1, a1-bb2 and spg",
    )
    parser.add_argument("--json", action="store_true", help="print solved and wins as JSON")
    _add_reading_arguments(parser)
    add_output_arguments(parser)


def _add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--success",
        action="append",
        default=[],
        metavar="A,B",
        help="the statuses that mean solved (default: solved, converged, optimal and the like), "
        "or a test of a column, as in 'gnorm<=1e-6'; may be repeated",
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=HEADER",
        help="take a column for the problem, solver, status or repeat, or ignore it; "
        "may be repeated",
    )
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="HEADER=VALUE",
        help="keep only the rows with this value; may be repeated",
    )
    parser.add_argument(
        "--limit", type=float, metavar="COST", help="a run whose cost reaches this has failed"
    )
    parser.add_argument(
        "--transpose", action="store_true", help="a wide table has a row for each solver"
    )
    parser.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark, where 1,234 is ambiguous"
    )


def execute(arguments: argparse.Namespace) -> None:
    from boundbench.api import read_inputs
    from boundbench.readers.reading_options import reading_options

    options = options_from(
        arguments,
        solvers=arguments.solvers,
        tol=arguments.tol,
        value_tol=arguments.value_tol,
        drop_unsolved=arguments.drop_unsolved,
        check_claims=arguments.check_claims,
    )
    reading = reading_options(
        options.metrics,
        success=[status for flag in arguments.success for status in _statuses(flag)],
        decimal=arguments.decimal,
        limit=arguments.limit,
        transpose=arguments.transpose,
        column=_grouped(arguments.column, "--column ROLE=HEADER"),
        where=_grouped(arguments.where, "--where HEADER=VALUE"),
    )
    runs = read_inputs(arguments.inputs, reading, with_points=False)
    # An input has no run here if a later one holds all the same.
    inputs = [each / RESULTS if each.is_dir() else each for each in arguments.inputs]
    publish(runs, options, arguments.out, as_json=arguments.json, inputs=inputs)


def _statuses(flag: str) -> list[str]:
    """A status that has a comma is quoted, as in CSV. The comma in `gnorm<=0,5` is a decimal."""
    if re.fullmatch(r'[^,"]+[<>≤≥]=?\s*[-+]?\d+,\d+([eEdD][-+]?\d+)?', flag.strip()):
        return [flag]
    return next(csv.reader([" ".join(flag.splitlines())], skipinitialspace=True)) or [""]


def _grouped(settings: list[str], form: str) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"expected {form}, not {setting!r}")
        groups.setdefault(key.strip(), []).append(value)
    return groups
