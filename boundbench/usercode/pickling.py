"""A user's function or problem, pickled for a worker."""

import ctypes
import math
import pickle
import sys
from contextlib import ExitStack
from dataclasses import dataclass, field
from io import BytesIO
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, ForwardRef

import cloudpickle

from boundbench.errors import InputError
from boundbench.support.annotations import annotations_of
from boundbench.support.digest import digest
from boundbench.usercode.fingerprints import fingerprint_of
from boundbench.usercode.installed import is_users_module
from boundbench.usercode.probes import Probe


@dataclass(frozen=True)
class Pickled:
    """A user's function or problem, pickled. Each run unpickles a fresh copy."""

    label: str
    pickled: bytes = field(repr=False)
    identity: str
    module: str = ""
    words: tuple[str, ...] = ()
    probe: Probe = Probe()  # noqa: RUF009
    # The object itself, in the user's own process alone.
    original: Any = field(default=None, repr=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"original": None}

    def settings(self) -> dict[str, Any]:
        return {}

    def fingerprint(self) -> str:
        return digest(self.identity, self.probe.digest)

    def load(self) -> Any:
        return pickle.loads(self.pickled)


def pickle_for_worker(label: str, value: object, holders: list[object]) -> Pickled:
    """The modules of `holders` are pickled by value if possible, as a worker may not find them."""
    names = {getattr(getattr(item, "func", item), "__module__", None) for item in holders}
    own = {str(name) for name in names if name in sys.modules and is_users_module(name)}
    for by_value in (own - set(cloudpickle.list_registry_pickle_by_value()), set[str]()):
        with ExitStack() as registered:
            for module in (sys.modules[name] for name in by_value):
                cloudpickle.register_pickle_by_value(module)
                registered.callback(cloudpickle.unregister_pickle_by_value, module)
            try:
                content = pickled(value, keeps_files=True)
            except Exception as error:
                cause = error
                continue
            words: set[str] = set()
            identity = fingerprint_of(value, words)
        home = min(own, default="")
        return Pickled(label, content, identity, home, tuple(sorted(words)), original=value)
    raise InputError(
        f"{label} cannot be sent to a worker process: {cause}. Define it in a module and import it"
    )


def pickled(value: object, *, keeps_files: bool = False, most_bytes: float = math.inf) -> bytes:
    """`keeps_files` keeps the name of each function's file, which a traceback needs."""
    file = _Bounded()
    file.most_bytes = most_bytes
    pickler = _Pickler(file)
    pickler.keeps_files = keeps_files
    pickler.dump(value)
    return file.getvalue()


class _Bounded(BytesIO):
    most_bytes = math.inf

    def write(self, content: Any) -> int:
        if self.tell() + memoryview(content).nbytes > self.most_bytes:
            raise OverflowError
        return super().write(content)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    keeps_files = False

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, CodeType) and self.keeps_files and Path(value.co_filename).is_file():
            return _unpickled_code, (cloudpickle.dumps(value), value.co_filename)
        if isinstance(value, ForwardRef):
            return ForwardRef, (value.__forward_arg__,)
        try:
            reduced = super().reducer_override(value)
        except (NameError, AttributeError):
            if not isinstance(value, FunctionType):
                raise
            # cloudpickle evaluates the annotations, whose names may be for type checkers alone.
            reduced = super().reducer_override(_with_annotations_as_text(value))
        # These would pickle, and then fail to unpickle or point to nothing.
        is_made_type = reduced is not NotImplemented and _is_of_ctypes(value)
        if is_made_type or isinstance(value, ctypes.CDLL):
            raise pickle.PicklingError("it holds a library or a type of ctypes")
        return reduced


def _with_annotations_as_text(function: FunctionType) -> FunctionType:
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    for name in ("name", "qualname", "module", "doc", "dict", "defaults", "kwdefaults"):
        setattr(copy, f"__{name}__", getattr(function, f"__{name}__"))
    copy.__annotations__ = annotations_of(function)
    return copy


def _is_of_ctypes(value: object) -> bool:
    return isinstance(value, type) and any(base.__module__ == "_ctypes" for base in value.__mro__)


def _unpickled_code(pickled: bytes, file: str) -> CodeType:
    return _in_file(pickle.loads(pickled), file)


def _in_file(code: CodeType, file: str) -> CodeType:
    inner = (
        _in_file(each, file) if isinstance(each, CodeType) else each for each in code.co_consts
    )
    return code.replace(co_filename=file, co_consts=tuple(inner))
