"""The lines of `runs.jsonl`. docs/running.md describes the fields that hold results.

A "run" record also has fields that decide its reuse. Its `key` stands for its `rules`, `options`,
`problem_fingerprint`, `solver_fingerprint` and `referee_fingerprint`. `folders` is a hash of the
working folder and of the places of the user's files. `reusable` is false if it must be computed
again, and `awaits_timing` is true if it is to be timed by turns. `command`, `process`, `host` and
`environment` say what made it. A "loaded" record names the same `process`, and never holds the
value of an environment variable. provenance.py describes the fields of a "setup" record.
"""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from boundbench.bench.timing import Timing
from boundbench.errors import InputError
from boundbench.provenance import Setup, SolverSetup
from boundbench.run import (
    COLUMNS,
    FORMAT_1_COLUMNS,
    HISTORY_COLUMNS,
    ROW,
    History,
    Rows,
    Run,
    fields_of,
)
from boundbench.stopping import Rules, Status
from boundbench.usercode.dependencies import Dependency
from boundbench.variation import ROUNDING, VARY

# Format 3 adds `vary` to the rules, and format 4 adds the records in `_TYPES_OF_FORMAT_4`. Other
# records are still written in format 2.
FORMAT = 4
_TYPES_OF_FORMAT_4 = ("timing", "setup", "source")
_OPENING = '{"format": '

Record = dict[str, Any]


def run_record(run: Run) -> Record:
    record = {"type": "run"} | fields_of(run) | {"extras": run.extras, "traceback": run.traceback}
    return record if run.history is None else record | {"history": _history_record(run.history)}


def timing_record(timings: Mapping[str, Timing | None]) -> Record:
    """`timings` goes by the keys of the runs."""
    runs = {
        key: each and each._asdict() | {"history": each.history and _history_record(each.history)}
        for key, each in timings.items()
    }
    return {"type": "timing", "runs": runs}


def timings_from(record: Record) -> dict[str, Timing | None]:
    return {key: each and _timing_from(each) for key, each in record["runs"].items()}


def _timing_from(record: Record) -> Timing:
    return Timing(
        float(record["cpu_seconds"]),
        float(record["eval_seconds"]),
        record["cpu_uncertainty"] and float(record["cpu_uncertainty"]),
        _history_from(record["history"]),
    )


def source_record(content: bytes) -> Record:
    return {"type": "source", "text": content.decode("utf-8", "surrogateescape")}


def source_from(record: Record) -> bytes:
    return bytes(record["text"].encode("utf-8", "surrogateescape"))


def setup_from(record: Record, sources: Mapping[str, bytes]) -> Setup:
    """`sources` has the content of files by their versions."""
    solvers = {label: SolverSetup(**each) for label, each in record["solvers"].items()}
    files = [item for each in solvers.values() for item in each.files.items()]
    # Publishing writes these files, and the store may be someone else's.
    if any(Path(name).is_absolute() or ".." in Path(name).parts for name, _ in files):
        raise ValueError("a file lies outside its folder")
    return Setup(
        source=str(record["source"]),
        problems=dict(record["problems"]),
        set=list(record["set"]),
        reproduce=list(record["reproduce"]),
        solvers=solvers,
        originals=list(record["originals"]),
        contents={version: sources[version] for _, version in files if version in sources},
    )


def rules_record(rules: Rules) -> Record:
    return {key: value for key, value in asdict(rules).items() if (key, value) != (VARY, ROUNDING)}


def run_from(record: Record) -> Run:
    """The run of a record of any format. What format 1 lacks is not known."""
    fields = {column: record[column] for column in FORMAT_1_COLUMNS}
    fields |= {column: record[column] for column in (*COLUMNS, "traceback") if column in record}
    for column in ("f", "stationarity"):
        fields[column] = None if fields[column] is None else float(fields[column])
    fields["status"] = Status(fields["status"])
    extras = record.get("extras", {}).items()
    fields["extras"] = {key: float(each) if isinstance(each, str) else each for key, each in extras}
    return Run(**fields, history=_history_from(record.get("history")))


def _history_record(history: History) -> Record:
    return {
        "start_f": history.start_f,
        "thinned": history.thinned,
        "progress": _columns_of(history.progress),
        "passes": _columns_of(history.passes),
    }


def _history_from(record: Record | None) -> History | None:
    if not record:
        return None
    return History(
        start_f=float(record["start_f"]),
        progress=_rows_from(record["progress"]),
        passes=_rows_from(record["passes"]),
        thinned=bool(record["thinned"]),
    )


def _columns_of(rows: Rows) -> Record:
    """Each column as a list, or as one number where all its rows have that."""
    columns: Record = {}
    for name in HISTORY_COLUMNS:
        values = [_shortest(value) for value in rows[name].tolist()]
        is_constant = name != "f_evals" and len(set(map(str, values))) == 1
        columns[name] = values[0] if is_constant else values
    return columns


def _shortest(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _rows_from(columns: Record) -> Rows:
    rows = np.empty(len(columns["f_evals"]), ROW)
    for name in HISTORY_COLUMNS:
        rows[name] = np.array(columns[name], dtype=np.float64)
    return rows


def encode(record: Record) -> bytes:
    """One line of strict JSON, which has no NaN or infinity: those go as text."""
    fields = {key: value for key, value in record.items() if key != "format"}
    body = json.dumps(_strict(fields), allow_nan=False, separators=(",", ":"))
    is_new = record["type"] in _TYPES_OF_FORMAT_4
    version = 4 if is_new else 3 if VARY in record.get("rules", ()) else 2
    return f"{_OPENING}{version},{body[1:]}\n".encode()


def _strict(value: object) -> object:
    if isinstance(value, dict):
        return {key: _strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(each) for each in value]
    return str(value) if is_non_finite(value) else value


def is_non_finite(value: object) -> bool:
    return isinstance(value, float) and not math.isfinite(value)


def decode(lines: Iterable[bytes], path: Path) -> Iterator[Record]:
    """The whole records. A line cut short by a crash or a full disk is passed over."""
    has_records = has_other_text = False
    for number, content in enumerate(lines, start=1):
        line = content.decode("utf-8-sig", "replace")
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            text = line.strip("\0\r\n ")
            has_other_text |= not (text.startswith(_OPENING) or _OPENING.startswith(text))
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
        has_records = True
        yield _checked(record, f"{path}, line {number}")
    if has_other_text and not has_records:
        raise InputError(f"{path} is not a store of boundbench; choose another folder")


def _checked(record: Record, place: str) -> Record:
    try:
        if record["type"] == "run":
            run_from(record)
            str(record["key"]), str(record["host"]), dict(record["environment"])
        elif record["type"] == "loaded":
            str(record["process"]), [Dependency(*item) for item in record["items"].values()]
        elif record["type"] == "timing":
            timings_from(record)
        elif record["type"] == "source":
            source_from(record)
        elif record["type"] == "setup":
            setup_from(record, {})
        elif record["type"] == "discard":
            set(record["keys"])
        else:
            set(record["keys"]), Rules(**record["rules"]), dict(record["unavailable"])
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{place}: a damaged record ({error!r}); remove that line") from None
    return record
