"""What can be learnt of a solver or a problem before it runs: its options, its name, its files."""

import sys
import traceback
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import partial
from importlib import import_module
from importlib.util import decode_source
from numbers import Real
from pathlib import Path
from time import monotonic
from typing import Any

from boundbench.bench.specs import PluginProblem, ProblemSpec, SolverSpec
from boundbench.bench.workers.messages import Call, Inspection, process_for
from boundbench.bench.workers.worker import CancelledError, Worker
from boundbench.errors import InputError
from boundbench.solver_names import SOLVERS
from boundbench.solvers.builtin import BuiltinSolver, builtin_solver
from boundbench.solvers.octave.plugin import OctavePlugin
from boundbench.solvers.plugins import Plugin, is_gradient_method
from boundbench.support.annotations import signature_of
from boundbench.support.spelling import join_spelling, split_spelling, value_of
from boundbench.usercode.copies import Snapshots
from boundbench.usercode.dependencies import Dependencies, Dependency, DependencyTracker
from boundbench.usercode.pickling import Pickled
from boundbench.usercode.reference import UserCode
from boundbench.usercode.session import Session, SessionHook, users_modules

_IMPORT_SECONDS = 60.0
_LONGEST_VALUE = 60


@dataclass(frozen=True)
class Description:
    # `options` has every option as text, including those at their defaults.
    options: dict[str, str] = field(default_factory=dict)
    # A command names it by its `code`, or as the built-in solver `name`, with the options `texts`.
    code: UserCode | None = None
    name: str = ""
    texts: Mapping[str, str] = field(default_factory=dict)
    # Its own files and modules, which no worker reports, since they are sent to it.
    dependencies: Dependencies = field(default_factory=dict)
    # Why no command can name it, as the end of a sentence.
    obstacle: str = ""


@dataclass
class Describer:
    """`worker` has inspected the plug-ins. `imports_afresh` costs a process for each module."""

    worker: Worker
    session: Session
    snapshots: Snapshots
    imports_afresh: bool
    imported: dict[str, Dependencies | None] = field(default_factory=dict)
    files: dict[UserCode, Dependencies] = field(default_factory=dict)

    def describe_solver(self, spec: SolverSpec) -> Description:
        if isinstance(spec, BuiltinSolver):
            texts = _changed_fields(spec.options) or {}
            # In a sweep, one solver is typed with a default value. It keeps that name.
            with suppress(InputError):
                if builtin_solver(spec.label) == spec:
                    texts = dict(split_spelling(spec.label)[1])
            return Description(options_of(spec.options), name=spec.name, texts=texts)
        if isinstance(spec, OctavePlugin):
            self.snapshots.read_octave_folder(home := spec.code.folders[0])
            own = {f"functions in {home}": Dependency(spec.code.version, str(home))}
            given = {key: _text_of(text) for key, text in spec.texts.items()}
            return Description(given, spec.code, texts=spec.texts, dependencies=own)
        if isinstance(spec, Plugin):
            options = self._ask(spec, Call(_options_of_plugin, (spec,))) or {}
            own = self._files_of(spec.code, spec)
            return Description(options, spec.code, texts=spec.texts, dependencies=own)
        return self._describe_object(spec)

    def describe_problem(self, spec: ProblemSpec) -> Description:
        if isinstance(spec, PluginProblem):
            return Description(code=spec.code, dependencies=self._files_of(spec.code, spec.code))
        if isinstance(spec, Pickled):
            return Description(dependencies=self._import(spec.module) or {})
        return Description()

    def _describe_object(self, spec: Pickled) -> Description:
        """A solver that was given as an object can be named if its module has it by its name."""
        solver = spec.original
        named: object
        if is_gradient_method(solver):
            named, texts = type(solver), _changed_fields(solver)
        elif type(solver) is partial:
            named, texts = solver.func, None if solver.args else _typed(solver.keywords)
        else:
            named, texts = solver, {}
        module, name = (str(getattr(named, key, "")) for key in ("__module__", "__name__"))
        found = self._import(spec.module)
        known = partial(Description, options_of(solver), dependencies=found or {})
        built_in = {f"boundbench.solvers.{place}": each for each, place in SOLVERS.items()}
        if texts is None:
            return known(obstacle="has an option that cannot be typed")
        if f"{module}:{name}" in built_in:
            return known(name=built_in[f"{module}:{name}"], texts=texts)
        if module not in self.session.modules:
            return known(obstacle="is an object of a script, a notebook or a library")
        if getattr(sys.modules[module], name, None) is not named:
            return known(obstacle=f"has no name of its own in the module {module}")
        if not self.imports_afresh:
            return known(obstacle="was passed to benchmark() without out=, so no file was kept")
        if found is None or f"module {module}" not in found:
            return known(obstacle=f"is in the module {module}, whose file does not give it again")
        file = Path(self.session.modules[module].file)
        if "." in module or file.stem != module:
            return known(UserCode(name, module, ()), texts=texts)
        return known(UserCode(name, module, (file.parent,), file), texts=texts)

    def _ask(self, subject: Plugin | UserCode, call: Call) -> Any:
        """In the process that has imported `subject` already."""
        return self.worker.processes[process_for(Inspection(subject, 0))].ask(call).value

    def _files_of(self, code: UserCode, subject: Plugin | UserCode) -> Dependencies:
        if code not in self.files:
            self.files[code] = own = {}
            for file in _files_named(code):
                version = self.snapshots.read(file)
                if file == code.file and not _has_text(self.snapshots.files.get(version), code):
                    version = ""
                own[f"file {file}"] = Dependency(version, str(file))
            for place in self._ask(subject, Call(_module_files, ())) or ():
                self.snapshots.read(Path(place))
        return self.files[code]

    def _import(self, module: str) -> Dependencies | None:
        """What importing one of the session's modules depends on, or None if that is not known."""
        if self.imports_afresh and module in self.session.modules and module not in self.imported:
            self.imported[module] = None
            deadline = monotonic() + _IMPORT_SECONDS
            worker = Worker(self.session, lambda _: None, lambda: monotonic() > deadline)
            with worker, suppress(CancelledError):
                if not _is_being_imported(module):
                    self.imported[module] = worker.ask(Call(_import_tracked, (module,))).value
            self.snapshots.read_all(self.imported[module] or {})
        return self.imported.get(module)


