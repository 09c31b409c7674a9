#!/usr/bin/env python3
"""Compare the paper's four solvers on one problem: python scripts/run_problem.py TORSION1

It takes the arguments of `boundbench solve`. Where boundbench is not installed, it sets up the
checkout's own environment first.
"""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

if __name__ == "__main__":
    arguments = ["solve", *sys.argv[1:]]
    if find_spec("boundbench") is None or find_spec("optiprofiler") is None:
        launcher = str(Path(__file__).resolve().with_name("in-environment"))
        os.execv(launcher, [launcher, "boundbench", *arguments])

    from boundbench.cli import main

    sys.exit(main(arguments))
