"""The lines of `runs.jsonl` and the rows of `results.csv`."""

import json
import math
from pathlib import Path
from typing import Any

from boundbench.errors import InputError
from boundbench.run import Run
from boundbench.stopping import Rules, Status

FORMAT = 1
COLUMNS = (
    "problem",
    "n",
    "solver",
    "status",
    "iterations",
    "f_evals",
    "g_evals",
    "cpu_seconds",
    "f",
    "stationarity",
    "message",
)
_OPENING = '{"format": '

Record = dict[str, Any]


def run_fields(run: Run) -> Record:
    return {column: getattr(run, column) for column in COLUMNS}


def run_from(record: Record) -> Run:
    fields = {column: record[column] for column in COLUMNS}
    for column in ("f", "stationarity"):
        fields[column] = None if fields[column] is None else float(fields[column])
    fields["status"] = Status(fields["status"])
    return Run(**fields)


def encode(record: Record) -> bytes:
    """One line of strict JSON, which has no NaN or infinity: those go as text."""
    strict = {key: str(value) if is_non_finite(value) else value for key, value in record.items()}
    return json.dumps({"format": FORMAT} | strict, allow_nan=False).encode() + b"\n"


def is_non_finite(value: object) -> bool:
    return isinstance(value, float) and not math.isfinite(value)


def decode(content: bytes, path: Path) -> list[Record]:
    """The whole records. A line cut short by a crash or a full disk is passed over."""
    records, strangers = [], []
    for number, line in enumerate(content.decode("utf-8-sig", "replace").split("\n"), start=1):
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            torn = line.strip("\0\r ")
            if not (torn.startswith(_OPENING) or _OPENING.startswith(torn)):
                strangers.append(number)
            continue
        version = record.get("format") if isinstance(record, dict) else None
        if not isinstance(version, int):
            raise InputError(
                f"{path}, line {number}: not a record of boundbench; it is left as it is"
            )
        if version > FORMAT:
            raise InputError(
                f"{path} has format {version}, newer than this boundbench's {FORMAT};"
                " upgrade boundbench or choose another folder"
            )
        records.append(_checked(record, f"{path}, line {number}"))
    if strangers and not records:
        raise InputError(f"{path} is not a store of boundbench; choose another folder")
    return records


def _checked(record: Record, place: str) -> Record:
    try:
        if record["type"] == "run":
            run_from(record)
            str(record["key"]), str(record["host"]), dict(record["environment"])
        else:
            list(record["keys"]), Rules(**record["rules"]), dict(record["unavailable"])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{place}: a damaged record ({error!r}); remove that line") from None
    return record
