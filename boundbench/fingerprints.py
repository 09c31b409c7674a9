"""Fingerprints of users' code and objects, which agree between processes until something changes.

Where that cannot be told they differ, so that a run is computed again and never wrongly reused.
"""

import ast
import dis
import secrets
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from hashlib import sha256
from importlib.machinery import PathFinder, all_suffixes
from importlib.util import find_spec
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from boundbench.digest import digest, digest_of_files

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)


def fingerprint_of_imports(source: str, folder: Path | None = None) -> str:
    """Covers the user's own modules that `source` imports, directly or not."""
    return _of_modules(list(_imported_names(source)), folder)


def fingerprint_of_object(value: object) -> str:
    """Covers a function's code, and the values that it closes over or reads from its module."""
    try:
        return _Describer().describe(value)
    except Exception:
        return secrets.token_hex(12)


def is_users_module(name: str | None) -> bool:
    """Whether the loaded module `name` is the user's own, and not part of an installed package."""
    if name in sys.builtin_module_names or (name or "").partition(".")[0] == "boundbench":
        return False
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    return name == "__main__" or file is None or not _is_installed(Path(file))


def _of_modules(names: list[str], folder: Path | None = None) -> str:
    files: set[Path] = set()
    seen = {"boundbench", "__main__", *sys.builtin_module_names}
    while names:
        name = names.pop()
        if name in seen:
            continue
        seen.add(name)
        for file in _files_of(name, folder):
            files.add(file)
            if file.suffix == ".py" and not _is_installed(file):
                names += _imported_names(file.read_bytes())
    return digest_of_files(files)


def _files_of(name: str, folder: Path | None) -> Iterator[Path]:
    """All of a user's package. For an installed one, the file that states its version."""
    top = name.partition(".")[0]
    try:
        spec = (PathFinder.find_spec(top, [str(folder)]) if folder else None) or find_spec(top)
    except (ImportError, ValueError):
        return
    if spec is None:
        return
    single = [spec.origin] if spec.has_location and spec.origin else []
    for place in map(Path, spec.submodule_search_locations or single):
        if _is_installed(place):
            yield from place.parent.glob(f"{top}-*.dist-info/METADATA")
        elif place.is_dir():
            yield from (file for file in place.rglob("*") if file.suffix in _code_suffixes())
        else:
            yield place


def _imported_names(source: str | bytes) -> Iterator[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


@cache
def _code_suffixes() -> set[str]:
    return {Path(f"module{suffix}").suffix for suffix in all_suffixes()} - {".pyc"}


@cache
def _is_installed(path: Path) -> bool:
    homes = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return any(path.is_relative_to(home) for home in homes)


class _Describer:
    def __init__(self) -> None:
        # Each entry keeps its object alive, so that no id is used twice.
        self.known: dict[int, tuple[object, str]] = {}
        self.modules: dict[str, str] = {}

    def describe(self, value: Any) -> str:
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
        if isinstance(value, CodeType):  # without file and line: a notebook's change on every run
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            if not is_users_module(value.__module__):
                return [value.__module__, value.__qualname__]
            members = {key: item for key, item in vars(value).items() if _is_behaviour(key, item)}
            return [value.__qualname__, value.__bases__, members]
        if isinstance(value, property):
            return [value.fget]
        if callable(value) or isinstance(value, classmethod):
            if hasattr(value, "__wrapped__"):  # such as a Numba function, which holds a random id
                return [value.__wrapped__]
            if isinstance(value, BuiltinFunctionType) and value.__module__:
                return [value.__name__, self._module(value.__module__)]
            if isinstance(value, np.ufunc):
                return [value.__name__]
        if type(value).__module__.startswith("boundbench.") and hasattr(value, "fingerprint"):
            return [value.fingerprint()]
        reduced = value.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _function(self, function: FunctionType) -> list[Any]:
        closure = [cell.cell_contents for cell in function.__closure__ or ()]
        defaults = function.__defaults__, function.__kwdefaults__
        if not is_users_module(function.__module__):
            return [function.__qualname__, self._module(function.__module__), closure]
        names = _operands(function.__code__, "LOAD_GLOBAL", "LOAD_NAME")
        read = {name: function.__globals__[name] for name in names if name in function.__globals__}
        package = function.__module__ or ""  # for a relative import
        imports = _operands(function.__code__, "IMPORT_NAME")
        imported = [self._module(name or package) for name in imports]
        return [function.__code__, defaults, closure, read, imported]

    def _module(self, name: str) -> str:
        if name not in self.modules:
            self.modules[name] = _of_modules([name.partition(".")[0]])
        return self.modules[name]


def _is_behaviour(key: str, member: object) -> bool:
    """Python's own bookkeeping on a class, such as `__dict__` and `__firstlineno__`, is not."""
    special = key.startswith(("__", "_abc_"))
    return callable(member) if special else not hasattr(member, "__objclass__")


def _operands(code: CodeType, *operations: str) -> Iterator[str]:
    """The names that `code`, and the functions inside it, pass to these bytecode operations."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in operations)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _operands(inner, *operations)
