"""Fingerprints of users' code and objects, which agree between processes until something changes.

An object that cannot be described gets a new fingerprint each time, so its runs are never reused.
Fingerprints are made before anything runs. bench/reuse.py checks what only running can show.
"""

import dis
import pickle
import re
import secrets
import sys
from collections.abc import Iterator
from hashlib import sha256
from importlib.machinery import PathFinder, all_suffixes
from importlib.util import find_spec
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from boundbench.support.annotations import annotations_of
from boundbench.support.digest import digest
from boundbench.usercode.installed import is_installed, is_users_module, release_of

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
# A parser would take seconds over a large package. This pattern may find too much, which is safe.
_IMPORT = re.compile(
    r"(?m)(?:^|[;:])[ \t]*(?:from[ \t]+(\w+)[\w.]*[ \t]+import|import[ \t]+([^#;\n]+))"
)
# The attributes that Python and dataclasses add to a class for their own use.
_BOOKKEEPING = re.compile(
    r"_abc_.*|__(module|dict|weakref|doc|annotations|firstlineno|static_attributes|slotnames"
    r"|abstractmethods|orig_bases|parameters|dataclass_\w+|annotat\w+|protocol_attrs)__"
)
_WORD = re.compile(r"""(?<=["'])\w+(?=["'])|(?<=\$)\w+|(?<=\$\{)\w+""")
_CODE_SUFFIXES = {Path(f"module{suffix}").suffix for suffix in all_suffixes()} - {".pyc"}


def words_in(source: str) -> set[str]:
    """The words in Python source that may name an environment variable: "TAU" or $TAU."""
    return set(_WORD.findall(source))


def fingerprint_of_imports(source: str, folder: Path | None = None) -> str:
    """Covers the user's own modules that `source` imports, directly or not."""
    return _Files(folder).digest(*imported_names(source))


def fingerprint_of(value: object, words: set[str] | None = None) -> str:
    """Covers a function's code, and the values that it closes over or reads from its module.

    The words of its strings are added to `words`.
    """
    try:
        return _Describer(set() if words is None else words).describe(value)
    except Exception:
        return secrets.token_hex(12)


