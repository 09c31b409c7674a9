"""This checkout beside another: an iteration of each solver, and `reproduce`."""

import tempfile
from pathlib import Path

from speed import iterations
from speed.common import run_python, show

HERE = Path(__file__).resolve().parents[2]


def main(other: Path, rounds: int = 2) -> None:
    checkouts = {"this checkout": HERE, "the other": other.resolve()}
    iterations.main(list(checkouts.values()))
    seconds: dict[str, list[float]] = {label: [] for label in checkouts}
    with tempfile.TemporaryDirectory() as scratch:
        # They take turns, so that a change in the machine's speed falls on both.
        for turn in range(1 + rounds):
            for label, checkout in checkouts.items():
                folder = Path(scratch, label)
                # The first turn only fills the cache, which one iteration of each run does.
                limit = [] if turn else ["--max-iterations", "1"]
                words = ["reproduce", "--jobs", "2", "--out", str(folder / str(turn)), *limit]
                usage = run_python(["-m", "boundbench", *words], folder / "cache", checkout)
                if turn:
                    seconds[label].append(usage.seconds)
                    show(f"reproduce, warm cache, {label}", f"{usage.seconds:.1f} s", "none")
    ours, theirs = map(min, seconds.values())
    show("  the least time of this over the least of the other", f"{ours / theirs:.2f}", "0.5")
