"""The error for bad input, and the words for other errors."""

import signal
import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

_LONGEST_MESSAGE = 1000
_LONGEST_TRACEBACK = 6000


class InputError(ValueError):
    """Input that cannot be used. The message is one line, and names the cause."""


def unknown_name(kind: str, name: str, known: Iterable[str], hint: str = "") -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1, cutoff=0.5)
    suggestion = f"; did you mean {by_lower_case[nearest[0]]}?" if nearest else "."
    return InputError(f"unknown {kind} {name!r}{suggestion} {hint}".rstrip())


def is_ctrl_c(error: BaseException | None) -> bool:
    """When compiled code overlooks a KeyboardInterrupt, Python wraps it in a SystemError."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)


def describe_error(error: BaseException) -> str:
    """The error's type and message, and the line that raised it."""
    place = ""
    frames = traceback.extract_tb(error.__traceback__)
    for frame in [frame for frame in frames if not _is_ours(frame)][-1:] or frames[-1:]:
        # A function that was sent by value, as from a notebook, has no file.
        home = frame.name if frame.filename.startswith("<") else Path(frame.filename).name
        place = f" (in {home}, line {frame.lineno})"
    text = " ".join("".join(traceback.format_exception_only(error)).split())
    return f"{text[:_LONGEST_MESSAGE]}{place}"


def reason_for(error: BaseException) -> str:
    if isinstance(error, InputError):
        return " ".join([str(error), *getattr(error, "__notes__", ())])
    return describe_error(error)


def traceback_of(error: BaseException) -> str:
    """As Python prints it, from the first frame that is not boundbench's."""
    report = traceback.TracebackException.from_exception(error)
    while len(report.stack) > 1 and _is_ours(report.stack[0]):
        del report.stack[0]
    text = "".join(report.format())
    half = _LONGEST_TRACEBACK // 2
    return text if len(text) <= 2 * half else f"{text[:half]}\n  ...\n{text[-half:]}"


def cause_of_exit(code: int) -> str:
    if code >= 0:
        return f"the process exited with code {code}"
    hint = ", perhaps for lack of memory" if code == -signal.SIGKILL else ""
    return f"the process was ended by signal {-code} ({signal.strsignal(-code)}){hint}"


def _is_ours(frame: traceback.FrameSummary) -> bool:
    return Path(frame.filename).is_relative_to(Path(__file__).parent)
