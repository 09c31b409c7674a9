"""What a user must be told while an experiment runs. Each note is printed once."""

from collections import Counter
from pathlib import Path

from boundbench.bench.plan import Plan
from boundbench.run import Run
from boundbench.stopping import Status
from boundbench.support.terminal import note
from boundbench.support.text import listing, printable
from boundbench.usercode.dependencies import UNSTEADY, Dependencies, version_now
from boundbench.usercode.library_settings import worker_environment
from boundbench.usercode.session import imported_version, remember_sources

# A message may hold a figure of the problem, and so differ in every run.
_MOST_ERRORS_PER_SOLVER = 10


class Notes:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.printed: set[object] = set()
        self.errors: Counter[str] = Counter()
        if plan.session.modules:
            remember_sources()

    def say(self, message: str) -> None:
        if message not in self.printed:
            self.printed.add(message)
            note(printable(message))

    def on_error(self, run: Run) -> None:
        error = run.solver, run.message
        if run.status not in (Status.ERROR, Status.CRASHED) or error in self.printed:
            return
        self.printed.add(error)
        self.errors[run.solver] += 1
        if self.errors[run.solver] <= _MOST_ERRORS_PER_SOLVER:
            self.say(f"{run.solver} failed on {run.problem}: {run.message}")
        else:
            self.say(f"{run.solver} has more errors; each run's message gives its own.")

    def on_randomness(self, solver: str) -> None:
        self.say(
            f"{solver} gave other counts when it was called again on one problem, so its runs may"
            " depend on their order. Keep no state between calls, and seed from rules.seed."
        )

    def on_dependencies(self, dependencies: Dependencies) -> None:
        """Say where a worker found something other than this process has."""
        on_cluster, here = bool(self.plan.scheduler), worker_environment()
        for name, (version, place, _) in dependencies.items():
            kind, _, module = name.partition(" ")
            state = self.plan.session.modules.get(module) if kind == "module" else None
            if version == UNSTEADY:
                self.say(
                    f"The {name} changed while it was in use, so runs will not be reused."
                    " Keep scratch files in a folder from tempfile."
                )
            elif state is not None and state.file == place:
                if imported_version(module) != version:
                    self.say(
                        f"{Path(place).name} has changed since it was imported. The runs use"
                        " it as it is in your session; reload it to use the file."
                    )
                if state.unsent:
                    self.say(
                        f"A worker cannot be sent {listing(state.unsent)} of {module}, and uses"
                        " what importing that module gives."
                    )
            elif on_cluster and kind != "package" and version_now(name, place, here) != version:
                self.say(f"The {name} is not the same on the cluster as here.")
