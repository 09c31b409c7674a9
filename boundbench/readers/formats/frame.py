"""Rows of cells from a pandas DataFrame, which is the way in for any format that pandas reads."""

import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boundbench.errors import InputError
from boundbench.readers.formats.delimited import delimited_rows
from boundbench.readers.formats.header import Row

_JSON = re.compile(r'\s*(\[\s*\{|\{\s*")')
_JSON_LINES = re.compile(r"\s*\{.*\}\s*\n\s*\{")


@dataclass(frozen=True, eq=False)
class NamedFrame:
    name: str
    frame: Any

    def rows(self, decimal: str | None) -> Iterator[Row]:
        """As in the CSV that pandas would write, with durations in seconds."""
        if self.frame.empty:
            raise InputError(f"{self.name} is empty")
        frame = self.frame.copy()
        for place, dtype in enumerate(frame.dtypes):
            if dtype.kind == "m":
                frame.isetitem(place, frame.iloc[:, place].dt.total_seconds())
        numbers_rows = frame.index.dtype.kind in "iu" and frame.index.name is None
        text = frame.to_csv(index=not numbers_rows, decimal=decimal or ".", lineterminator="\n")
        return delimited_rows(self.name, text, ",")


def is_frame(value: object) -> bool:
    # pandas is slow to import, and whoever holds a frame has imported it.
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def refuse_parquet(path: Path, data: bytes) -> None:
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        raise _needs_pandas(f"{path} is Parquet", f"read_parquet({str(path)!r})")


def refuse_json(path: Path, text: str) -> None:
    if _JSON.match(text):
        lines = ", lines=True" if _JSON_LINES.match(text) else ""
        raise _needs_pandas(
            f"{path}, line 1: this is JSON (for a runs.jsonl, give its folder)",
            f"read_json({str(path)!r}{lines})",
        )


def _needs_pandas(cause: str, call: str) -> InputError:
    return InputError(
        f"{cause}. Read it in Python: "
        f"frame = pandas.{call}; results = boundbench.read_results(frame)"
    )
