"""What a user's code depends on as it runs: modules, packages, files, folders and variables.

Modules and packages are found in `sys.modules`, and files and folders through Python's audit hook.
Python raises no event when a variable is read, so those are found among the code's strings.
"""

import inspect
import os
import platform
import re
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any, NamedTuple

from boundbench.support.cache import cache_folder
from boundbench.support.digest import digest, digest_of_file
from boundbench.usercode.fingerprints import words_in
from boundbench.usercode.installed import HOMES, content_of, is_users_module, place_of
from boundbench.usercode.octave_files import functions_in
from boundbench.usercode.reference import is_plug_in

# The version of a file that changed while it was in use. No later version counts as the same.
UNSTEADY = "unsteady"
ABSENT = "absent"

_CACHES = ("numba", "plug-ins", "problems", "pycutest")
# These list folders only to find modules and packages.
_SEARCHERS = ("importlib._boot", "_frozen_importlib", "importlib.metadata", "importlib_metadata")


class Dependency(NamedTuple):
    version: str
    # `place` is a path, or the name of a variable.
    place: str
    # For a module or a package, a hash of the values that the user's session had set in it.
    values: str = ""


# The keys are names such as "module helper" or "variable TAU", whose first word is the kind.
Dependencies = dict[str, Dependency]


def version_now(name: str, place: str, environment: Mapping[str, str]) -> str:
    kind, path = name.partition(" ")[0], Path(place)
    with suppress(OSError):
        if kind == "version":
            return platform.python_version()
        if kind == "variable":
            return digest(environment.get(place))
        if kind == "package":
            return content_of(path)
        if kind == "functions":
            return digest(functions_in(path))
        if kind == "folder":
            return digest(sorted({each.name for each in path.iterdir()} - {"__pycache__"}))
        if path.is_file():
            return digest_of_file(path)
    return ABSENT


