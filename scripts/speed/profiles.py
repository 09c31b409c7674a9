"""How long `boundbench profile` takes on large tables, and how fast it refuses larger ones."""

import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

PROBLEMS, SOLVERS, TARGET_SECONDS = 10_000, 20, 15


def random_costs(problems: int) -> np.ndarray:
    """Log-normal costs, of which one in twenty is a failure."""
    generator = np.random.default_rng(0)
    costs = generator.lognormal(5, 1.5, (problems, 1)) * generator.lognormal(
        np.linspace(0, 1, SOLVERS), 0.5, (problems, SOLVERS)
    )
    return np.where(generator.random(costs.shape) < 0.05, np.nan, costs)


def write_wide(path: Path, problems: int) -> Path:
    header = ",".join(["problem", *(f"s{solver}" for solver in range(SOLVERS))])
    rows = (
        ",".join([f"p{problem}", *(f"{cost:.6g}" for cost in costs)])
        for problem, costs in enumerate(random_costs(problems).tolist())
    )
    path.write_text("\n".join([header, *rows]))
    return path


def write_results(path: Path, problems: int) -> Path:
    rows = ["problem,n,solver,status,iterations,f_evals,g_evals,cpu_seconds,f,stationarity,message"]
    for (problem, solver), cost in np.ndenumerate(random_costs(problems)):
        outcome = (
            "time_limit,,,,60,,,out of time"
            if math.isnan(cost)
            else f"solved,{cost:.0f},{1.3 * cost:.0f},{cost:.0f},{cost / 1e4:.6g},-1.5,1e-07,"
        )
        rows.append(f"p{problem},1000,s{solver},{outcome}")
    path.write_text("\n".join(rows))
    return path


def cpu_seconds(table: Path, exit_code: int = 0) -> float:
    """The CPU time of the whole command on one thread, which other work disturbs least."""
    command = [sys.executable, "-m", "boundbench", "profile", table, "--out", table.with_suffix("")]
    before = os.times()
    finished = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    )
    after = os.times()
    if finished.returncode != exit_code:
        raise RuntimeError(f"exit code {finished.returncode}: {finished.stderr}")
    return sum(after[2:4]) - sum(before[2:4])


def main() -> None:
    larger = 4 * PROBLEMS
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        wide = cpu_seconds(write_wide(folder / "wide.csv", PROBLEMS))
        long = cpu_seconds(write_results(folder / "long.csv", PROBLEMS))
        growth = cpu_seconds(write_wide(folder / "larger.csv", larger)) / wide
        refusal = cpu_seconds(write_wide(folder / "refused.csv", 6 * PROBLEMS), exit_code=2)
    size = f"{PROBLEMS:,} problems by {SOLVERS} solvers"
    allowed = 4 * math.log(larger) / math.log(PROBLEMS)
    print(f"profile, {size}, one cost:    {wide:5.1f} CPU s (target: under {TARGET_SECONDS})")
    print(f"profile, {size}, three costs: {long:5.1f} CPU s (target: under {TARGET_SECONDS})")
    print(f"profile, 4 times the problems: {growth:.1f} times as long (n log n: {allowed:.1f})")
    print(f"profile, refusing {6 * PROBLEMS * SOLVERS:,} runs: {refusal:.1f} CPU s (target: quick)")


if __name__ == "__main__":
    main()
