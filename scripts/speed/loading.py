"""Loading the `large` set with a cold cache and a warm one."""

import json
import tempfile
from pathlib import Path

from speed.common import run_python, show

from boundbench.errors import InputError
from boundbench.sources.selection import select

LOAD = """
import json, sys, time
import boundbench as bb
seconds = {}
for name in sys.argv[2:]:
    started = time.perf_counter()
    bb.load_problem(name, source=sys.argv[1])
    seconds[name] = time.perf_counter() - started
print(json.dumps(seconds))
"""


def main() -> None:
    names = select("large").names
    with tempfile.TemporaryDirectory() as scratch:

        def load(source: str, chosen: list[str]) -> dict[str, float]:
            return json.loads(run_python(["-c", LOAD, source, *chosen], Path(scratch)).output)

        cold, warm = sum(load("builtin", names).values()), load("builtin", names)
        show(f"loading all {len(names)}, cold", f"{cold:.1f} s", "half of pycutest's")
        show("the first, warm, with imports", f"{warm.pop(names[0]):.2f} s", "none")
        slowest = max(warm, key=warm.__getitem__)
        show(f"the slowest after it, {slowest}", f"{warm[slowest]:.3f} s", "0.2 s")
        try:
            installed = [name for name in select("large", "pycutest").names if name in names]
        except InputError:
            return
        built = sum(load("pycutest", installed).values())
        show(f"pycutest's builds of {len(installed)} of them", f"{built:.0f} s", "none")
        show("  ours over theirs", f"{cold / built:.2f}", "0.5")
