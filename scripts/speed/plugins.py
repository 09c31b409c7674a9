"""A user's own solver: a step rule beside the built-in one, and the calls from Octave."""

import shutil
import tempfile
from pathlib import Path
from statistics import median

from speed.common import show

import boundbench as bb

CALLS = 2000
CALLER = """function x = caller(problem, rules, options)
x = problem.x0;
for k = 1:options.calls
    if strcmp(options.call, 'fun')
        [f, g] = problem.fun(x);
    else
        f = problem.f(x);
    end
end
end
"""
EMPTY = "function x = empty(problem, rules)\nx = problem.x0;\nend\n"


class Spectral(bb.GradientMethod):
    def next_step(self, k, move, step, t):
        return move.bb1


def main() -> None:
    for name in ("TORSION1", "BIGGSB1", "QR3DLS"):
        problem = bb.load_problem(name)

        def seconds(solver, problem=problem) -> float:
            return bb.solve(problem, solver, max_iterations=1000).cpu_seconds

        ratio = median(seconds(Spectral) / seconds("spg") for _ in range(100))
        show(f"{name}: SPG's rule as a GradientMethod, over spg", f"{ratio:.2f}", "1")
    if shutil.which("octave"):
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder) / "caller.m").write_text(CALLER)
            for call in ("f", "fun"):
                time_calls(f"{file}:calls={CALLS},call={call}", call)
            (file := Path(folder) / "empty.m").write_text(EMPTY)
            for n in (10, 1_000_000):
                time_empty(str(file), n)


def time_empty(solver: str, n: int) -> None:
    """The start solves the problem, so the run is timed again as any solved one is."""
    problem = bb.Problem("flat", lambda x: (0.0, 0 * x), [1.0] * n)
    pairs = [(bb.solve(problem, solver), bb.solve("MCCORMCK", "spg")) for _ in range(5)]
    seconds = median(empty.cpu_seconds for empty, _ in pairs)
    ratio = median(empty.cpu_seconds / spg.cpu_seconds for empty, spg in pairs)
    show(f"Octave: an empty function at n = {n:,} takes", f"{1000 * seconds:.2f} ms", "1 ms")
    show("  over spg's time on MCCORMCK", f"{ratio:.2f}", "under 1")


def time_calls(solver: str, call: str) -> None:
    """The problem costs almost nothing, and the same calls are made from Python."""
    problem = bb.Problem("flat", lambda x: (0.0, x), [1.0] * 5000)

    def in_python(problem, rules):
        for _ in range(CALLS):
            problem.fg(problem.x0) if call == "fun" else problem.f(problem.x0)
        return problem.x0

    pairs = [(bb.solve(problem, solver), bb.solve(problem, in_python)) for _ in range(5)]
    more = min(octave.cpu_seconds - python.cpu_seconds for octave, python in pairs)
    share = median(octave.eval_seconds / octave.cpu_seconds for octave, _ in pairs)
    show(f"Octave: problem.{call} at n = 5,000 adds", f"{1000 * more / CALLS:.3f} ms", "0.2 ms")
    show("  of its CPU time, the evaluations get", f"{share:.0%}", "most")
