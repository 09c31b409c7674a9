"""How well the CPU times of `reproduce` repeat, on a quiet machine and beside busy processes."""

import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from speed.common import run_python, show

import boundbench as bb

Solved = dict[tuple[str, str], bb.Run]

BUSY_PROCESSES = 4
MOVED = 1.1


def main() -> None:
    first, second = solved_runs(), solved_runs()
    with busy_machine():
        busy = solved_runs()
    compare("between two runs", first, second, most_moved=10)
    compare(f"beside {BUSY_PROCESSES} busy processes", first, busy, most_moved=25)
    shares = [busy[key].cpu_seconds / first[key].cpu_seconds for key in first if key in busy]
    show("  the least time, over its quiet value", f"{min(shares):.2f}", "0.7")
    show("  times under 0.7 of their quiet value", str(sum(s < 0.7 for s in shares)), "0")


def solved_runs() -> Solved:
    with tempfile.TemporaryDirectory() as out:
        run_python(["-m", "boundbench", "reproduce", "--out", out])
        runs = bb.read_results(out)
    return {(run.problem, run.solver): run for run in runs if run.status == "solved"}


@contextmanager
def busy_machine() -> Iterator[None]:
    with ExitStack() as stack:
        for _ in range(BUSY_PROCESSES):
            process = subprocess.Popen([sys.executable, "-c", "while True: pass"])
            stack.enter_context(process)
            stack.callback(process.kill)
        yield


def compare(title: str, first: Solved, second: Solved, most_moved: int) -> None:
    moves, covered = [], []
    for problem, solver in first:
        pair = (problem, solver), (problem, "spg")
        if solver == "spg" or not all(key in runs for key in pair for runs in (first, second)):
            continue
        before, after = (
            runs[pair[0]].cpu_seconds / runs[pair[1]].cpu_seconds for runs in (first, second)
        )
        moves.append(max(before / after, after / before))
        uncertainties = [first[key].cpu_uncertainty for key in pair]
        if None not in uncertainties:
            covered.append(moves[-1] - 1 <= math.fsum(uncertainties))
    moved = sum(move > MOVED for move in moves)
    print(title)
    show(
        "  ratios to SPG's time that moved by over 10%", f"{moved} of {len(moves)}", f"{most_moved}"
    )
    show(
        "  ratios that moved by less than their uncertainty",
        f"{sum(covered)} of {len(covered)}",
        "",
    )
    changed = sum(fastest(first, name) != fastest(second, name) for name in {p for p, _ in first})
    show("  problems whose fastest solver changed", str(changed), "")


def fastest(runs: Solved, problem: str) -> str:
    return min((run.cpu_seconds, run.solver) for run in runs.values() if run.problem == problem)[1]
