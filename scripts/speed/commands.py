"""The commands as a user runs them, on two cores."""

import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import psutil
from speed.common import run_python, show


def main() -> None:
    largest = 0
    finished = threading.Event()

    def watch() -> None:
        nonlocal largest
        while not finished.wait(0.2):
            with suppress(psutil.Error):
                for child in psutil.Process().children(recursive=True):
                    largest = max(largest, child.memory_info().rss)

    with tempfile.TemporaryDirectory() as scratch:

        def seconds(*words: str) -> float:
            return run_python(["-m", "boundbench", *words], Path(scratch, "cache")).seconds

        threading.Thread(target=watch, daemon=True).start()
        for state, target in (("cold", "360 s"), ("warm", "180 s")):
            taken = seconds("reproduce", "--jobs", "2", "--out", str(Path(scratch, state)))
            show(f"reproduce, {state} cache", f"{taken:.0f} s", target)
        finished.set()
        show("  its largest process", f"{largest / 1e9:.2f} GB", "2 GB")
        for words, target in ((["solve", "TORSION1"], "3 s"), (["--help"], "1 s")):
            median = sorted(seconds(*words) for _ in range(5))[2]
            show(f"boundbench {' '.join(words)}", f"{median:.2f} s", target)
