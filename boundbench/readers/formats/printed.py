"""Rows of cells from tables that were written to be looked at: Markdown, and aligned text."""

import re
from collections import Counter
from itertools import pairwise

from boundbench.errors import InputError
from boundbench.readers.cells import looks_numeric
from boundbench.readers.formats.header import SAMPLE_ROWS, Row, is_named_header

_UNDERLINE = re.compile(r"^(?=.*[|+])[ \t|:+=]*[-=][-=| \t:+]*$", re.M)
_BAR = re.compile(r"(?<!\\)\|")
_EMPHASIS = re.compile(r"(\*{1,3}|__|`)([^*`]+)\1|\[([^]]+)\]\([^)]*\)")
_RULE = re.compile(r"[-=_+*~#\s]*[-=_*~]{3}[-=_+*~\s]*")
_QUOTED_OR_BARE = re.compile(r'"([^"]*)"|(\S+)')
_BOX_DRAWING = dict.fromkeys(range(ord("─"), ord("╿") + 1), ord("+"))
_BOX_DRAWING |= str.maketrans("─━═│┃║", "---|||")
_COUNTED = re.compile(r"^\s*\d+ (?=prob|instances)", re.I)


def without_box_drawing(text: str) -> str:
    """A table drawn with box characters, as one drawn with bars and dashes."""
    has_rule = not text.isascii() and re.search("[─━═]{2}", text)
    return text.translate(_BOX_DRAWING) if has_rule else text


def is_markdown(text: str) -> bool:
    return any("--" in rule or ":" in rule or "|-|" in rule for rule in _underlines(text))


def markdown_rows(name: str, text: str) -> list[Row]:
    """The one table of a page. Its parts may stand apart, if they repeat the header."""
    blocks: list[list[Row]] = [[]]
    underlined = set()
    for line, row in enumerate(text.split("\n"), 1):
        if "|" not in row and not _UNDERLINE.fullmatch(row):
            if row.strip() and not _RULE.fullmatch(row):
                blocks.append([])
        elif len(blocks[-1]) and _UNDERLINE.fullmatch(row) and _is_underline(row, blocks[-1]):
            if line - 1 == blocks[-1][-1][0] and _follows_a_gap(blocks[-1]):
                blocks.append([blocks[-1].pop()])
            underlined.add(len(blocks) - 1)
        elif not _UNDERLINE.fullmatch(row):
            cells = _BAR.split(row.strip().removeprefix("|").removesuffix("|"))
            blocks[-1].append((line, [_unmarked(cell.strip()) for cell in cells]))
    tables = [blocks[index] for index in sorted(underlined)]
    tables = [rows for rows in tables if is_named_header(rows[0][1])] or tables
    for (line, header), *_ in tables:
        if header != tables[0][0][1]:
            raise InputError(f"{name}, line {line}: a second table starts; give each a file")
    return [row for rows in tables for row in rows if any(row[1])]


def aligned_rows(text: str) -> list[Row]:
    """The rows of text whose cells are set apart by spaces. Empty if it holds no such table."""
    lines = list(enumerate(text.split("\n"), 1))
    rules = {line for line, row in lines if _RULE.fullmatch(row)}
    lines = [(line, _COUNTED.sub("", row).strip()) for line, row in lines if line not in rules]
    lines = [(line, row) for line, row in lines if row]
    rows = [(line, _words(row)) for line, row in lines]
    width = _usual_width(rows)
    # Where two spaces separate the cells, one space may stand inside a cell.
    spaced = [(line, re.split(r"\s{2,}|\t", row)) for line, row in lines]
    if _misfits(spaced) < _misfits(rows) and not any(map(_joins_numbers, spaced[-SAMPLE_ROWS:])):
        rows, width = spaced, _usual_width(spaced)
    if width < 2:
        return []
    # pandas gives the name of its index a row of its own.
    for at, ((line, titles), (_, name)) in enumerate(pairwise(rows[:SAMPLE_ROWS])):
        if len(name) == 1 and len(titles) == width - 1 and is_named_header(name + titles):
            rows[at : at + 2] = [(line, name + titles)]
    footer = [cells for line, cells in rows if line > max(rules, default=0)]
    if rules and footer and not any(_holds_costs(cells) for cells in footer):
        rows = rows[: -len(footer)]
    return [_without_hash(row, width) for row in rows]


def _underlines(text: str) -> list[str]:
    return _UNDERLINE.findall(text[:200_000]) if "|" in text else []


def _is_underline(row: str, above: list[Row]) -> bool:
    return len(above) == 1 or "--" in row or ":" in row


def _follows_a_gap(rows: list[Row]) -> bool:
    return len(rows) > 1 and rows[-1][0] > rows[-2][0] + 1 and not _holds_costs(rows[-1][1])


def _unmarked(cell: str) -> str:
    if match := _EMPHASIS.fullmatch(cell):
        cell = match[2] or match[3]
    return re.sub(r"\\([|_*#])", r"\1", cell)


def _words(row: str) -> list[str]:
    if '"' not in row:
        return row.split()
    return [quoted or bare for quoted, bare in _QUOTED_OR_BARE.findall(row)]


def _holds_costs(cells: list[str]) -> bool:
    return len(cells) > 1 and 2 * sum(map(looks_numeric, cells[1:])) >= min(len(cells) - 1, 4)


def _usual_width(rows: list[Row]) -> int:
    sample = [cells for _, cells in rows[:SAMPLE_ROWS] if any(map(looks_numeric, cells[1:]))]
    widths = Counter(map(len, sample))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _misfits(rows: list[Row]) -> int:
    width = _usual_width(rows)
    return sum(len(cells) != width for _, cells in rows)


def _joins_numbers(row: Row) -> bool:
    return any(sum(map(looks_numeric, cell.split())) > 1 for cell in row[1])


def _without_hash(row: Row, width: int) -> Row:
    """A comment's words, with the `#` joined to the first, as in delimited text."""
    line, cells = row
    if cells[0] != "#" or (len(cells) == width and is_named_header(cells[1:])):
        return row
    words = " ".join(cells[1:]).split(",") if "," in "".join(cells) else cells[1:]
    first, *rest = [word.strip() for word in words] or [""]
    return line, [f"# {first}", *rest]
