#!/usr/bin/env python3
"""Run the paper's experiment, and record its runs as those that `reproduce` checks itself against.

Run it after any change that is meant to alter the counts, and commit the files that it writes.
"""

import sys
from pathlib import Path

import boundbench as bb
from boundbench.bench import recorded
from boundbench.paper import READINGS
from boundbench.support.files import write_csv

if __name__ == "__main__":
    for norms, solvers in READINGS.items():
        runs = bb.benchmark("paper", solvers, time_limit=3600)
        if failed := [run for run in runs if run.status in ("time_limit", "error", "crashed")]:
            sys.exit(f"nothing is recorded, as {failed[0].problem} ended in {failed[0].status}")
        path = Path(str(recorded.FILES[norms]))
        write_csv(
            path,
            recorded.COLUMNS,
            [[getattr(run, name) for name in recorded.COLUMNS] for run in runs],
        )
        print(f"Recorded {len(runs)} runs in {path}")
