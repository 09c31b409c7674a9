"""`boundbench reproduce`: the experiment of section 5.2 of Huang, Dai, Liu and Zhang."""

import argparse
from pathlib import Path

from boundbench.bench import recorded
from boundbench.cli.arguments import (
    add_run_arguments,
    add_size_limits,
    add_store_arguments,
    rules_of,
)
from boundbench.cli.experiment import run_and_publish
from boundbench.cli.publishing import add_output_arguments
from boundbench.paper import BASELINES, READINGS
from boundbench.support.terminal import say
from boundbench.support.text import count, listing

# The sensitivity study adds the other reading of each open choice, and the usual alternative.
_SENSITIVITY = (*READINGS["full"], *READINGS["free"], *BASELINES, "lbfgsb")
# Each reading has a folder, so that the second command does not replace the figures of the first.
_FOLDERS = {"full": Path("profiles"), "free": Path("profiles/norms-free")}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--norms",
        default="full",
        type=str.lower,
        choices=READINGS,
        help="how to read the paper's ‖g‖: over all the variables, as printed, or over the free"
        " ones (default: %(default)s)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help=f"the folder to write to (default: {_FOLDERS['full']}, or {_FOLDERS['free']})",
    )
    parser.add_argument(
        "--sensitivity",
        action="store_true",
        help="also run the other reading, spg:memory=100 and lbfgsb",
    )
    add_size_limits(parser)
    add_output_arguments(parser)
    add_store_arguments(parser)
    add_run_arguments(parser, referee_may_stop=False)


def execute(arguments: argparse.Namespace) -> None:
    norms, is_wider = arguments.norms, arguments.sensitivity
    arguments.out = arguments.out or _FOLDERS[norms]
    solvers = list(dict.fromkeys(READINGS[norms] + _SENSITIVITY * is_wider))
    words = ["reproduce", *["--norms", norms] * (norms != "full"), *["--sensitivity"] * is_wider]
    runs = run_and_publish(arguments, ["paper"], solvers, drop_unsolved=True, reproduce=words)
    print()
    if arguments.source != "builtin" or not recorded.are_recorded_rules(rules_of(arguments)):
        say("There are no recorded runs to compare with, as the source, rules or --vary changed.")
    else:
        print_agreement(recorded.compare_with_recorded(runs, norms))


def print_agreement(agreement: recorded.Agreement) -> None:
    for run, row in agreement.different:
        ours = recorded.row_of(run)
        differences = [f"{key} {ours[key]}, not {row[key]}" for key in row if ours[key] != row[key]]
        say(f"{run.solver} on {run.problem} differs: {'; '.join(differences)}.")
    if late := [f"{run.solver} on {run.problem}" for run in agreement.out_of_time]:
        say(
            f"The time limit ended {listing(late, most=len(late))} early, as on a slow or busy "
            "machine. That is no difference in the counts: raise --time-limit to finish."
        )
    total = len(agreement.equal) + len(agreement.out_of_time) + len(agreement.different)
    say(f"{len(agreement.equal)} of {count(total, 'run')} equal the recorded ones.")