class DependencyTracker:
    """Gathers the dependencies of a whole worker process, since its runs share their imports."""

    def __init__(self, changes: Mapping[str, object]) -> None:
        self.changes = changes
        self.environment = dict(os.environ)
        self.modules: set[str] = set()
        # Python imported these as it started, as it does sitecustomize. No study keeps a copy.
        self.at_start = set(sys.modules)
        self.reported: Dependencies = {}
        self.words: set[str] = set()
        self.octave_folders: Dependencies = {}
        # The name of each path that was used, and its state when that first happened.
        self.paths: dict[str, tuple[str, object]] = {}
        self.used: set[str] = set()
        self.ignored: set[Path] = set()
        self.is_on = self.has_loaded_code = False

    @contextmanager
    def tracking(self, words: Iterable[str]) -> Iterator[None]:
        """Listen during one run. `words` are the strings of the code that was sent for it."""
        if not self.ignored:
            caches = [cache_folder("plug-ins").with_name(part) for part in _CACHES]
            own = str(Path(__file__).parents[1]), *_mapped_files()
            self.ignored = {*caches, *map(Path, ("/proc", "/sys", *HOMES, *own))}
            sys.addaudithook(self._on_event)
        self.words.update(words)
        self.is_on = True
        try:
            yield
        finally:
            self.is_on = False

    def take_new(self) -> Dependencies:
        """The dependencies that were found, or found to be unsteady, since the last call."""
        if not self.ignored:
            return {}
        was_on, self.is_on = self.is_on, False
        new = dict(self.octave_folders)
        # In this order, since a module names its file, and a file's strings may name variables.
        for name, place in [*self._modules(), *self._paths(), *self._variables()]:
            if place in self.paths and self.paths[place][1] != _state(place):
                new[name] = Dependency(UNSTEADY, place)
            elif name not in self.reported:
                kind, _, subject = name.partition(" ")
                values = None if kind == "variable" else self.changes.get(subject)
                version = version_now(name, place, self.environment)
                new[name] = Dependency(version, place, digest(values) if values else "")
        new = {name: item for name, item in new.items() if item != self.reported.get(name)}
        self.reported |= new
        self.is_on = was_on
        return new

    def _modules(self) -> Iterator[tuple[str, str]]:
        yield "version of Python", ""
        names = sys.modules.keys() - self.modules
        self.modules |= names
        for name in sorted(names):
            file = getattr(module := sys.modules.get(name), "__dict__", {}).get("__file__")
            if not is_users_module(name):
                is_package = "." not in name and name not in sys.stdlib_module_names
                if is_package and (place := place_of(name)):
                    yield f"package {name}", str(place)
            # A plug-in's own text is already part of the key of its runs.
            elif isinstance(file, str) and not is_plug_in(module):
                kind = "start-up module" if name in self.at_start else "module"
                self.paths[file] = f"{kind} {name}", self.paths.get(file, ("", _state(file)))[1]
                self.used.add(file)

    def _paths(self) -> Iterator[tuple[str, str]]:
        for file in _mapped_files() if self.has_loaded_code else ():
            self._note("file", file)
        used, self.used, self.has_loaded_code = self.used, set(), False
        for place in used:
            name = self.paths[place][0]
            if place.endswith((".py", ".m")) and name not in self.reported:
                with suppress(OSError):
                    self.words |= words_in(Path(place).read_text("utf-8", "replace"))
            yield name, place

    def _variables(self) -> Iterator[tuple[str, str]]:
        words, self.words = self.words, set()
        # The shell changes `_` with every command.
        return ((f"variable {word}", word) for word in words - {"_"})

    def _on_event(self, event: str, details: tuple[Any, ...]) -> None:
        """This must neither import nor open anything, or it would call itself."""
        if not self.is_on:
            return
        if event == "open":
            is_read = details[2] & os.O_ACCMODE != os.O_WRONLY and not details[2] & os.O_TRUNC
            # A traceback or a warning opens the user's script, only to show a line of it.
            is_shown = str(details[0]).endswith(".py") and "linecache" in _callers()
            # A search for packages tries each entry of sys.path as a zip file.
            is_searched = str(details[0]) in sys.path and not _state(details[0])
            if is_read and not (is_shown or is_searched):
                self._note("file", details[0])
        elif event in ("os.listdir", "os.scandir") and _is_for_the_user():
            self._note("folder", details[0] or ".")
        elif event == "boundbench.functions":
            place, version = details
            self.octave_folders.setdefault(f"functions in {place}", Dependency(version, place))
        elif event in ("tempfile.mkstemp", "tempfile.mkdtemp"):
            self.ignored.add(Path(os.fsdecode(details[0])).absolute())
        elif event in ("import", "ctypes.dlopen", "sqlite3.connect"):
            self.has_loaded_code = True
            self._note("file", details[event == "import"])
        elif event in ("subprocess.Popen", "os.system"):
            with suppress(OSError, TypeError, ValueError):
                given, folder = (details, None) if event == "os.system" else details[1:3]
                words = list(map(os.fsdecode, given))
                for word in (*words, *re.split(r"[\s=<>;|&'\"]+", " ".join(words))):
                    for file in (str(Path(folder or ".", word)), shutil.which(word)):
                        if file and _state(file):
                            self._note("file", file)

    def _note(self, kind: str, given: Any) -> None:
        with suppress(OSError, TypeError, ValueError):
            path = Path(os.fsdecode(given)).absolute()
            # An import opens the bytecode alone, if that is up to date.
            with suppress(ValueError):
                path = Path(source_from_cache(path)) if path.suffix == ".pyc" else path
            is_own = "__pycache__" in path.parts or self.ignored & {path, *path.parents}
            # A pipe or a device cannot be read twice.
            if not is_own and (kind == "folder" or path.is_file() or not path.exists()):
                self.paths.setdefault(str(path), (f"{kind} {path}", _state(path)))
                self.used.add(str(path))


def _state(place: Any) -> object:
    """Any write changes this. It is never compared with a clock."""
    with suppress(OSError, TypeError, ValueError):
        facts = Path(place).stat()
        return facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns
    return None


def _mapped_files() -> set[str]:
    """On Linux, the native libraries in this process, however they were found."""
    with suppress(OSError):
        lines = os.fsdecode(Path("/proc/self/maps").read_bytes()).splitlines()
        return {line[line.index("/") :] for line in lines if "xp " in line and " /" in line}
    return set()


def _callers() -> Iterator[str]:
    """The module of each function that led to the audit hook, from the nearest."""
    frame = inspect.currentframe()
    while frame and (frame := frame.f_back):
        if (module := str(frame.f_globals.get("__name__"))) != __name__:
            yield module


def _is_for_the_user() -> bool:
    """Whether a folder is listed for the user's code, and not for an import or for boundbench."""
    for module in _callers():
        if module.startswith((*_SEARCHERS, "boundbench.")):
            return False
        if module.partition(".")[0] not in sys.stdlib_module_names:
            break
    return True
