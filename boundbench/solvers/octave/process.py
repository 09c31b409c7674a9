"""An Octave process, and the pipes that carry numbers to it and from it."""

import os
import re
import select
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from time import monotonic

import numpy as np
from numpy.typing import ArrayLike

from boundbench.errors import InputError, cause_of_exit
from boundbench.problem import Vector
from boundbench.solvers.result import ExternalError
from boundbench.stopping import Status

# When this process ends, even by a kill, the shell's input closes and it kills Octave's group.
_GUARD = 'exec 3<&0; (read line <&3; kill -KILL 0) >/dev/null 2>&1 & exec "$@" </dev/null 3<&-'
_FLAGS = ("--no-window-system", "--norc", "--quiet", "--no-history")
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Octave has `START_SECONDS` to start, and as long for each piece of work while the clocks stand
# still.
START_SECONDS = 60.0
_POLL_SECONDS = 0.2
_CHUNK = 1 << 16


def octave_version(name: str) -> str:
    """`name` is the function that needs it."""
    program = _program(name)
    try:
        done = subprocess.run([program, "--version"], capture_output=True, timeout=START_SECONDS)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise _cannot_start(program, str(error).encode()) from None
    if found := re.search(rb"Octave.* version (\S+)", done.stdout):
        return found[1].decode()
    raise _cannot_start(program, done.stdout + done.stderr, done.returncode)


def _program(name: str) -> str:
    if program := shutil.which("octave-cli") or shutil.which("octave"):
        return program
    raise InputError(
        f"{name}.m needs GNU Octave: install it with `sudo apt install octave`, or on macOS"
        " with `brew install octave`"
    )


def _cannot_start(program: str, printed: bytes | bytearray, code: int = 0) -> InputError:
    words = " ".join(printed.decode(errors="replace").split())[:500]
    return InputError(f"Octave ({program}) cannot start: {words or cause_of_exit(code)}")


class OctaveProcess:
    """It serves the function `name`, in the folder `home`. `output` gets what it prints."""

    def __init__(self, name: str, home: Path, output: Callable[[bytes], object]) -> None:
        at_start = bytearray()
        self.output: Callable[[bytes], object] = at_start.extend
        self.descriptors, self.is_stopped = ExitStack(), False
        # Octave ignores OCTAVE_PATH once it is given --path.
        program, path = _program(name), f"{Path(__file__).parent}:{os.getenv('OCTAVE_PATH', '')}"
        with tempfile.TemporaryDirectory() as folder, ExitStack() as until_started:
            names = {f"BOUNDBENCH_{pipe}": f"{folder}/{pipe}" for pipe in ("REQUESTS", "REPLIES")}
            # Both ends are open here at first, so that neither side waits for the other.
            self.requests, unused_writer = _open_fifo(names["BOUNDBENCH_REQUESTS"])
            unused_reader, self.replies = _open_fifo(names["BOUNDBENCH_REPLIES"])
            self.printed, printing = os.pipe()
            os.set_blocking(self.printed, False)
            guard_input, guard = os.pipe()
            for descriptor in (self.requests, self.replies, self.printed, guard):
                self.descriptors.callback(os.close, descriptor)
            for descriptor in (unused_writer, unused_reader, printing, guard_input):
                until_started.callback(os.close, descriptor)
            settings = names | dict.fromkeys(_ONE_THREAD, "1") | {"BOUNDBENCH_SOLVER": name}
            command = [program, *_FLAGS, "--path", path, "--eval", "boundbench_serve"]
            self.process = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, "sh", *command],
                stdin=guard_input,
                stdout=printing,
                stderr=printing,
                cwd=home,
                env=os.environ | settings,
                start_new_session=True,
            )
            self.waiting = select.poll()
            for descriptor in (self.requests, self.printed):
                self.waiting.register(descriptor, select.POLLIN)
            try:
                if not self.has_message_by(monotonic() + START_SECONDS):
                    raise InputError(f"Octave did not start in {START_SECONDS:g} s")
            except BaseException as error:
                self.stop()
                if isinstance(error, ExternalError):
                    raise _cannot_start(program, at_start, self.process.returncode) from None
                raise
        self.output = output
        output(bytes(at_start))

    def is_running(self) -> bool:
        return self.process.poll() is None

    def stop(self) -> None:
        """Kill Octave and all that it started, once: another process may then get its number."""
        if self.is_stopped:
            return
        self.is_stopped = True
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self.descriptors.close()

    def has_message_by(self, deadline: float) -> bool:
        """Wait until then, on the monotonic clock, and pass on what Octave prints meanwhile."""
        while (left := deadline - monotonic()) > 0:
            ready = dict(self.waiting.poll(1000 * min(left, _POLL_SECONDS)))
            if self.printed in ready:
                self.relay()
            if self.requests in ready:
                return True
            if not self.is_running():
                raise self._ended()
        return False

    def relay(self) -> None:
        with suppress(BlockingIOError):
            if printed := os.read(self.printed, _CHUNK):
                self.output(printed)

    def read(self, count: float) -> Vector:
        numbers = np.empty(int(count))
        room = numbers.view(np.uint8).data
        while room:
            if not (size := os.readv(self.requests, [room])):
                raise self._ended()
            room = room[size:]
        return numbers

    def read_text(self) -> str:
        return self.read(self.read(1)[0]).astype(np.uint8).tobytes().decode(errors="replace")

    def write(self, *parts: ArrayLike) -> None:
        content = np.concatenate(parts, axis=None, dtype=np.float64).view(np.uint8).data
        try:
            while content:
                content = content[os.write(self.replies, content) :]
        except BrokenPipeError:
            raise self._ended() from None

    def _ended(self) -> ExternalError:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(1)
        self.relay()
        code = self.process.poll()
        if code is None or code == 1:
            cause = 'Octave has ended, as it does after `exit` or `fclose("all")`'
        else:
            cause = cause_of_exit(code).replace("the process", "Octave")
        return ExternalError(cause, Status.CRASHED)


def _open_fifo(path: str) -> tuple[int, int]:
    os.mkfifo(path)
    reader = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    os.set_blocking(reader, True)
    return reader, os.open(path, os.O_WRONLY)