class _Files:
    """Reads each package once, however many files import it."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.read: dict[str, tuple[list[str], set[str]]] = {}

    def digest(self, *names: str) -> str:
        seen = {"boundbench", "__main__", *sys.builtin_module_names}
        waiting, contents = {name.partition(".")[0] for name in names}, []
        while waiting := waiting - seen:
            seen.add(top := waiting.pop())
            if top not in self.read:
                self.read[top] = self._read(top)
            contents += self.read[top][0]
            waiting |= self.read[top][1]
        return digest(sorted(contents))

    def _read(self, top: str) -> tuple[list[str], set[str]]:
        """The hashes of a user's package and what it imports, or an installed one's version."""
        contents, imported = list[str](), set[str]()
        for place in self._places(top):
            if is_installed(place):
                contents += release_of(place)
                continue
            for file in place.rglob("*") if place.is_dir() else [place]:
                if file.suffix in _CODE_SUFFIXES and file.is_file():
                    content = file.read_bytes()
                    contents.append(digest(file.name, sha256(content).digest()))
                    if file.suffix == ".py":
                        imported.update(imported_names(content.decode(errors="replace")))
        return contents, imported

    def _places(self, top: str) -> list[Path]:
        try:
            beside = PathFinder.find_spec(top, [str(self.folder)]) if self.folder else None
            # A bare folder of that name gives way to any real module, as it does on import.
            spec = beside if beside and beside.has_location else find_spec(top) or beside
        except (ImportError, ValueError):
            return []
        if spec is None:
            return []
        single = [spec.origin] if spec.has_location and spec.origin else []
        return list(map(Path, spec.submodule_search_locations or single))


def imported_names(source: str) -> Iterator[str]:
    for line in source.replace("\\\n", " ").splitlines():
        for package, listed in _IMPORT.findall(line) if "import" in line else ():
            names = [package] if package else re.findall(r"(?:^|,)\s*(\w+)", listed)
            yield from names


class _Describer:
    def __init__(self, words: set[str]) -> None:
        self.files, self.words = _Files(None), words
        # Each entry keeps its object alive, so that no id is used twice.
        self.known: dict[int, tuple[object, str]] = {}

    def describe(self, value: Any) -> str:
        if type(value) is str:
            self.words |= words_in(repr(value))
        if type(value) in _PLAIN:
            return digest(value)
        if id(value) not in self.known:
            self.known[id(value)] = value, "cycle"
            parts = [self.describe(part) for part in self._parts(value)]
            unordered = isinstance(value, set | frozenset)
            description = digest(type(value).__name__, sorted(parts) if unordered else parts)
            self.known[id(value)] = value, description
        return self.known[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple, set, frozenset):
            return list(value)
        if type(value) is dict:
            return list(value.items())
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return [value.shape, str(value.dtype), sha256(value.tobytes()).digest()]
        if isinstance(value, ModuleType):
            sent = vars(value).items() if _is_sent_whole(value) else ()
            values = {key: each for key, each in sent if not key.startswith("__")}
            return [value.__name__, self.files.digest(value.__name__), values]
        if isinstance(value, CodeType):
            # The code's file and line are left out, as they change whenever a notebook's cell is
            # run.
            names = value.co_names, value.co_varnames, value.co_freevars, value.co_argcount
            return [value.co_code, value.co_exceptiontable, value.co_consts, repr(names)]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            if not is_users_module(value.__module__):
                return [value.__module__, value.__qualname__]
            members = {key: item for key, item in vars(value).items() if is_own_member(key, item)}
            annotations = repr(annotations_of(value))
            return [value.__qualname__, type(value), value.__bases__, members, annotations]
        if isinstance(value, property):
            return [value.fget, value.fset, value.fdel]
        if isinstance(value, BuiltinFunctionType) and value.__module__:
            return [value.__name__, self.files.digest(value.__module__)]
        if type(value).__module__.startswith("boundbench.") and hasattr(value, "fingerprint"):
            return [value.fingerprint()]
        if type(value).__module__.startswith("numba.core.types"):
            return [str(value)]
        if type(value).__module__.startswith("numba.") and hasattr(value, "_reduce_states"):
            # What Numba pickles, without the random id that it gives each function.
            return [value._reduce_states() | {"uuid": None}]
        # A wrapper may be pickled as a mere name, as that of functools.cache is.
        return [getattr(value, "__wrapped__", None) if callable(value) else None, *_reduced(value)]

    def _function(self, function: FunctionType) -> list[Any]:
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        defaults = function.__defaults__, function.__kwdefaults__
        # Not `__module__`, which functools.wraps overwrites.
        module = function.__globals__.get("__name__") or ""
        if not is_users_module(module):
            return [function.__qualname__, self.files.digest(module), closure, defaults]
        names = _operands(function.__code__, "LOAD_GLOBAL", "LOAD_NAME")
        read = {name: function.__globals__[name] for name in names if name in function.__globals__}
        imports = _operands(function.__code__, "IMPORT_NAME")
        imported = self.files.digest(*(name or module for name in imports))  # no name: relative
        return [function.__code__, defaults, closure, read, imported, vars(function)]


def _is_sent_whole(module: ModuleType) -> bool:
    """Whether cloudpickle sends the module's values, so that no worker imports it."""
    whole = tuple(f"{name}." for name in cloudpickle.list_registry_pickle_by_value())
    return module.__name__ not in sys.modules or f"{module.__name__}.".startswith(whole)


def _reduced(value: Any) -> list[Any]:
    """What is sent of `value` when it is pickled."""
    reduce = cloudpickle.Pickler.dispatch_table.get(type(value))
    try:
        reduced = reduce(value) if reduce else value.__reduce_ex__(4)
    except (TypeError, ValueError, pickle.PicklingError):
        # A lock or a C function cannot be sent, so a worker imports its own.
        return []
    parts = [reduced] if isinstance(reduced, str) else reduced
    return [list(part) if isinstance(part, Iterator) else part for part in parts]


def is_own_member(key: str, member: object) -> bool:
    """Whether the class's author wrote this attribute."""
    return not (_BOOKKEEPING.fullmatch(key) or hasattr(member, "__objclass__"))


def _operands(code: CodeType, *operations: str) -> Iterator[str]:
    """The names that `code`, and the functions inside it, pass to these bytecode operations."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in operations)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _operands(inner, *operations)
