"""What `run` and `reproduce` share: run an experiment in a folder, and publish it."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from boundbench.cli.arguments import rules_of
from boundbench.cli.publishing import options_from, publish
from boundbench.errors import InputError
from boundbench.metrics import RECORDED
from boundbench.solver_names import SOLVERS
from boundbench.support.files import STORE
from boundbench.support.terminal import note
from boundbench.support.text import listing
from boundbench.variation import variation_of

if TYPE_CHECKING:
    from boundbench.publish.options import PublishOptions
    from boundbench.results import Results


def run_and_publish(
    arguments: argparse.Namespace,
    problems: Sequence[str],
    solvers: Sequence[str],
    *,
    exclude: Sequence[str] = (),
    drop_unsolved: bool,
    reproduce: Sequence[str] = (),
) -> Results:
    """`reproduce` has the first words of that command, if it is the one that was given."""
    from boundbench.api import experiment
    from boundbench.bench.plan import make_plan

    plan = make_plan(
        problems,
        solvers,
        rules_of(arguments),
        source=arguments.source,
        exclude=exclude,
        min_n=arguments.min_n,
        max_n=arguments.max_n,
        repeats=arguments.repeats,
        processes=arguments.jobs,
        scheduler=arguments.scheduler,
        fresh=arguments.fresh,
        retry=arguments.retry,
    )
    plan = replace(plan, reproduce=reproduce)
    options = options_from(arguments, drop_unsolved=drop_unsolved, check_claims=bool(reproduce))
    check_options(options, [solver.label for solver in plan.solvers])
    options.check_best_known(variation_of(plan.rules.vary).is_inexact)
    try:
        with experiment(plan, arguments.out, for_command=True) as results:
            if any(run.traceback for run in results):
                store = arguments.out / STORE
                note(f"The tracebacks are in {store}; `boundbench solve` prints one.")
            publish(results, options, arguments.out, with_results=False)
    except KeyboardInterrupt:
        again = "without --fresh " if arguments.fresh else ""
        note(f"The finished runs are kept, and the same command {again}resumes.")
        raise
    return results


def check_options(options: PublishOptions, solvers: Sequence[str]) -> None:
    """Refuse now what publishing would refuse, as far as that can be told before any run."""
    # A user's solver may return further numbers, under names that only a run can tell.
    built_in = all(label.partition(":")[0] in SOLVERS for label in solvers)
    for metric in options.metrics:
        if built_in and not set(metric.parts) <= set(RECORDED):
            offer = listing([*(each.stem for each in RECORDED), "sums such as nf+2ng"], most=20)
            raise InputError(f"these solvers have no cost {metric.title!r}; they have {offer}")
    options.styles(solvers, solvers)
