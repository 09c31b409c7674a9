"""Fingerprints of users' code and objects, which agree between processes until something changes.

An object that cannot be described gets a new fingerprint each time, so its runs are never reused.
Fingerprints are made before anything runs. bench/reuse.py checks what only running can show.
"""

import ctypes
import dis
import re
import secrets
import sys
from collections.abc import Iterable, Iterator
from functools import cache, partial
from hashlib import sha256
from importlib.machinery import PathFinder, all_suffixes
from importlib.util import find_spec
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from boundbench.support.digest import digest
from boundbench.usercode.installed import is_installed, is_users_module, version_of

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
# Past this, a generator's seed came from the system and not from the user.
_LARGEST_TYPED_SEED = 2**64


class Fingerprint(NamedTuple):
    digest: str
    # Whether it holds a random generator with no seed, whose state is then left out.
    is_unseeded: bool = False
    # Its strings of one word, any of which may name an environment variable.
    words: tuple[str, ...] = ()


def fingerprint_of_imports(source: str, folder: Path | None = None) -> str:
    """Covers the user's own modules that `source` imports, directly or not."""
    return _Files(folder).digest(_imported_names(source))


def fingerprints_of(values: Iterable[object], unknown: str | None = None) -> Iterator[Fingerprint]:
    """Each covers a function's code, and the values that it closes over or reads from its module.

    `unknown` stands for a value that cannot be described, and by default is new each time.
    """
    files = _Files(None)
    for value in values:
        describer = _Describer(files)
        try:
            description = describer.describe(value)
        except Exception:
            description = unknown or secrets.token_hex(12)
        yield Fingerprint(description, describer.is_unseeded, tuple(sorted(describer.words)))


class _Files:
    """Reads each package once, however many files import it."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.read: dict[str, tuple[list[str], set[str]]] = {}
        self.digests: dict[frozenset[str], str] = {}

    def digest(self, names: Iterable[str]) -> str:
        roots = frozenset(name.partition(".")[0] for name in names)
        if roots not in self.digests:
            seen = {"boundbench", "__main__", *sys.builtin_module_names}
            waiting, contents = set(roots), []
            while waiting := waiting - seen:
                seen.add(top := waiting.pop())
                if top not in self.read:
                    self.read[top] = self._read(top)
                contents += self.read[top][0]
                waiting |= self.read[top][1]
            self.digests[roots] = digest(sorted(contents))
        return self.digests[roots]

    def _read(self, top: str) -> tuple[list[str], set[str]]:
        """The hashes of a user's package and what it imports, or an installed one's version."""
        contents, imported = list[str](), set[str]()
        for place in self._places(top):
            if is_installed(place):
                contents += filter(None, [version_of(place)])
                continue
            for file in place.rglob("*") if place.is_dir() else [place]:
                if file.suffix in _code_suffixes() and file.is_file():
                    content = file.read_bytes()
                    contents.append(sha256(content).hexdigest())
                    if file.suffix == ".py":
                        imported.update(_imported_names(content.decode(errors="replace")))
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


def _imported_names(source: str) -> Iterator[str]:
    for line in source.replace("\\\n", " ").splitlines():
        for package, listed in _IMPORT.findall(line) if "import" in line else ():
            names = [package] if package else re.findall(r"(?:^|,)\s*(\w+)", listed)
            yield from names


@cache
def _code_suffixes() -> set[str]:
    return {Path(f"module{suffix}").suffix for suffix in all_suffixes()} - {".pyc"}


class _Describer:
    def __init__(self, files: _Files) -> None:
        self.files = files
        self.is_unseeded = False
        self.words: set[str] = set()
        # Each entry keeps its object alive, so that no id is used twice.
        self.known: dict[int, tuple[object, str]] = {}

    def describe(self, value: Any) -> str:
        if type(value) is str and value.isidentifier():
            self.words.add(value)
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
            return [value.__name__, self._module(value.__name__)]
        if isinstance(value, CodeType):
            # Without its file and line, which change each time that a notebook's cell is run.
            return [value.co_code, value.co_consts, repr((value.co_names, value.co_varnames))]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            if not is_users_module(value.__module__):
                return [value.__module__, value.__qualname__]
            members = {key: item for key, item in vars(value).items() if is_own_member(key, item)}
            return [value.__qualname__, value.__bases__, members]
        if isinstance(value, property):
            return [value.fget]
        if callable(value) or isinstance(value, classmethod):
            if hasattr(value, "__wrapped__") and not is_plain_wrapper(value):
                # Such as a Numba function, whose own state holds a random id.
                return [value.__wrapped__, getattr(value, "targetoptions", None)]
            if isinstance(value, BuiltinFunctionType) and value.__module__:
                return [value.__name__, self._module(value.__module__)]
            if isinstance(value, np.ufunc):
                return [value.__name__]
        if isinstance(value, np.random.Generator) and _is_unseeded(value):
            self.is_unseeded = True
            return []
        if type(value).__module__.startswith("boundbench.") and hasattr(value, "fingerprint"):
            return [value.fingerprint()]
        if isinstance(value, ctypes.CDLL):
            return [value._name]
        try:
            reduced = value.__reduce_ex__(4)
        except (TypeError, ValueError):
            # Such as a lock or a C function. It cannot be sent, so a worker imports its own.
            return [getattr(value, "__name__", None)]
        if isinstance(reduced, str):
            return [reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _function(self, function: FunctionType) -> list[Any]:
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        defaults = function.__defaults__, function.__kwdefaults__
        # Not `__module__`, which functools.wraps overwrites.
        module = function.__globals__.get("__name__") or ""
        if not is_users_module(module):
            return [function.__qualname__, self._module(module), closure]
        names = _operands(function.__code__, "LOAD_GLOBAL", "LOAD_NAME")
        read = {name: function.__globals__[name] for name in names if name in function.__globals__}
        imports = _operands(function.__code__, "IMPORT_NAME")
        imported = [self._module(name or module) for name in imports]  # no name: a relative import
        return [function.__code__, defaults, closure, read, imported, vars(function)]

    def _module(self, name: str) -> str:
        return self.files.digest([name])


def is_plain_wrapper(wrapper: object) -> bool:
    """Whether a wrapper may hold a user's setting, and so must be described whole."""
    return isinstance(wrapper, partial) or is_users_module(type(wrapper).__module__)


def _is_unseeded(generator: np.random.Generator) -> bool:
    entropy = getattr(generator.bit_generator.seed_seq, "entropy", None)
    return isinstance(entropy, int) and entropy >= _LARGEST_TYPED_SEED


def is_own_member(key: str, member: object) -> bool:
    """Whether the class's author wrote this attribute."""
    return not (_BOOKKEEPING.fullmatch(key) or hasattr(member, "__objclass__"))


def _operands(code: CodeType, *operations: str) -> Iterator[str]:
    """The names that `code`, and the functions inside it, pass to these bytecode operations."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in operations)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _operands(inner, *operations)
