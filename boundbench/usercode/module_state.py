"""Reading the values of a user's module in one process, and setting them in another."""

import contextvars
import ctypes
import mmap
import pickle
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from boundbench.errors import InputError, describe_error
from boundbench.usercode.fingerprints import fingerprint_of, is_own_member
from boundbench.usercode.installed import is_users_module
from boundbench.usercode.pickling import pickled

# The names from a module down to a value, as ("Settings", "memory").
AttributePath = tuple[str, ...]

_LARGEST_VALUE = 1 << 26
_LONGEST_PATH = 5
_ABSENT = object()
_MS_ASYNC = 1


class ModuleState(NamedTuple):
    file: str
    pickled: dict[AttributePath, bytes]
    # Values that may hold a setting, and are too large to send or cannot be pickled.
    unsent: list[str]


def state_of(module: ModuleType, file: str) -> ModuleState:
    state = ModuleState(file, {}, [])
    waiting = list(_values_in(module))
    for path, value in waiting:
        if _is_address(value):
            state.unsent.append(".".join(path))
            continue
        try:
            state.pickled[path] = pickled(value, most_bytes=_LARGEST_VALUE)
        except Exception as error:
            if _is_record(value) and len(path) < _LONGEST_PATH:
                # One example is a script's parsed arguments, with an open file among them.
                waiting += [((*path, key), each) for key, each in vars(value).items()]
            elif isinstance(error, OverflowError) or isinstance(
                value, dict | list | contextvars.ContextVar
            ):
                state.unsent.append(".".join(path))
    return state


class ValueSetter:
    """Sets each value that differs from the parent's. Equal values are left as the same objects."""

    def __init__(self) -> None:
        # For each module, the fingerprint of each value that was set.
        self.changes: dict[str, dict[AttributePath, str]] = {}
        # The values of the modules that are done, by their ids. They must not change again.
        self.finished: dict[int, object] = {}

    def set_values(self, modules: list[tuple[ModuleType, ModuleState]]) -> None:
        values = [
            (module, path, content)
            for module, state in modules
            for path, content in state.pickled.items()
        ]
        differing = [each for each in values if not _is_equal(*each)]
        # In place first, since other names may share the object, or be views of its memory.
        for module, path, content in differing:
            self._set(module, path, content, in_place=True)
        # The parent may have bound one of two such names to a new object, and left the other.
        for module, path, content in values if differing else []:
            if not _is_equal(module, path, content):
                self._set(module, path, content, in_place=False)
        for module, path, _ in differing:
            self.changes.setdefault(module.__name__, {})[path] = fingerprint_of(_at(module, path))
        for module, path, _ in values:
            value = _at(module, path)
            self.finished[id(value)] = value

    def _set(
        self, module: ModuleType, path: AttributePath, content: bytes, *, in_place: bool
    ) -> None:
        try:
            own, value = _at(module, path), pickle.loads(content)
            if in_place:
                value = self._merged(own, value, set())
            if value is not own:
                setattr(_at(module, path[:-1]), path[-1], value)
        except Exception as error:
            name = ".".join((module.__name__, *path)).removesuffix(".__code__")
            raise InputError(
                f"a worker process cannot be given your session's {name}: {describe_error(error)}."
                " If its file has changed, reload the module"
            ) from None

    def _merged(self, own: Any, new: Any, seen: set[int]) -> Any:
        """`own`, changed to equal `new` where that can be done, and otherwise `new`."""
        if own is new or type(own) is not type(new):
            return new
        if id(own) in seen:
            return own
        if id(own) in self.finished:
            return own if fingerprint_of(own) == fingerprint_of(new) else new
        if isinstance(own, np.ndarray):
            if (own.shape, own.dtype) != (new.shape, new.dtype) or not own.flags.writeable:
                return new
            own[...] = new
        elif type(own) is dict:
            seen.add(id(own))
            merged = {key: self._merged(own.get(key), each, seen) for key, each in new.items()}
            own.clear()
            own.update(merged)
        elif type(own) is list:
            seen.add(id(own))
            shared = [self._merged(*pair, seen) for pair in zip(own, new, strict=False)]
            own[:] = [*shared, *new[len(shared) :]]
        elif _is_record(own) and not isinstance(own, dict | list | tuple | set):
            seen.add(id(own))
            self._merged(vars(own), vars(new), seen)
        else:
            return new
        return own


