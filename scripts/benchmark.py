#!/usr/bin/env python3
"""Measure boundbench's speed, and print each figure beside its target.

With a CUTEst installation, `evaluation` and `loading` compare with it in the same run.
"""

import argparse
import sys
from importlib import import_module

from boundbench.bench.environment import origin

PARTS = ("evaluation", "loading", "scaling", "runner", "commands", "profiles", "quadratic")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}; choose from {', '.join(PARTS)}")
    del sys.argv[1:]
    print(", ".join(f"{key} {value}" for key, value in origin()["environment"].items()))
    for part in parts:
        print(f"\n== {part}", flush=True)
        import_module(f"speed.{part}").main()
