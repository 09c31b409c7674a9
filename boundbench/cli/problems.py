"""`boundbench problems`: list a selection, or describe one problem."""

import argparse
from collections.abc import Mapping
from dataclasses import asdict

from boundbench.cli.arguments import SETS_HELP, add_size_limits, add_source
from boundbench.errors import InputError
from boundbench.sources.best_values import best_f, seems_unbounded
from boundbench.sources.description import Description, describe
from boundbench.sources.selection import SETS, select
from boundbench.sources.spec import resolve
from boundbench.support.terminal import note, print_json, print_table
from boundbench.support.text import count

_DEFAULT_SET = "paper"
_LEAST = "least known f"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="describe this problem, such as TORSION1:Q=11"
    )
    parser.add_argument("--set", help=f"{SETS_HELP} (default: {_DEFAULT_SET})")
    add_size_limits(parser)
    add_source(parser)
    parser.add_argument("--json", action="store_true", help="print the same facts as JSON")


def execute(arguments: argparse.Namespace) -> None:
    if arguments.name is None:
        _list(arguments)
        return
    if any(given is not None for given in (arguments.set, arguments.min_n, arguments.max_n)):
        raise InputError("give either a problem's name, or --set, --min-n and --max-n for a list")
    if arguments.name.lower() in SETS:
        raise InputError(f"{arguments.name} is a set: list it with --set {arguments.name}")
    description = describe(resolve(arguments.name, source=arguments.source))
    if arguments.json:
        print_json(asdict(description))
    else:
        _print_description(description)


def _list(arguments: argparse.Namespace) -> None:
    chosen = _DEFAULT_SET if arguments.set is None else arguments.set
    selection = select(chosen, arguments.source, arguments.min_n, arguments.max_n)
    entries = selection.entries
    source = arguments.source.lower()
    known = [
        (each, best_f(source, each.name), seems_unbounded(source, each.name)) for each in entries
    ]
    if arguments.json:
        print_json(
            [
                {"name": each.name, "n": each.n, "params": each.params}
                | {"best_f": f, "seems_unbounded": unbounded}
                for each, f, unbounded in known
            ]
        )
    else:
        rows = [
            (each.name, str(each.n), _least(f, unbounded), _listed(each.params))
            for each, f, unbounded in known
        ]
        print_table(("problem", "n", _LEAST, "parameters"), rows, left=(0, 3))
        print(f"\n{count(len(entries), 'problem')}.")
    for reason in selection.unavailable.values():
        (note if arguments.json else print)(reason)


def _print_description(problem: Description) -> None:
    kinds = {
        "with both bounds": problem.both_bounds,
        "with a lower bound only": problem.lower_only,
        "with an upper bound only": problem.upper_only,
        "with no bound": problem.unbounded,
    }
    lines = [
        ("problem", problem.name),
        ("n", str(problem.n)),
        ("  fixed", str(problem.fixed)),
        *((f"  {kind}", str(number)) for kind, number in kinds.items() if number),
        ("lower bounds", _span(problem.lower_range)),
        ("upper bounds", _span(problem.upper_range)),
        ("quadratic", "yes" if problem.quadratic else "no"),
        ("parameters", _listed(problem.params) or "none"),
        (_LEAST, _least(problem.best_f, problem.seems_unbounded)),
    ]
    width = max(len(label) for label, _ in lines)
    for label, value in lines:
        print(f"{label:<{width}}  {value}")


def _least(f: float | None, unbounded: bool) -> str:
    if f is None:
        return "seems unbounded" if unbounded else "unknown"
    return f"{f:.10g}"


def _span(bounds: tuple[float, float] | None) -> str:
    if bounds is None:
        return "none"
    least, greatest = bounds
    return f"{least:g}" if least == greatest else f"from {least:g} to {greatest:g}"


def _listed(params: Mapping[str, float]) -> str:
    return ",".join(f"{key}={value}" for key, value in params.items())
