"""What a user's code depends on as it runs: modules, packages, files, folders and variables.

Modules and packages are found in `sys.modules`, and files and folders through Python's audit hook.
Python raises no event when a variable is read, so those are found among the code's strings.
"""

import inspect
import json
import os
import re
import shutil
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from hashlib import file_digest
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

import boundbench
from boundbench.support.cache import cache_folder
from boundbench.support.digest import digest
from boundbench.usercode.installed import is_under_python, is_users_module, place_of, version_of
from boundbench.usercode.module_state import Changes
from boundbench.usercode.reference import is_plug_in

ABSENT = "absent"

# A larger file is known by its size and date, and not by its content.
_LARGEST_READ = 1 << 26
_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/share/", "/usr/lib/", "/lib/")
_QUOTED_WORD = re.compile(r"""["'](\w+)(?=["'])""")
_USUAL_VARIABLE = re.compile(r"[A-Z][A-Z0-9_]*")


class Dependency(NamedTuple):
    version: str
    # A path, or the name of a variable.
    place: str
    # For a module, the values that the user's session had changed in it, as JSON of `Changes`.
    values: str = ""


# By names such as "module helper" or "variable TAU", whose first word is the kind.
Dependencies = dict[str, Dependency]


def version_now(name: str, place: str, environment: Mapping[str, str]) -> str:
    kind, path = name.partition(" ")[0], Path(place)
    if kind == "variable":
        return digest(environment[place]) if place in environment else ABSENT
    if kind == "package":
        return version_of(path) or ABSENT
    try:
        if kind == "folder":
            # Python and editors add these as they please.
            names = (each.name for each in path.iterdir())
            return digest(sorted(n for n in names if not n.startswith((".", "__pycache__"))))
        facts = path.stat()
        if facts.st_size > _LARGEST_READ or not path.is_file():
            return digest(facts.st_size, facts.st_mtime_ns)
        with path.open("rb") as file:
            return file_digest(file, "sha256").hexdigest()[:24]
    except OSError:
        return ABSENT


def same_values(before: Dependency, now: Dependency) -> bool:
    """Whether the session set the same values. One that differs at every import is passed over."""
    old, new = (json.loads(each.values or "{}") for each in (before, now))
    return old.keys() == new.keys() and all(
        old[name][0] != new[name][0] or old[name][1] == new[name][1] for name in old
    )


def words_in(source: str) -> set[str]:
    """The strings in Python source that are one word, and so may name a variable."""
    return set(_QUOTED_WORD.findall(source))


