"""The tables of perprof-py, one file a solver, as its manual describes them."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from boundbench.errors import InputError, unknown_name
from boundbench.readers.cells import looks_numeric, parse_numbers
from boundbench.readers.reading_options import Options
from boundbench.readers.runs import runs_from
from boundbench.run import Origin, Run
from boundbench.stopping import Status
from boundbench.support.decoding import read_bytes, text_of
from boundbench.table import FAILED, SOLVED

_HEADER = re.compile(r"^[ \t]*---[ \t]*\n(.*?)^[ \t]*(?:---|\.\.\.)[ \t]*$", re.M | re.S)
_OPENING = re.compile(r"^[ \t]*---[ \t]*$", re.M)
_OLD_HEADER = re.compile(r"\s*#Name[ \t]+(.+)", re.I)
_MAX_HEADER = 20_000

_COLUMNS = {"col_name": 1, "col_exit": 2, "col_time": 3}
_KEYS = (
    *("algname", "success", "free_format", "mintime", "maxtime", "subset"),
    *(*_COLUMNS, "col_fval", "col_primal", "col_dual"),
)
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def has_header(text: str) -> bool:
    return bool(_OPENING.search(text[:_MAX_HEADER]) or _OLD_HEADER.match(text))


def has_default_rows(text: str, options: Options) -> bool:
    """Whether the text starts, with no header, on a row of a name, an exit flag and a cost."""
    flags = {"c", "d", *(flag.casefold() for flag in options.success)}
    rows = (line.split() for line in text[:_MAX_HEADER].split("\n"))
    rows = (words for words in rows if words and not words[0].startswith("#"))
    first = next(rows, [])
    if len(first) < 3 or not looks_numeric(first[2]):
        return False
    return any(words[1].casefold() in flags for words in (first, *rows) if words[1:])


class _Header:
    """The settings, and the line of each for messages."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.values: dict[str, Any] = {}
        self.lines: dict[str, int] = {}
        self.last_line = 0
        if old := _OLD_HEADER.match(text):
            self.values["algname"] = old[1].strip()
        elif opening := _OPENING.search(text[:_MAX_HEADER]):
            first_line = text.count("\n", 0, opening.end()) + 1
            match = _HEADER.match(text[:_MAX_HEADER], opening.start())
            if not match:
                raise InputError(f"{path}, line {first_line}: the header is not closed by ---")
            self.last_line = text.count("\n", 0, match.end()) + 1
            self._parse(match[1].expandtabs(1), first_line + 1)

    def _parse(self, text: str, first_line: int) -> None:
        try:
            # Nodes keep their text as typed, so that a solver called 1.10 or no stays so.
            node = yaml.compose(text, Loader=yaml.BaseLoader)
        except (yaml.YAMLError, RecursionError) as error:
            line = first_line + getattr(getattr(error, "problem_mark", None), "line", 0)
            cause = getattr(error, "problem", None) or "it cannot be parsed"
            raise InputError(f"{self.path}, line {line}: the header is not YAML: {cause}") from None
        if node is not None and not isinstance(node, yaml.MappingNode):
            raise InputError(f"{self.path}, line {first_line}: expected key: value in the header")
        for key_node, value in node.value if node else []:
            key = key_node.value.lower() if isinstance(key_node, yaml.ScalarNode) else "?"
            self.lines[key] = first_line + key_node.start_mark.line
            if key not in _KEYS:
                raise self.error(key, str(unknown_name("key", key, _KEYS)))
            if key in self.values:
                raise self.error(key, f"{key} is given twice")
            listed = key == "success" and isinstance(value, yaml.SequenceNode)
            items = value.value if listed else [value]
            if not all(isinstance(item, yaml.ScalarNode) for item in items):
                raise self.error(key, f"{key} must be plain text; put it in quotes")
            self.values[key] = ",".join(item.value for item in items).strip()

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[key]}: {cause}")

    def column(self, key: str) -> int:
        text = self.values.get(key, str(_COLUMNS[key]))
        if not re.fullmatch(r"[1-9]\d{0,5}", text):
            raise self.error(key, f"{key} must be a column's number, from 1 up, not {text!r}")
        return int(text) - 1

    def time(self, key: str, default: float, decimal: str | None) -> float:
        text = self.values.get(key, "").lower().replace(".inf", "inf")
        if not text:
            return default
        place = f"{self.path}, line {self.lines[key]}"
        mark = decimal if "," in text else None
        value = float(parse_numbers([text], lambda _: place, usual=".", decimal=mark)[0])
        if not value >= 0:
            raise self.error(key, f"{key} must be a number from 0 up, not {text!r}")
        return value

    def free_format(self, default: bool) -> bool:
        text = self.values.get("free_format", str(default)).lower()
        if text not in _BOOLEANS:
            raise self.error("free_format", f"free_format must be True or False, not {text!r}")
        return _BOOLEANS[text]

    def subset(self) -> set[str] | None:
        name = self.values.get("subset", "")
        if name.lower() in ("", "none", "null", "~"):
            return None
        for path in (self.path.parent / name, Path(name)):
            if path.is_file():
                return set(text_of(path, read_bytes(path))[0].split())
        raise self.error("subset", f"there is no subset file {name!r}")