def options_of(solver: Any) -> dict[str, str]:
    """The fields of a method, or the further parameters of a function, with their values."""
    if is_gradient_method(solver) or not callable(solver):
        values = {each.name: getattr(solver, each.name) for each in fields(solver) if each.init}
    else:
        values = {}
        with suppress(TypeError, ValueError):
            further = list(signature_of(solver).parameters.values())[2:]
            values = {each.name: each.default for each in further if each.default is not each.empty}
        values |= solver.keywords if isinstance(solver, partial) else {}
    return {key: _text_of(value) for key, value in values.items()}


def is_absolute(text: str) -> bool:
    return text.startswith(("/", "~/"))


def _text_of(value: Any) -> str:
    """A value that a paper could print. Of any other, and of a path, only a name."""
    if isinstance(value, str | Path):
        return Path(value).name if is_absolute(str(value)) else str(value)
    if value is None or isinstance(value, Real):
        return str(value)
    if isinstance(value, tuple | list) and len(value) < _LONGEST_VALUE:
        text = f"({', '.join(map(_text_of, value))})"
        return text if len(text) <= _LONGEST_VALUE else f"<{type(value).__name__}>"
    return str(getattr(value, "__name__", f"<{type(value).__name__}>"))


def _typed(values: Mapping[str, Any]) -> dict[str, str] | None:
    """The options as a command takes them, or None if it would read other values."""
    texts = {key: str(value) for key, value in values.items()}
    with suppress(InputError):
        is_whole = dict(split_spelling(join_spelling("", texts))[1]) == texts
        if is_whole and all(
            isinstance(value, Real | str) and value_of(texts[key]) == value
            for key, value in values.items()
        ):
            return texts
    return None


def _changed_fields(method: Any) -> dict[str, str] | None:
    values = [(each, getattr(method, each.name)) for each in fields(method) if each.init]
    return _typed(
        {
            each.name: value
            for each, value in values
            if value is not each.default
            and not (isinstance(value, Real | str | tuple) and value == each.default)
        }
    )


def _files_named(code: UserCode) -> list[Path]:
    """The plug-in's file, and those that make its folders a package."""
    if code.file is None:
        return []
    packages = code.file.parents[: code.module.count(".")]
    return [code.file, *(folder / "__init__.py" for folder in packages)]


def _has_text(content: bytes | None, code: UserCode) -> bool:
    with suppress(SyntaxError, UnicodeError):
        return content is not None and decode_source(content) == code.source
    return False


def _is_being_imported(module: str) -> bool:
    """If so, importing it in a worker would start the experiment again."""
    return any(
        frame.f_code.co_name == "<module>" and frame.f_globals.get("__name__") == module
        for frame, _ in traceback.walk_stack(None)
    )


# The rest runs in a worker.


def _options_of_plugin(plugin: Plugin) -> dict[str, str]:
    with plugin.in_use() as solver:
        return options_of(solver)


def _module_files() -> list[str]:
    return list(users_modules().values())


def _import_tracked(module: str) -> Dependencies:
    hook = next(finder for finder in sys.meta_path if isinstance(finder, SessionHook))
    tracker = DependencyTracker(hook.setter.changes)
    with tracker.tracking(()):
        import_module(module)
    return tracker.take_new()
