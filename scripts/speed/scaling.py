"""Set-up time, evaluation time and memory at ten times the standard size, and at a million."""

import json
import tempfile
from pathlib import Path

from speed.common import run_python, show

# The kernels are compiled first, on a small instance, so that they do not hide the growth.
MEASURE = """
import json, sys, time, tracemalloc
sys.path.insert(0, sys.argv[1])
import boundbench as bb
from speed.common import best_times, peak_bytes
bb.load_problem(sys.argv[2])
traced = sys.argv[4] == "memory"
if traced:
    tracemalloc.start()
started = time.process_time()
problem = bb.load_problem(sys.argv[3])
set_up = time.process_time() - started
memory = tracemalloc.get_traced_memory()[1] if traced else peak_bytes()
print(json.dumps([set_up, best_times(lambda: problem.fg(problem.x0))[0], memory]))
"""
CASES = (
    ("TORSION1:Q=10", "TORSION1", "TORSION1:Q=117"),
    ("NCVXBQP1:N=100", "NCVXBQP1", "NCVXBQP1:N=100000"),
    ("BIGGSB1:N=100", "BIGGSB1", "BIGGSB1:N=50000"),
)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:

        def measure(small: str, problem: str, what: str = "time") -> list[float]:
            for stored in Path(scratch).glob("problems/*.npz"):
                stored.unlink()
            arguments = ["-c", MEASURE, str(Path(__file__).parents[1]), small, problem, what]
            return json.loads(run_python(arguments, Path(scratch)).output)

        def figures(small: str, problem: str) -> list[float]:
            set_ups, evaluations, _ = zip(*(measure(small, problem) for _ in range(3)), strict=True)
            return [min(set_ups), min(evaluations), measure(small, problem, "memory")[2]]

        for small, standard, tenfold in CASES:
            pairs = zip(figures(small, standard), figures(small, tenfold), strict=True)
            growth = ", ".join(f"{large / base:.1f}" for base, large in pairs)
            show(f"{tenfold}: growth of set-up, fg, memory", growth, "15 each")
        set_up, _, memory = measure("TORSION1:Q=10", "TORSION1:Q=500")
        show(f"TORSION1:Q=500, loaded in {set_up:.0f} s", f"{memory / 1e9:.1f} GB", "8 GB")
