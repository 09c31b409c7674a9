"""Inside a worker: load the problem and the solver of each job, and keep what can serve again."""

import sys
from contextlib import ExitStack, nullcontext
from typing import Any

import numpy as np

from boundbench.bench.specs import ProblemSpec, SolverSpec, in_use, is_users, words_of
from boundbench.bench.workers.messages import Job
from boundbench.bench.workers.silence import silenced
from boundbench.problem import Problem
from boundbench.solvers.plugins import Plugin
from boundbench.solvers.result import SolverFunction
from boundbench.sources.spec import CutestSpec
from boundbench.support.garbage import collector_paused
from boundbench.usercode.dependencies import DependencyTracker
from boundbench.usercode.library_settings import Settings
from boundbench.usercode.pickling import Pickled
from boundbench.usercode.probes import ON_ANOTHER_HOST, check_start
from boundbench.usercode.session import Session, SessionHook

# Importing a large library from a network disk can take up to `IMPORT_SECONDS`.
IMPORT_SECONDS = 120.0


class Loader:
    """What a method loads stays in use until its `held` is closed."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.hook = SessionHook(session)
        sys.meta_path.insert(0, self.hook)
        self.tracker = DependencyTracker(self.hook.setter.changes)
        self.built: tuple[CutestSpec, Problem] | None = None
        self.checked: set[str] = set()
        # `warm` has the solvers that have run on `last_problem`, and `copies` the last copy of each
        # pickle. These have compiled themselves, as a new copy might have to again.
        self.last_problem = ""
        self.warm: set[str] = set()
        self.copies: dict[tuple[str, str], Any] = {}
        self.after_import: Settings | None = None

    def prepare(self, job: Job, held: ExitStack) -> None:
        if job.problem.label != self.last_problem:
            self.last_problem, self.warm, self.copies = job.problem.label, set(), {}
        if job.has_users_code:
            np.seterr(**self.session.floating_point)
        if isinstance(job.problem, CutestSpec):
            self._build(job.problem)
        if job.has_users_code:
            words = [*words_of(job.problem), *words_of(job.solver)]
            held.enter_context(self.tracker.tracking(words))

    def load(self, spec: Any, held: ExitStack, *, anew: bool = True) -> Any:
        key = (spec.label, spec.identity) if isinstance(spec, Pickled) else None
        if key in self.copies and not anew:
            return self.copies[key]
        # A pickle is one import. A plug-in's imports must each see the session's values at once.
        importing = self.hook.importing() if isinstance(spec, Pickled) else nullcontext()
        with importing, nullcontext() if is_users(spec) else collector_paused():
            loaded = held.enter_context(in_use(spec))
        # If a module's values could not be set for an earlier run, this raises the error again.
        with self.hook.importing():
            if key:
                self.copies[key] = loaded
            return loaded

    def solver(self, spec: SolverSpec, held: ExitStack, *, anew: bool = True) -> SolverFunction:
        solver: SolverFunction = self.load(spec, held, anew=anew)
        if isinstance(spec, Plugin):
            # A module is imported once, and what it sets then must hold in each of its runs.
            self.after_import = self.after_import or Settings.now()
            self.after_import.restore()
        return solver

    def problem(self, spec: ProblemSpec, held: ExitStack, *, anew: bool = True) -> Problem:
        if isinstance(spec, CutestSpec):
            assert self.built is not None
            return self.built[1]
        if spec.label not in self.checked:
            # A pickled problem is loaded anew each time, so this check does not change the run's.
            with silenced():
                copy = self.load(spec, held)
                check_start(
                    copy, spec.probe, "in this worker", "when it was checked", ON_ANOTHER_HOST
                )
            self.checked.add(spec.label)
        problem: Problem = self.load(spec, held, anew=anew)
        if spec.probe.start and "jax" in sys.modules:
            problem.fg(problem.x0), problem.f(problem.x0)  # JAX compiles each copy on first use
        return problem

    def _build(self, spec: CutestSpec) -> None:
        if self.built is None or self.built[0] != spec:
            self.built = None  # free the last one first
            with collector_paused():
                self.built = spec, spec.load()
