"""What `run` and `reproduce` share: carry out a plan in a folder, and publish it."""

import argparse
from collections.abc import Sequence

from boundbench.bench.plan import make_plan
from boundbench.bench.runner import run_experiment
from boundbench.bench.store.store import Store
from boundbench.cli.arguments import rules_of
from boundbench.cli.publishing import check_output_arguments, publish
from boundbench.support.progress import progress_bar
from boundbench.support.terminal import note


def carry_out(
    arguments: argparse.Namespace,
    problems: Sequence[str],
    solvers: Sequence[str],
    *,
    exclude: Sequence[str] = (),
    drop_unsolved: bool,
    check_claims: bool = False,
) -> None:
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
    check_output_arguments(arguments, [solver.label for solver in plan.solvers])
    with Store(arguments.out) as store:
        try:
            reused = run_experiment(plan, store, progress_bar)
        except KeyboardInterrupt:
            again = "without --fresh " if arguments.fresh else ""
            note(f"The finished runs are kept, and the same command {again}resumes.")
            raise
        experiment = store.experiment(with_points=False)
        store.write_results(experiment.runs)
        if reused:
            note(f"Reused {reused} of the {len(experiment.runs)} runs from {store.path}")
        if any(run.traceback for run in experiment.runs):
            note(f"The tracebacks are in {store.path}; `boundbench solve` prints one.")
        for reason in experiment.unavailable.values():
            note(f"Left out: {reason}")
        if split := store.split_between_hosts():
            note(f"Resumed on another host, so CPU times may not compare on: {', '.join(split)}")
        publish(
            experiment,
            arguments.out,
            arguments,
            drop_unsolved=drop_unsolved,
            check_claims=check_claims,
        )
