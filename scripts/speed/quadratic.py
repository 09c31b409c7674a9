"""Time the quadratic experiments against their targets. It takes a few minutes."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from scipy.sparse.linalg import LaplacianNd, cg
from threadpoolctl import threadpool_limits

import boundbench as bb
from boundbench.quadratic.problems import laplace1
from boundbench.support.terminal import print_table

NODES, ITERATIONS, ROUNDS = 100, 100, 5

# The figure's name, its value, its target, and whether it meets it.
Row = tuple[str, str, str, str]


def iteration_rows() -> list[Row]:
    """CPU time for whole calls, checks of the input included, divided by their iterations."""
    A, b, _ = laplace1("a", NODES)
    grid = LaplacianNd((NODES,) * 3, boundary_conditions="dirichlet", dtype=float)
    csr = -grid.tosparse().tocsr()

    def ours(matrix: object) -> int:
        return bb.solve_quadratic(matrix, b, tol=1e-14, max_iterations=ITERATIONS).iterations

    solvers: dict[str, Callable[[], int]] = {
        # At its limit, SciPy returns the number of iterations.
        "SciPy's cg, CSR": lambda: cg(csr, b, rtol=1e-14, maxiter=ITERATIONS)[1],
        "spectral, CSR": lambda: ours(csr),
        "spectral, matrix-free": lambda: ours(A),
    }
    ours(A)  # Compiles the kernels.
    times: dict[str, list[float]] = {name: [] for name in solvers}
    with threadpool_limits(1):
        # In turns, so that a change in the machine's load falls on all alike.
        for _ in range(ROUNDS):
            for name, solver in solvers.items():
                start = time.process_time()
                iterations = solver()
                times[name].append((time.process_time() - start) / iterations)
    medians = {name: statistics.median(seconds) for name, seconds in times.items()}
    ratio = medians["spectral, matrix-free"] / medians["SciPy's cg, CSR"]
    return [
        *(
            (f"Laplace1 at {NODES}³, an iteration: {name}", f"{seconds * 1e3:.1f} ms", "", "")
            for name, seconds in medians.items()
        ),
        ("matrix-free over SciPy's cg", f"{ratio:.2f}", "≤ 0.5", _verdict(ratio <= 0.5)),
    ]


def table_rows(out: Path) -> list[Row]:
    command = [sys.executable, "-m", "boundbench", "quadratic", "--jobs", "2", "--out", str(out)]
    # A fresh process waits for the command, so that no other child of this one is counted.
    report = subprocess.run(
        [sys.executable, "-P", "-c", _ACCOUNTANT, *command],
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    )
    wall, cpu, peak = map(float, report.stdout.split())
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    return [
        ("all tables on 2 workers, wall time", f"{wall:.0f} s", "≤ 360 s", _verdict(wall <= 360)),
        ("all tables, CPU time", f"{cpu:.0f} s", "", ""),
        ("largest process", f"{megabytes:.0f} MB", "< 1000 MB", _verdict(megabytes < 1000)),
    ]


_ACCOUNTANT = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


def _verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def main(out: Path | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        rows = table_rows(out or Path(scratch)) + iteration_rows()
    print_table(("figure", "measured", "target", ""), rows, left=(0, 3))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the tables in this folder")
    main(parser.parse_args().out)
