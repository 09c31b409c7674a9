"""What `reproduce`, `run` and `profile` share: writing the outputs, and printing the summary."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from boundbench.errors import InputError
from boundbench.publish.appearance import OPTIONS

if TYPE_CHECKING:
    from boundbench.publish.options import PublishOptions
    from boundbench.run import Run


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    compared = parser.add_argument_group("what is compared")
    compared.add_argument(
        "--metric",
        action="append",
        default=[],
        metavar="NAME",
        help="the cost: iterations, evaluations, gradients, cpu_time, a weighted sum such as "
        "nf+2ng+nh, a further number that the solvers return, or a table's column; may be repeated",
    )
    compared.add_argument(
        "--same-minimum",
        nargs="?",
        const=True,
        type=float,
        metavar="TOL",
        help="keep only the problems on which the solved runs agree in f (default TOL: 1e-5)",
    )
    compared.add_argument(
        "--best-known",
        action="store_true",
        help="measure the test on f from each CUTEst problem's least known value; it needs"
        " profile's --value-tol, or runs with --vary noise or float32",
    )
    compared.add_argument(
        "--tie",
        type=float,
        default=0,
        metavar="SHARE",
        help="a cost within this share of the least, such as 0.05, is a win too (default: 0)",
    )
    compared.add_argument(
        "--pair",
        action="append",
        default=[],
        nargs=2,
        metavar=("A", "B"),
        help="plot A's cost over B's on each problem (default: the two best, and yours"
        " against the best of the others); may be repeated",
    )
    compared.add_argument(
        "--nested",
        type=_depth,
        default=3,
        metavar="N",
        help="draw nested profiles without the best 1 to N solvers (default: %(default)s)",
    )
    _add_appearance_arguments(parser)


def _add_appearance_arguments(parser: argparse.ArgumentParser) -> None:
    appearance = parser.add_argument_group("how the figures look")
    appearance.add_argument(
        "--no-figures",
        action="store_true",
        help="leave out the plots, the LaTeX and the report, which is quicker",
    )
    for name, option in OPTIONS.items():
        flags = option.metadata["flags"]
        group = appearance.add_mutually_exclusive_group() if len(flags) > 1 else appearance
        action = _ForEachSolver if option.metadata.get("for_each_solver") else "store"
        for flag, settings in flags.items():
            usual = {"dest": name, "default": argparse.SUPPRESS, "action": action}
            group.add_argument(flag, **(usual | settings))
    appearance.add_argument(
        "--format",
        action="append",
        default=[],
        type=str.lower,
        choices=("pdf", "svg", "png"),
        help="write every plot in this format too, beside PNG; may be repeated",
    )


class _ForEachSolver(argparse.Action):
    """Gathers the pairs of a repeated flag, such as --label SOLVER TEXT, in a dict."""

    def __call__(
        self, parser: object, namespace: argparse.Namespace, pair: Any, flag: str | None = None
    ) -> None:
        solver, value = pair
        if vars(namespace).setdefault(self.dest, {}).setdefault(solver, value) != value:
            raise InputError(f"{flag} is given twice for {solver}")


def _depth(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected a whole number from 0 up, not {text!r}")
    return int(text)


def options_from(arguments: argparse.Namespace, **further: Any) -> PublishOptions:
    """`further` are the keywords of `Results.publish` for which a command has its own flags."""
    from boundbench.publish.options import options_of

    return options_of(
        {name: given for name, given in vars(arguments).items() if name in OPTIONS},
        metric=arguments.metric,
        same_minimum=arguments.same_minimum,
        best_known=arguments.best_known,
        tie=arguments.tie,
        figures=not arguments.no_figures,
        formats=arguments.format,
        nested=arguments.nested,
        pairs=arguments.pair,
        **further,
    )


def publish(
    runs: Sequence[Run],
    options: PublishOptions,
    out: Path,
    *,
    with_results: bool = True,
    as_json: bool = False,
    inputs: Sequence[Path] = (),
) -> None:
    """Write the profiles, the report and the rest of `out`, and print the summary."""
    from boundbench.cli.summary import print_summary
    from boundbench.publish.publication import write_publication

    publication = write_publication(runs, options, out, with_results=with_results, inputs=inputs)
    print_summary(publication, out, as_json=as_json)
