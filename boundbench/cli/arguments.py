"""Arguments that several commands share."""

import argparse

from boundbench.solver_names import SOLVERS
from boundbench.sources.registry import SOURCES
from boundbench.sources.selection import SETS
from boundbench.stopping import Rules

SOLVERS_HELP = (
    f"{', '.join(SOLVERS)}; or your own, as FILE.py:NAME, MODULE:NAME or FILE.m."
    " Options follow a colon, as in spg:memory=100 or mine.py:solve:tau=0.5"
)
SETS_HELP = ", ".join(SETS)


def add_source(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--source",
        default="builtin",
        type=str.lower,
        choices=SOURCES,
        help="the built-in CUTEst, or your installation of the Fortran one (default: %(default)s)",
    )


def add_size_limits(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--min-n", type=int, metavar="N", help="at least N variables")
    parser.add_argument("--max-n", type=int, metavar="N", help="at most N variables")


def add_store_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("repeating and resuming")
    group.add_argument(
        "--repeats",
        type=int,
        default=1,
        metavar="N",
        help="run each solver N times on each problem, as --vary says and with another rules.seed",
    )
    group.add_argument("--fresh", action="store_true", help="compute every run again")
    group.add_argument(
        "--retry",
        nargs="+",
        action="extend",
        default=[],
        metavar="STATUS",
        help="compute again the stored runs that ended so, as time_limit or error",
    )


def add_run_arguments(parser: argparse.ArgumentParser, *, referee_may_stop: bool = True) -> None:
    add_source(parser)
    rules = parser.add_argument_group("stopping rules, the same for every solver")
    for flag, metavar, default, words in (
        ("--tol", "TOL", Rules.tol, "the largest projected gradient that counts as solved"),
        ("--max-iterations", "N", Rules.max_iterations, "iterations a run"),
        ("--max-evaluations", "N", Rules.max_evaluations, "evaluations a run"),
        ("--time-limit", "SECONDS", Rules.time_limit, "seconds a run"),
    ):
        help_ = f"{words} (default: %(default)g)"
        rules.add_argument(flag, type=float, default=default, metavar=metavar, help=help_)
    parser.set_defaults(referee_stops=False)
    if referee_may_stop:
        rules.add_argument(
            "--referee-stops",
            action="store_true",
            help="end a run at the first evaluated point that passes the test",
        )
    parser.add_argument(
        "--vary",
        default=Rules.vary,
        metavar="HOW",
        help="how the repeats differ: rounding, start, start=RADIUS, noise=LEVEL or float32"
        " (default: %(default)s)",
    )
    place = parser.add_argument_group("where the runs go")
    place.add_argument(
        "--jobs", type=int, metavar="N", help="worker processes (default: one a core)"
    )
    place.add_argument("--scheduler", metavar="ADDRESS", help="a Dask cluster, as tcp://host:8786")


def rules_of(arguments: argparse.Namespace) -> Rules:
    return Rules(
        tol=arguments.tol,
        max_iterations=arguments.max_iterations,
        max_evaluations=arguments.max_evaluations,
        time_limit=arguments.time_limit,
        referee_stops=arguments.referee_stops,
        vary=arguments.vary,
    )