def _is_equal(module: ModuleType, path: AttributePath, content: bytes) -> bool:
    own = _at(module, path)
    if own is _ABSENT:
        return False
    with suppress(Exception):
        if pickled(own, most_bytes=_LARGEST_VALUE) == content:
            return True
    try:
        # Equal values may pickle differently, as sets do.
        return fingerprint_of(pickle.loads(content)) == fingerprint_of(own)
    except Exception:
        name = ".".join((module.__name__, *path))
        print(f"A worker cannot be sent {name}, and uses what importing gives.", file=sys.stderr)
        return True


def _at(holder: Any, path: AttributePath) -> Any:
    for key in path:
        # A class's own entry, and not what a descriptor makes of it.
        is_class = isinstance(holder, type)
        holder = vars(holder).get(key, _ABSENT) if is_class else getattr(holder, key, _ABSENT)
    return holder


def _is_record(value: object) -> bool:
    """Whether the object's whole state is in its attributes."""
    if isinstance(value, type | FunctionType | ModuleType) or not hasattr(value, "__dict__"):
        return False
    plain = isinstance(value, Namespace | SimpleNamespace | threading.local)
    return plain or is_users_module(type(value).__module__)


def _values_in(
    holder: Any, path: AttributePath = (), module: str = ""
) -> Iterator[tuple[AttributePath, Any]]:
    """Every value of a module, and of the functions and classes that it defines."""
    module = module or holder.__name__
    for key, value in list(vars(holder).items()):
        here = (*path, key)
        is_submodule = isinstance(value, ModuleType) and value.__name__ == f"{module}.{key}"
        if not key.isidentifier() or is_submodule or key.startswith("__annotat"):
            continue
        if _is_defined_at(value, module, here):
            yield from _code_in(value, here)
            if isinstance(value, FunctionType | type):
                yield from _values_in(value, here, module)
        elif _is_setting(key, value, of_module=not path):
            yield here, value


def _is_defined_at(value: Any, module: str, path: AttributePath) -> bool:
    """Whether it is the function or class of that name, perhaps in a wrapper such as Numba's."""
    if not isinstance(value, FunctionType | type):
        # These wrappers may hold a setting, and so are sent whole.
        is_plain = isinstance(value, partial) or is_users_module(type(value).__module__)
        if is_plain or not callable(value):
            return False
        value = getattr(value, "__dict__", {}).get("__wrapped__")
    named = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    return named == (module, ".".join(path))


def _code_in(function: Any, path: AttributePath) -> Iterator[tuple[AttributePath, Any]]:
    if isinstance(function, FunctionType):
        for part in ("__code__", "__defaults__", "__kwdefaults__"):
            yield (*path, part), getattr(function, part)
    if not isinstance(function, type) and "__wrapped__" in getattr(function, "__dict__", {}):
        yield from _code_in(function.__wrapped__, (*path, "__wrapped__"))


def _is_address(value: object) -> bool:
    """A pointer that is kept as a number, as for ctypes, means nothing in another process."""
    if type(value) is not int or not 2**32 < value < 2**57:
        return False
    # msync fails on a page that is not mapped, and otherwise this call does nothing.
    page = ctypes.c_void_p(value - value % mmap.PAGESIZE)
    return bool(ctypes.CDLL(None).msync(page, ctypes.c_size_t(1), _MS_ASYNC) == 0)


def _is_setting(key: str, value: object, *, of_module: bool) -> bool:
    """Whether a user may have set it, unlike what Python, an Enum or a dataclass adds."""
    if of_module:
        return not key.startswith("__")
    if isinstance(value, FunctionType | staticmethod | classmethod | property):
        return True
    is_special = key.startswith("_") and key.endswith("_")
    return is_own_member(key, value) and not (is_special or hasattr(type(value), "__get__"))
