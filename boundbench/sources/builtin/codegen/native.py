"""Compile LLVM's text for this processor, and load the machine code, through llvmlite."""

import threading
from functools import cache, lru_cache
from typing import Any

from boundbench.support.digest import digest
from boundbench.support.jit import processor

# `KERNEL` is the name that a kernel has in its own source.
KERNEL = "@kernel"

_lock = threading.Lock()
_addresses: dict[str, int] = {}


@lru_cache(maxsize=512)
def compile_kernel(source: str) -> tuple[str, bytes]:
    """A name that no other source has, and an object file that defines it."""
    name = f"kernel_{digest(source)}"
    machine = _target_machine()
    module = _llvm().parse_assembly(source.replace(KERNEL, f"@{name}"))
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    module.verify()
    return name, machine.emit_object(module)


def load_kernel(name: str, machine_code: bytes) -> int:
    """The kernel's address, which holds until the process ends."""
    with _lock:
        if name not in _addresses:
            engine = _engine()
            engine.add_object_file(_llvm().ObjectFileRef.from_data(machine_code))
            engine.finalize_object()
            _addresses[name] = engine.get_function_address(name)
        return _addresses[name]


@cache
def _llvm() -> Any:
    # Imported late: listing problems does without it.
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@cache
def _engine() -> Any:
    # An engine takes over the machine that it is given, so this is not the cached one.
    return _llvm().create_mcjit_compiler(_llvm().parse_assembly(""), _target_machine.__wrapped__())


@cache
def _target_machine() -> Any:
    target = _llvm().Target.from_triple(_llvm().get_process_triple())
    name, features = processor()
    # The relocation models are those with which Numba loads code on each architecture.
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(name, features, reloc=relocation, jit=True)
