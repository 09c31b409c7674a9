#!/usr/bin/env python3
"""Measure boundbench's speed, and print each figure beside its target.

With a CUTEst installation, `evaluation` and `loading` compare with it in the same run.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from boundbench.bench.environment import origin

PARTS = ("evaluation", "loading", "scaling", "runner", "commands", "profiles", "quadratic")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(PARTS)}")
    print(", ".join(f"{key} {value}" for key, value in origin()["environment"].items()))
    for part in parts:
        print(f"\n== {part}", flush=True)
        # A process each, so that one part's memory is not counted in the next.
        start = f"from speed.{part} import main; main()"
        subprocess.run([sys.executable, "-c", start], cwd=Path(__file__).parent, check=True)
