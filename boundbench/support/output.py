"""What solvers print. The terminal gets its beginning, and a file the rest."""

import sys
import tempfile
import threading
from contextlib import suppress
from typing import IO

from boundbench.support.terminal import note

_MOST_LINES, _MOST_LETTERS = 100, 10_000
_MOST_SAVED = 100_000_000


class LimitedOutput:
    def __init__(self) -> None:
        self.lines = self.letters = 0
        self.file: IO[str] | None = None
        self.is_cut = self.is_in_a_line = False
        self.lock = threading.Lock()

    def print(self, lines: str) -> None:
        self._add(f"{lines}\n")

    def write(self, content: bytes) -> None:
        self._add(content.decode(errors="replace"))

    def close(self) -> None:
        with self.lock, suppress(OSError):
            self._end_line()
            if self.file is not None:
                self.file.close()

    def _add(self, text: str) -> None:
        # A full disk must not end the experiment.
        with self.lock, suppress(OSError, ValueError):
            if not self.is_cut:
                text = self._show(text)
            if text and self.file is not None and self.letters < _MOST_SAVED:
                self.file.write(text)
                self.letters += len(text)

    def _show(self, text: str) -> str:
        """Show what there is room for, and return the rest."""
        lines = text.splitlines(keepends=True)[: _MOST_LINES - self.lines]
        shown = "".join(lines)[: _MOST_LETTERS - self.letters]
        sys.stderr.write(shown)
        sys.stderr.flush()
        self.lines, self.letters = self.lines + len(lines), self.letters + len(shown)
        self.is_in_a_line = not shown.endswith("\n") if shown else self.is_in_a_line
        if shown != text:
            self.is_cut = True
            self._end_line()
            self.file = tempfile.NamedTemporaryFile(  # noqa: SIM115
                "w", encoding="utf-8", prefix="boundbench-", suffix=".log", delete=False
            )
            note(f"The rest of what the solvers print goes to {self.file.name}")
        return text[len(shown) :]

    def _end_line(self) -> None:
        sys.stderr.write("\n" * self.is_in_a_line)
        self.is_in_a_line = False
