"""What a script or notebook has changed since it imported its modules, carried over to a worker.

A worker imports the user's modules afresh, and so would miss `config.MEMORY = 5`, or JAX's 64-bit
mode. The parent notes these settings, and the worker applies them as it imports each module.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, Self

import numpy as np

from boundbench.support.digest import digest
from boundbench.usercode.dependencies import version_now
from boundbench.usercode.installed import is_users_module
from boundbench.usercode.library_settings import LIBRARIES
from boundbench.usercode.module_state import ModuleState, ValueSetter, state_of

# For each of the user's modules, its spec and the version of its file when it was first seen.
_FIRST_SEEN: dict[str, tuple[object, str]] = {}


@dataclass(frozen=True)
class Session:
    """The state of the user's modules, and the settings of some libraries."""

    modules: dict[str, ModuleState] = field(default_factory=dict)
    libraries: dict[str, Any] = field(default_factory=dict)
    floating_point: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def now(cls) -> Self:
        files = users_modules()
        modules = {name: state_of(sys.modules[name], file) for name, file in files.items()}
        libraries = {
            name: library.read(sys.modules[name])
            for name, library in LIBRARIES.items()
            if sys.modules.get(name)
        }
        return cls(modules, libraries, dict(np.geterr()))


class SessionHook:
    """An import hook that gives each module of a worker the values that it has in `session`."""

    def __init__(self, session: Session) -> None:
        self.session = session
        self.waiting: list[ModuleType] = []
        self.depth = 0
        self.setter = ValueSetter()
        for name, settings in {**session.libraries, "numpy": session.floating_point}.items():
            self.setter.changes[name] = {(): digest(settings)}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        state = self.session.modules.get(name)
        if state is None and name not in self.session.libraries:
            return None
        finders = [finder for finder in sys.meta_path if finder is not self]
        spec = next(filter(None, (each.find_spec(name, path, target) for each in finders)), None)
        if spec is None and state is not None and Path(state.file).is_file():
            spec = spec_from_file_location(name, state.file)
        if spec is not None and (state is None or spec.origin == state.file):
            loader: Any = spec.loader
            loader.exec_module = self._with_session(loader.exec_module)
        return spec

    @contextmanager
    def importing(self) -> Iterator[None]:
        """Set the values when the outermost import ends, as one module may change another."""
        self.depth += 1
        try:
            yield
            while self.depth == 1 and self.waiting:
                # They stay in the list until this succeeds, so that a failure stops later runs too.
                modules = list(self.waiting)
                states = self.session.modules
                self.setter.set_values([(module, states[module.__name__]) for module in modules])
                del self.waiting[: len(modules)]
        finally:
            self.depth -= 1

    def _with_session(self, execute: Callable[[ModuleType], None]) -> Callable[[ModuleType], None]:
        def execute_and_set(module: ModuleType) -> None:
            name = module.__name__
            if name in self.session.libraries:
                execute(module)
                LIBRARIES[name].apply(module, self.session.libraries[name])
            elif name in self.session.modules:
                with self.importing():
                    execute(module)
                    self.waiting.append(module)
            else:
                execute(module)

        return execute_and_set


def users_modules() -> dict[str, str]:
    """The file of each of the user's own modules that this process has imported."""
    loaded = dict(sys.modules)
    tops = {top for top in {name.partition(".")[0] for name in loaded} if is_users_module(top)}
    own = [name for name in loaded if name.partition(".")[0] in tops and is_users_module(name)]
    return {name: file for name in own if (file := _source_file(name, loaded[name]))}


def remember_sources() -> None:
    """Note the version of each module's file, so that a later edit can be pointed out."""
    for name, file in users_modules().items():
        # A reload makes a new spec.
        spec = getattr(sys.modules.get(name), "__spec__", None)
        if name not in _FIRST_SEEN or _FIRST_SEEN[name][0] is not spec:
            _FIRST_SEEN[name] = spec, version_now("file", file, {})


def imported_version(module: str) -> str:
    return _FIRST_SEEN[module][1]


def _source_file(name: str, module: object) -> str | None:
    attributes = getattr(module, "__dict__", {})
    file = attributes.get("__file__")
    importable = name != "__main__" and attributes.get("__name__") == name
    return file if importable and isinstance(file, str) and file.endswith(".py") else None
