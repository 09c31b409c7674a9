"""`boundbench reproduce`: the experiment of section 5.2 of Huang, Dai, Liu and Zhang."""

import argparse
from pathlib import Path

from boundbench.cli.arguments import (
    PAPER_SOLVERS,
    add_run_arguments,
    add_size_limits,
    add_store_arguments,
)
from boundbench.cli.experiment import run_and_publish
from boundbench.cli.publishing import add_output_arguments

# The other reading of each choice that the paper leaves open, and the usual alternative.
_SENSITIVITY = (
    "a1:norms=free",
    "a1-bb1:norms=free",
    "a1-bb2:norms=free",
    "spg:memory=100",
    "lbfgsb",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        default=Path("profiles"),
        type=Path,
        metavar="DIR",
        help="the folder to write to (default: %(default)s)",
    )
    parser.add_argument(
        "--sensitivity", action="store_true", help=f"also run {', '.join(_SENSITIVITY)}"
    )
    add_size_limits(parser)
    add_output_arguments(parser)
    add_store_arguments(parser)
    add_run_arguments(parser, referee_may_stop=False)


def execute(arguments: argparse.Namespace) -> None:
    solvers = PAPER_SOLVERS + (_SENSITIVITY if arguments.sensitivity else ())
    run_and_publish(arguments, ["paper"], solvers, drop_unsolved=True, check_claims=True)
