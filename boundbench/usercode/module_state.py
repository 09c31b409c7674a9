"""The values in a user's module: noted in one process, and set in another."""

import contextvars
import pickle
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from boundbench.errors import InputError, describe_error
from boundbench.usercode.fingerprints import fingerprints_of, is_behaviour, is_transparent
from boundbench.usercode.installed import is_users_module
from boundbench.usercode.pickling import pickled

# The names from a module down to a value, as ("Settings", "memory").
Route = tuple[str, ...]
# For each value that differed: its fingerprint as it was imported, and as it was set.
Changes = dict[str, tuple[str, str]]

_LARGEST_VALUE = 1 << 26
_LONGEST_ROUTE = 5
_ABSENT = object()


class ModuleState(NamedTuple):
    file: str
    pickled: dict[Route, bytes]
    # Values that may hold a setting, and are too large to send or cannot be pickled.
    unsent: list[str]


def state_of(module: ModuleType, file: str) -> ModuleState:
    state = ModuleState(file, {}, [])
    waiting = list(_values_in(module))
    for route, value in waiting:
        if _is_address(value):
            continue
        try:
            state.pickled[route] = pickled(value, most_bytes=_LARGEST_VALUE)
        except Exception as error:
            if _is_record(value) and len(route) < _LONGEST_ROUTE:
                # Such as parsed arguments with an open file among them.
                waiting += [((*route, key), each) for key, each in vars(value).items()]
            elif isinstance(error, OverflowError) or isinstance(
                value, dict | list | contextvars.ContextVar
            ):
                state.unsent.append(".".join(route))
    return state


class Leveller:
    """Sets each value that differs from the parent's. The others stay the objects that they are."""

    def __init__(self) -> None:
        self.changes: dict[str, Changes] = {}
        # The values of modules that are level already, by their ids. They must not change again.
        self.settled: dict[int, object] = {}

    def level(self, modules: list[tuple[ModuleType, ModuleState]]) -> None:
        values = [
            (module, route, content)
            for module, state in modules
            for route, content in state.pickled.items()
        ]
        differing = [each for each in values if not _is_level(*each)]
        before = [_fingerprint(_at(module, route)) for module, route, _ in differing]
        # In place first, since other names may share the object, or be views of its memory.
        for module, route, content in differing:
            self._set(module, route, content, in_place=True)
        # The parent may have bound one of two such names to a new object, and left the other.
        for module, route, content in values if differing else []:
            if not _is_level(module, route, content):
                self._set(module, route, content, in_place=False)
        for (module, route, _), imported in zip(differing, before, strict=True):
            change = imported, _fingerprint(_at(module, route))
            self.changes.setdefault(module.__name__, {})[".".join(route)] = change
        for module, route, _ in values:
            value = _at(module, route)
            self.settled[id(value)] = value

    def _set(self, module: ModuleType, route: Route, content: bytes, *, in_place: bool) -> None:
        try:
            own, value = _at(module, route), pickle.loads(content)
            if in_place:
                value = self._merged(own, value, set())
            if value is not own:
                setattr(_at(module, route[:-1]), route[-1], value)
        except Exception as error:
            name = ".".join((module.__name__, *route)).removesuffix(".__code__")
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
        if id(own) in self.settled:
            return own if _fingerprint(own) == _fingerprint(new) else new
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


def _is_level(module: ModuleType, route: Route, content: bytes) -> bool:
    own = _at(module, route)
    if own is _ABSENT:
        return False
    with suppress(Exception):
        if pickled(own, most_bytes=_LARGEST_VALUE) == content:
            return True
    try:
        # Equal values may pickle differently, as sets do.
        return len(set(fingerprints_of([pickle.loads(content), own]))) == 1
    except Exception:
        name = ".".join((module.__name__, *route))
        print(f"A worker cannot be sent {name}, and uses what importing gives.", file=sys.stderr)
        return True


def _fingerprint(value: object) -> str:
    return "" if value is _ABSENT else next(fingerprints_of([value], "unknown")).digest


def _at(holder: Any, route: Route) -> Any:
    for key in route:
        # A class's own entry, and not what a descriptor makes of it.
        is_class = isinstance(holder, type)
        holder = vars(holder).get(key, _ABSENT) if is_class else getattr(holder, key, _ABSENT)
    return holder


def _is_record(value: object) -> bool:
    """Whether its attributes are all that there is to it."""
    if isinstance(value, type | FunctionType | ModuleType) or not hasattr(value, "__dict__"):
        return False
    plain = isinstance(value, Namespace | SimpleNamespace | threading.local)
    return plain or is_users_module(type(value).__module__)


def _values_in(holder: Any, route: Route = (), module: str = "") -> Iterator[tuple[Route, Any]]:
    """Every value of a module, and of the functions and classes that it defines."""
    module = module or holder.__name__
    for key, value in list(vars(holder).items()):
        here = (*route, key)
        if not key.isidentifier() or _is_submodule(value, f"{module}.{key}"):
            continue
        if _is_defined_at(value, module, here):
            yield from _code_in(value, here)
            if isinstance(value, FunctionType | type):
                yield from _values_in(value, here, module)
        elif _is_setting(key, value, of_module=not route):
            yield here, value


def _is_submodule(value: object, name: str) -> bool:
    return isinstance(value, ModuleType) and value.__name__ == name


def _is_defined_at(value: Any, module: str, route: Route) -> bool:
    """Whether it is the function or class of that name, perhaps in a wrapper such as Numba's."""
    if not isinstance(value, FunctionType | type):
        if not callable(value) or is_transparent(value):
            return False
        value = getattr(value, "__dict__", {}).get("__wrapped__")
    named = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    return named == (module, ".".join(route))


def _code_in(function: Any, route: Route) -> Iterator[tuple[Route, Any]]:
    if isinstance(function, FunctionType):
        for part in ("__code__", "__defaults__", "__kwdefaults__"):
            yield (*route, part), getattr(function, part)
    if not isinstance(function, type) and "__wrapped__" in getattr(function, "__dict__", {}):
        yield from _code_in(function.__wrapped__, (*route, "__wrapped__"))


def _is_address(value: object) -> bool:
    """A pointer that is kept as a number, as for ctypes, means nothing in another process."""
    if type(value) is not int or not 2**32 < value < 2**57:
        return False
    with suppress(OSError):
        for line in Path("/proc/self/maps").read_text().splitlines():
            first, last = (int(end, 16) for end in line.split()[0].split("-"))
            if first <= value < last:
                return True
    return False


def _is_setting(key: str, value: object, *, of_module: bool) -> bool:
    """What Python, an Enum or a dataclass notes for itself is not."""
    if of_module:
        return not key.startswith("__")
    if isinstance(value, FunctionType | staticmethod | classmethod | property):
        return True
    is_special = key.startswith("_") and key.endswith("_")
    return is_behaviour(key, value) and not (is_special or hasattr(type(value), "__get__"))
