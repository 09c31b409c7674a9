#!/usr/bin/env python3
"""Measure boundbench's speed, and print each figure beside its target.

`evaluation`, `derivatives` and `loading` compare with a CUTEst installation, where there is one.
"""

import argparse
import subprocess
import sys
from pathlib import Path

from speed import beside

from boundbench.bench.workers.host import host_details

PARTS = (
    *("evaluation", "derivatives", "loading", "scaling"),
    *("boxqn", "plugins", "referee", "timing", "runner", "commands", "profiles", "quadratic"),
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument(
        "--beside",
        type=Path,
        metavar="CHECKOUT",
        help="time iterations and `reproduce` here and there; run only the parts that are named",
    )
    arguments = parser.parse_args()
    parts = arguments.parts or (() if arguments.beside else PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(PARTS)}")
    if arguments.beside and not (arguments.beside / "boundbench/__main__.py").is_file():
        parser.error(f"{arguments.beside} is not a checkout of boundbench")
    print(", ".join(f"{key} {value}" for key, value in host_details()["environment"].items()))
    for part in parts:
        print(f"\n== {part}", flush=True)
        # A process each, so that one part's memory is not counted in the next.
        start = f"from speed.{part} import main; main()"
        subprocess.run([sys.executable, "-c", start], cwd=Path(__file__).parent, check=True)
    if arguments.beside:
        print("\n== beside", flush=True)
        beside.main(arguments.beside)
