"""What a user's code loads as it runs: modules, packages, files and environment variables."""

import json
import os
import shutil
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import wraps
from hashlib import file_digest
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

from boundbench.support.cache import cache_folder
from boundbench.support.digest import digest
from boundbench.usercode.installed import is_under_python, is_users_module, place_of, version_of
from boundbench.usercode.module_state import Changes
from boundbench.usercode.reference import is_plug_in

ABSENT = "absent"

# Past this, a file is known by its size and date.
_LARGEST_READ = 1 << 26
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", "/usr/lib/", "/lib/")
# A line that reads more variables than this copies the whole environment.
_MOST_VARIABLES_A_LINE = 8
_TESTS_FOR_FILES = (os.path, "exists"), (os.path, "isfile"), (Path, "exists"), (Path, "is_file")
_LOOK_UPS = ("get", "getenv", "__contains__")


class Item(NamedTuple):
    """One thing that was loaded. Its name, such as "module helper", holds wherever it lies."""

    version: str
    # A path, or the name of a variable.
    place: str
    # Of a module: the values that the parent's session had changed, as JSON of their `Changes`.
    values: str = ""


Loaded = dict[str, Item]


def version_now(name: str, item: Item, environment: Mapping[str, str]) -> str:
    kind = name.partition(" ")[0]
    if kind == "variable":
        return digest(environment[item.place]) if item.place in environment else ABSENT
    if kind == "package":
        return version_of(Path(item.place)) or ABSENT
    try:
        path = Path(item.place)
        facts = path.stat()
        if facts.st_size > _LARGEST_READ or not path.is_file():
            return digest(facts.st_size, facts.st_mtime_ns)
        with path.open("rb") as file:
            return file_digest(file, "sha256").hexdigest()[:24]
    except OSError:
        return ABSENT


def same_values(before: Item, now: Item) -> bool:
    """Whether the session set the same values, apart from those that each import makes anew."""
    old, new = (json.loads(item.values or "{}") for item in (before, now))
    return old.keys() == new.keys() and all(
        old[name][0] != new[name][0] or old[name][1] == new[name][1] for name in old
    )


class Tracker:
    """Follows one worker process. A module is imported once, and may serve every later run."""

    def __init__(self, changes: Mapping[str, Changes]) -> None:
        self.changes = changes
        self.environment = dict(os.environ)
        # What boundbench itself needs says nothing of a user's code, save for NumPy.
        self.modules = set(sys.modules) - {"numpy"}
        self.told: set[str] = set()
        self.read: dict[str, bool] = {}
        self.variables: dict[tuple[str, int], set[str]] = defaultdict(set)
        self.since = 0.0
        self.is_on = self.has_hooks = False

    @contextmanager
    def tracking(self) -> Iterator[None]:
        if not self.has_hooks:
            self._add_hooks()
        # File systems keep a coarser clock.
        self.since, self.is_on = time.time() - 0.01, True
        try:
            yield
        finally:
            self.is_on = False

    def news(self) -> Loaded:
        """What has been loaded since the last call."""
        if not self.has_hooks:
            return {}
        was_on, self.is_on = self.is_on, False
        places = dict([*self._new_modules(), *self._new_files(), *self._new_variables()])
        news = {
            name: self._item(name, place) for name, place in places.items() if name not in self.told
        }
        self.told.update(news)
        self.is_on = was_on
        return news

    def _item(self, name: str, place: str) -> Item:
        changes = self.changes.get(name.removeprefix("module "))
        version = version_now(name, Item("", place), self.environment)
        return Item(version, place, json.dumps(changes) if changes else "")

    def _new_modules(self) -> Iterator[tuple[str, str]]:
        names = sys.modules.keys() - self.modules
        self.modules |= names
        for name in names:
            file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
            if isinstance(file, str) and is_users_module(name):
                self.read.pop(file, None)
                if not is_plug_in(sys.modules[name]):  # whose text is in the key of its runs
                    yield f"module {name}", file
            elif "." not in name and (place := place_of(name)) and version_of(place):
                yield f"package {name}", str(place)

    def _new_files(self) -> Iterator[tuple[str, str]]:
        read, self.read = self.read, {}
        for place, was_there in read.items():
            path = Path(place)
            with suppress(OSError):
                # What a run writes, or has a program write, is its output and not its input.
                is_input = path.is_file() and path.stat().st_mtime < self.since
                if is_input or not (was_there or path.exists()):
                    yield f"file {place}", place

    def _new_variables(self) -> Iterator[tuple[str, str]]:
        for names in self.variables.values():
            if len(names) <= _MOST_VARIABLES_A_LINE:
                yield from ((f"variable {name}", name) for name in names)

    def _add_hooks(self) -> None:
        self.has_hooks = True
        own = cache_folder("plug-ins").parent, Path(__file__).parents[1]
        self.ignored = (*_SYSTEM, *(f"{folder}/" for folder in own))
        sys.addaudithook(self._hear)
        look_up = type(os.environ).__getitem__

        def noting(environment: Any, name: Any) -> Any:
            if self.is_on and isinstance(name, str):
                self._note_variable(name, sys._getframe(1))
            return look_up(environment, name)

        type(os.environ).__getitem__ = noting  # type: ignore[method-assign]
        # No event is raised for these, and a file that is missing today may be read tomorrow.
        for holder, name in _TESTS_FOR_FILES:
            setattr(holder, name, self._noting_absence(getattr(holder, name)))

    def _noting_absence(self, test: Callable[..., bool]) -> Callable[..., bool]:
        @wraps(test)
        def noting(*given: Any, **keywords: Any) -> bool:
            found = test(*given, **keywords)
            if self.is_on and given and not found and _is_users(sys._getframe(1)):
                self._note_file(given[0])
            return found

        return noting

    def _note_variable(self, name: str, frame: FrameType) -> None:
        """Libraries read many that matter little, such as the terminal's width."""
        while frame.f_code.co_name in _LOOK_UPS and frame.f_back and not _is_users(frame):
            frame = frame.f_back
        if _is_users(frame):
            self.variables[frame.f_code.co_filename, frame.f_lineno].add(name)

    def _hear(self, event: str, details: tuple[Any, ...]) -> None:
        if event == "open":
            caller = sys._getframe().f_back
            # A traceback reads a script for its lines alone.
            is_source = caller is not None and caller.f_globals.get("__name__") == "tokenize"
            if self.is_on and not is_source and details[2] & os.O_ACCMODE != os.O_WRONLY:
                self._note_file(details[0])
        elif event == "ctypes.dlopen":
            if self.is_on and os.sep in str(details[0]):
                self._note_file(details[0])
        elif event == "subprocess.Popen" and self.is_on:
            with suppress(OSError, TypeError, ValueError):
                for word in (shutil.which(details[0]), *details[1]):
                    if word and Path(os.fsdecode(word)).is_file():
                        self._note_file(word)

    def _note_file(self, given: Any) -> None:
        with suppress(OSError, TypeError, ValueError):
            path = Path(os.fsdecode(given)).absolute()
            is_import = "__pycache__" in path.parts or str(path) in sys.path
            if not (is_import or is_under_python(path) or str(path).startswith(self.ignored)):
                self.read.setdefault(str(path), path.exists())


def _is_users(frame: FrameType) -> bool:
    return is_users_module(frame.f_globals.get("__name__"))