def read_perprof(path: Path, text: str, options: Options, notes: list[str]) -> list[Run]:
    header = _Header(path, text)
    listed = header.values.get("success", "").split(",")
    success = [flag.strip().casefold() for flag in listed if flag.strip()]
    success = success or [flag.casefold() for flag in options.success] or ["c"]
    free_format = header.free_format(default=bool(options.success))
    name_column, flag_column, cost_column = map(header.column, _COLUMNS)
    subset = header.subset()
    lines, problems, flags, cells = [], [], [], []
    for line, row in enumerate(text.split("\n")[header.last_line :], header.last_line + 1):
        words = row.split()
        if not words or words[0].startswith("#"):
            continue
        flag = words[flag_column] if flag_column < len(words) else ""
        solved = flag.casefold() in success
        needed = max(name_column, flag_column, cost_column if solved else 0) + 1
        if len(words) < needed:
            raise InputError(f"{path}, line {line}: expected {needed} columns, not {len(words)}")
        if not (solved or free_format or flag.casefold() == "d"):
            raise InputError(
                f"{path}, line {line}: the flag {flag!r} is neither {', '.join(success)} nor d; "
                "list it under success, or set free_format: True to make it a failure"
            )
        if subset is None or words[name_column] in subset:
            lines.append(line)
            problems.append(words[name_column])
            flags.append(flag)
            cells.append(words[cost_column] if solved else "")
    if not lines:
        which = "" if subset is None else " of a problem in the subset"
        raise InputError(f"{path}, line {header.last_line + 1}: there are no runs{which}")
    costs = parse_numbers(
        cells, lambda run: f"{path}, line {lines[run]}", usual=".", decimal=options.decimal
    )
    least = header.time("mintime", 0, options.decimal)
    most = header.time("maxtime", math.inf, options.decimal)
    outcomes = [
        _status_and_message(flag, cell, cost, most)
        for flag, cell, cost in zip(flags, cells, costs.tolist(), strict=True)
    ]
    metric = options.sole_metric(str(path))
    reading = [
        f"a perprof-py table, with the problem in column {name_column + 1}, the status in "
        f"{flag_column + 1} and the cost in {cost_column + 1}",
        f"solved: {', '.join(success)}",
    ]
    return runs_from(
        Origin(str(path), is_own=False, metrics=[metric], notes=notes, reading=reading),
        lines=lines,
        problems=problems,
        solvers=[header.values.get("algname") or path.stem] * len(lines),
        statuses=[status for status, _ in outcomes],
        messages=[message for _, message in outcomes],
        figures={metric.column: np.maximum(costs, least)},
    )


def _status_and_message(flag: str, cell: str, cost: float, most: float) -> tuple[str, str]:
    if not cell:
        return FAILED, f"exit flag {flag}"
    if not 0 <= cost < math.inf:
        return FAILED, f"exit flag {flag}, but a cost of {cell}"
    if cost > most:
        return Status.TIME_LIMIT.value, f"the cost {cell} is above maxtime, {most:g}"
    return SOLVED, ""
