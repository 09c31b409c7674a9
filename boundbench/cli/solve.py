"""`boundbench solve`: compare solvers on one problem."""

import argparse
from dataclasses import replace
from pathlib import Path

from boundbench.bench.plan import make_plan
from boundbench.bench.referee.trace import Trace
from boundbench.bench.runner import run_plan
from boundbench.bench.specs import ProblemSpec
from boundbench.bench.store.records import is_non_finite
from boundbench.bench.store.store import MemoryStore
from boundbench.cli.arguments import SOLVERS_HELP, add_run_arguments, rules_of
from boundbench.errors import InputError
from boundbench.paper import PAPER_SOLVERS
from boundbench.publish.trace_csv import check_trace_file, trace_sheet
from boundbench.run import Run, fields_of, title_of, variation_in
from boundbench.sources.best_values import best_f
from boundbench.sources.spec import CutestSpec
from boundbench.stopping import Status
from boundbench.support.files import writable_folder, write_bytes, write_csv
from boundbench.support.terminal import note, print_json, print_table, say
from boundbench.support.text import printable

_PLOT_FORMATS = ("png", "pdf", "svg")
# The fields of a run, each with its heading and its format.
_COUNTS = {"iterations": ("iters", "d"), "f_evals": ("f evals", "d"), "g_evals": ("g evals", "d")}
_SECOND_ORDER = {"hv_evals": ("Hv", "d"), "h_evals": ("H", "d")}
_FIGURES = {
    "cpu_seconds": ("CPU s", ".4f"),
    "f": ("f", ".10g"),
    "stationarity": ("stationarity", ".1e"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "problem", metavar="PROBLEM", help="as TORSION1, TORSION1:Q=50 or FILE.py:NAME"
    )
    parser.add_argument(
        "--solvers",
        nargs="+",
        action="extend",
        metavar="SOLVER",
        help=f"{SOLVERS_HELP} (default: {' '.join(PAPER_SOLVERS)})",
    )
    parser.add_argument(
        "--plot",
        type=Path,
        nargs="?",
        const=Path("convergence.png"),
        metavar="FILE",
        help="draw their convergence and steps, as .png, .pdf or .svg (default: %(const)s)",
    )
    parser.add_argument(
        "--trace", type=Path, metavar="FILE.csv", help="write a row for each iteration"
    )
    parser.add_argument("--json", action="store_true", help="print a list of runs")
    add_run_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    plot: Path | None = arguments.plot
    plan = make_plan(
        arguments.problem,
        arguments.solvers or PAPER_SOLVERS,
        rules_of(arguments),
        source=arguments.source,
        processes=arguments.jobs,
        scheduler=arguments.scheduler,
    )
    if len(plan.problems) > 1:
        raise InputError(
            f"{arguments.problem} is {len(plan.problems)} problems; use run for several"
        )
    if plot is not None:
        if plot.suffix[1:].lower() not in _PLOT_FORMATS or plot.is_dir():
            raise InputError(f"--plot needs a .png, .pdf or .svg file, not {str(plot)!r}")
        writable_folder(plot.parent)
    if arguments.trace is not None:
        check_trace_file(arguments.trace)
    plan = replace(plan, is_traced=plot is not None or arguments.trace is not None)
    store = MemoryStore()
    kept: dict[str, Trace] = {}
    run_plan(plan, store, prints_errors=False, keep_trace=kept.__setitem__)
    runs = store.latest_runs()
    for traceback in dict.fromkeys(run.traceback for run in runs if run.traceback):
        note("\n".join(map(printable, traceback.splitlines())))
    if arguments.json:
        print_json([_strict(run) for run in runs])
    else:
        _print_runs(runs)
        _print_best_f(plan.problems[0], runs[0].n)
    if not plan.is_traced:
        return
    lost = Trace(notes=["has no trace, since its run was killed, crashed or could not begin"])
    traces = {run.solver: kept.get(run.solver, lost) for run in runs}
    for solver, trace in traces.items():
        for sentence in trace.notes:
            note(printable(f"{solver} {sentence}"))
    if arguments.trace is not None:
        write_csv(arguments.trace, *trace_sheet(traces, variation_in(runs[0])))
        note(f"The trace is in {arguments.trace}")
    if plot is not None:
        from boundbench.publish.plots.convergence import convergence_picture

        file_format = plot.suffix[1:].lower()
        write_bytes(plot, convergence_picture(runs, plan.rules.tol, file_format, traces))
        note(f"The plot is in {plot}")


def _strict(run: Run) -> dict[str, object]:
    """JSON has no NaN or infinity."""
    fields = fields_of(run) | variation_in(run).columns | run.extras
    return {key: None if is_non_finite(value) else value for key, value in fields.items()}


def _print_best_f(spec: ProblemSpec, n: int | None) -> None:
    if isinstance(spec, CutestSpec) and (best := best_f(spec.source, spec.label, n)) is not None:
        print(f"\nThe least known f is {best:.10g}.")


def _print_runs(runs: list[Run]) -> None:
    print(f"{title_of(runs[0])}\n")
    second_order = {
        name: each
        for name, each in _SECOND_ORDER.items()
        if any(getattr(run, name) for run in runs)
    }
    columns = _COUNTS | second_order | _FIGURES
    rows = []
    for run in runs:
        figures = [(getattr(run, field), style) for field, (_, style) in columns.items()]
        cells = ["-" if value is None else format(value, style) for value, style in figures]
        rows.append([printable(run.solver), run.status, *cells])
    print_table(["solver", "status", *(title for title, _ in columns.values())], rows, left=(0, 1))
    if failures := [f"{run.solver}: {run.message}" for run in runs if run.status != Status.SOLVED]:
        print()
        for failure in failures:
            say(printable(failure))