class DependencyTracker:
    """Gathers the dependencies of a whole worker process, since its runs share their imports."""

    def __init__(self, changes: Mapping[str, Changes]) -> None:
        self.changes = changes
        self.environment = dict(os.environ)
        # The modules that boundbench itself needs say nothing of a user's code, except NumPy.
        self.modules = set(sys.modules) - {"numpy"}
        self.reported: set[str] = set()
        self.words: set[str] = set()
        # The paths that were opened or listed, and whether each existed at that time.
        self.files: dict[str, bool] = {}
        self.folders: dict[str, bool] = {}
        self.ignored: tuple[str, ...] = ()
        self.since = 0.0
        self.is_on = self.has_hook = False

    @contextmanager
    def tracking(self, words: Iterable[str]) -> Iterator[None]:
        """Listen during one run. `words` are the strings of the code that was sent for it."""
        if not self.has_hook:
            own = cache_folder("plug-ins").parent, Path(boundbench.__file__).parent
            self.ignored = (*_SYSTEM_FOLDERS, *(f"{folder}/" for folder in own))
            sys.addaudithook(self._on_event)
            self.has_hook = True
        self.words.update(words)
        # A little earlier than now, since file systems keep a coarser clock.
        self.since, self.is_on = time.time() - 0.01, True
        try:
            yield
        finally:
            self.is_on = False

    def take_new(self) -> Dependencies:
        """The dependencies that were found since the last call."""
        if not self.has_hook:
            return {}
        was_on, self.is_on = self.is_on, False
        # Modules come first: finding one adds its strings, and withdraws its file.
        places = dict([*self._modules(), *self._files(), *self._folders(), *self._variables()])
        new = {}
        for name, place in places.items():
            if name not in self.reported:
                changes = self.changes.get(name.removeprefix("module "))
                version = version_now(name, place, self.environment)
                new[name] = Dependency(version, place, json.dumps(changes) if changes else "")
        self.reported.update(new)
        self.is_on = was_on
        return new

    def _modules(self) -> Iterator[tuple[str, str]]:
        names = sys.modules.keys() - self.modules
        self.modules |= names
        for name in names:
            file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
            if isinstance(file, str) and is_users_module(name):
                self.files.pop(file, None)
                # A plug-in's own text is already part of the key of its runs.
                if not is_plug_in(sys.modules[name]):
                    yield f"module {name}", file
                    if file.endswith(".py"):
                        with suppress(OSError):
                            self.words |= words_in(Path(file).read_text("utf-8", "replace"))
            elif "." not in name and (place := place_of(name)) and version_of(place):
                yield f"package {name}", str(place)

    def _files(self) -> Iterator[tuple[str, str]]:
        files, self.files = self.files, {}
        for place, existed in files.items():
            path = Path(place)
            with suppress(OSError):
                # A file that was written during the run is its output, and not its input.
                is_input = path.is_file() and path.stat().st_mtime < self.since
                if is_input or not (existed or path.exists()):
                    yield f"file {place}", place

    def _folders(self) -> Iterator[tuple[str, str]]:
        folders, self.folders = self.folders, {}
        for place, existed in folders.items():
            # One that is gone by now was a temporary folder of the run.
            with suppress(OSError):
                if not existed or Path(place).is_dir():
                    yield f"folder {place}", place

    def _variables(self) -> Iterator[tuple[str, str]]:
        words, self.words = self.words, set()
        for word in words:
            # The shell changes `_` with every command.
            if _USUAL_VARIABLE.fullmatch(word) or (word in self.environment and word != "_"):
                yield f"variable {word}", word

    def _on_event(self, event: str, details: tuple[Any, ...]) -> None:
        if not self.is_on:
            return
        if event == "open":
            # A traceback opens a script through tokenize, only to show its lines.
            is_read = details[2] & os.O_ACCMODE != os.O_WRONLY
            if is_read and next(_callers(inspect.currentframe()), "") != "tokenize":
                self._note(self.files, details[0])
        elif event in ("os.listdir", "os.scandir"):
            if _is_for_the_user(_callers(inspect.currentframe())):
                self._note(self.folders, details[0] or ".")
        elif event == "ctypes.dlopen" and os.sep in str(details[0]):
            self._note(self.files, details[0])
        elif event == "subprocess.Popen":
            with suppress(OSError, TypeError, ValueError):
                for word in (shutil.which(details[0]), *details[1]):
                    if word and Path(os.fsdecode(word)).is_file():
                        self._note(self.files, word)

    def _note(self, paths: dict[str, bool], given: Any) -> None:
        with suppress(OSError, TypeError, ValueError):
            path = Path(os.fsdecode(given)).absolute()
            # An import opens an entry of sys.path that may be a zip file.
            is_import = "__pycache__" in path.parts or (
                paths is self.files and str(path) in sys.path
            )
            if not (is_import or is_under_python(path) or f"{path}/".startswith(self.ignored)):
                paths.setdefault(str(path), path.exists())


def _callers(frame: FrameType | None) -> Iterator[str]:
    """The top-level package of each function that led to `frame`, from the nearest."""
    while frame and (frame := frame.f_back):
        yield str(frame.f_globals.get("__name__")).partition(".")[0]


def _is_for_the_user(callers: Iterator[str]) -> bool:
    """Whether a folder is listed for the user's code, and not for an import or for boundbench."""
    for package in callers:
        if "importlib" in package or package in ("pkgutil", "boundbench"):
            return False
        if package not in sys.stdlib_module_names:
            return True
    return False
