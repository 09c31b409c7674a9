"""What a user must hear of while an experiment runs, each thing once, on standard error."""

import sys
from collections import Counter
from pathlib import Path

from boundbench.bench.plan import Plan
from boundbench.run import Run
from boundbench.stopping import Status
from boundbench.support.text import listing, printable
from boundbench.usercode.dependencies import Item, Loaded, version_now
from boundbench.usercode.library_settings import worker_environment

# A message may hold a figure of each problem, and so differ in every run.
_MOST_ERRORS_A_SOLVER = 10

# For each of the user's modules, its spec, which a reload renews, and its file as first seen.
_FIRST_SEEN: dict[str, tuple[object, str]] = {}


def note(message: str) -> None:
    """To standard error, above the progress bar and out of any JSON."""
    sys.stderr.write(f"{message}\n")


def remember_sources(files: dict[str, str]) -> None:
    for name, file in files.items():
        spec = getattr(sys.modules.get(name), "__spec__", None)
        if name not in _FIRST_SEEN or _FIRST_SEEN[name][0] is not spec:
            _FIRST_SEEN[name] = spec, version_now("file", Item("", file), {})


def _is_same_here(name: str, item: Item) -> bool:
    return version_now(name, item, worker_environment()) == item.version


class Notices:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.said: set[object] = set()
        self.errors: Counter[str] = Counter()
        remember_sources({name: state.file for name, state in plan.session.modules.items()})

    def of_run(self, run: Run) -> None:
        if run.status not in (Status.ERROR, Status.CRASHED):
            return
        if (run.solver, run.message) not in self.said:
            self.said.add((run.solver, run.message))
            self.errors[run.solver] += 1
            if self.errors[run.solver] <= _MOST_ERRORS_A_SOLVER:
                note(printable(f"{run.solver} failed on {run.problem}: {run.message}"))
            else:
                self._once(f"{run.solver} has more errors; each run's message gives its own.")

    def of_randomness(self, solver: str) -> None:
        self._once(
            f"{solver} gave other counts when it was called again on one problem, so its runs may"
            " depend on their order. Keep no state between calls, and seed from rules.seed."
        )

    def of_loaded(self, loaded: Loaded) -> None:
        for name, item in loaded.items():
            kind, _, module = name.partition(" ")
            state = self.plan.session.modules.get(module) if kind == "module" else None
            if state is not None and state.file == item.place:
                if _FIRST_SEEN[module][1] != item.version:
                    self._once(
                        f"{Path(item.place).name} has changed since it was imported. The runs use"
                        " it as it is in your session; reload it to use the file."
                    )
                if state.unsent:
                    self._once(
                        f"A worker cannot be sent {listing(state.unsent)} of {module}, and uses"
                        " what importing that module gives."
                    )
            elif self.plan.scheduler and kind != "package" and not _is_same_here(name, item):
                self._once(f"The {name} is not the same on the cluster as here.")

    def _once(self, message: str) -> None:
        if message not in self.said:
            self.said.add(message)
            note(printable(message))
