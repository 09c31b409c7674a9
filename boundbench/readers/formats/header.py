"""From rows of cells to a grid: finding the titles, whatever stands above them."""

import re
from collections.abc import Iterable
from itertools import chain, islice, pairwise

from boundbench.errors import InputError
from boundbench.metrics import header_key
from boundbench.readers.cells import is_failure_mark, looks_numeric, rough_number
from boundbench.readers.column import Column
from boundbench.readers.grid import Grid, Header
from boundbench.readers.titles import is_plain, named_role, question_of, split_title
from boundbench.readers.words import PROBLEM_TITLES, SOLVER_TITLES, Role
from boundbench.support.files import restore_cell

SAMPLE_ROWS = 100

# A line's number, and its cells.
Row = tuple[int, list[str]]


def is_long_header(cells: list[str]) -> bool:
    keys = set(map(header_key, cells[:200]))
    return not keys.isdisjoint(PROBLEM_TITLES) and not keys.isdisjoint(SOLVER_TITLES)


def is_named_header(cells: list[str]) -> bool:
    first, *rest = [cell for cell in cells[:200] if cell] or [""]
    named = header_key(first) in PROBLEM_TITLES or "problem" in map(header_key, rest)
    return named and _has_words(rest)


def is_comment(cells: list[str]) -> bool:
    if not cells[0].startswith("# "):
        return False
    return not any(map(looks_numeric, cells))


def find_header(name: str, sample: list[Row]) -> Header:
    rows = [
        (line, _trimmed(cells))
        for line, cells in sample
        if not is_comment(cells) or is_named_header(cells) or is_long_header(cells)
    ]
    if not rows:
        raise InputError(f"{name}, line 1: the file is empty")
    widths = [len(cells) for _, cells in rows]
    usual = max(sorted(widths, reverse=True), key=widths.count)
    if stacked := _stacked(rows):
        return stacked
    wide = [row for row in rows if len(row[1]) >= usual]
    tests = ((is_long_header, rows), (is_named_header, wide), (is_named_header, rows))
    named = next((row for test, among in tests for row in among if test(row[1])), None)
    line, cells = named or wide[0]
    below = [cells for at, cells in rows if at > line]
    if named or not _is_run(cells, below):
        return _titled(line, cells, below)
    for at, above in [(at, _trimmed(row)) for at, row in sample if at < line][-1:]:
        commented = above[0].startswith("#") and len(above) == len(cells)
        # R and pandas write no title above the rows' names.
        unnamed = len(above) == len(cells) - 1 > 1 and all(above) and not _has_numbers(above)
        if commented or (unnamed and rough_number(cells[0]) is None and not is_comment(above)):
            return _titled(at, above, [cells, *below])
    return Header(titles=[""] * len(cells), line=line, last_line=line - 1, cells=[])


def _titled(line: int, cells: list[str], below: list[list[str]]) -> Header:
    titles = [cells[0].lstrip("# ") or cells[0], *cells[1:]]
    if below and max(map(len, below)) == len(titles) + 1 == len(below[0]):
        numbered = all(row[0].isdigit() for row in below) and _has_words(below[0][1:])
        if numbered or not (is_named_header(cells) or is_long_header(cells) or not cells[0]):
            titles = ["", *titles] if numbered or _has_words(below[0][:1]) else titles
    last_line = line
    # pandas gives the name of its index a row of its own.
    if not titles[0] and below and len(below[0]) == 1 and header_key(below[0][0]) in PROBLEM_TITLES:
        titles[0] = below[0][0]
        last_line += 1
    return Header(titles=titles, line=line, last_line=last_line, cells=cells)


def _stacked(rows: list[Row]) -> Header | None:
    """A header of two rows, of which the lower repeats its names under each of the upper's."""
    for index, ((line, upper), (last_line, lower)) in enumerate(pairwise(rows)):
        if is_long_header(upper) or (is_named_header(upper) and _has_numbers(lower)):
            return None
        names = [cell for cell in lower if cell]
        repeated = [at for at, cell in enumerate(lower) if cell and names.count(cell) > 1]
        if not repeated or _has_numbers(lower) or len(upper) > len(lower):
            continue
        # In a table to be transposed, `spg_status` is a row of results.
        if (split := split_title(lower[0])) and question_of(split[1]):
            continue
        if all(rough_number(lower[at]) is not None and not is_plain(lower[at]) for at in repeated):
            continue
        upper = upper + [""] * (len(lower) - len(upper))
        start = repeated[0]
        spread = upper[:1]
        for cell in upper[1:]:
            spread.append(cell or spread[-1])
        if not spread[start] or len({spread[at] for at in repeated}) < 2:
            continue
        titles = [below or above for above, below in zip(upper, lower, strict=True)]
        for at in range(start, len(lower)):
            titles[at] = f"{spread[at]} {lower[at]}" if lower[at] else upper[at]
        # pandas gives the name of its index a third row.
        for third_line, third in rows[index + 2 : index + 3]:
            if len(third) <= start and not _has_numbers(third):
                titles[: len(third)], last_line = third, third_line
        return Header(titles=titles, line=line, last_line=last_line, cells=[], stacked=True)
    return None


def _is_run(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a row that has none of the usual titles is a row of results."""
    if header_key(cells[0]) in (*PROBLEM_TITLES, *SOLVER_TITLES):
        return False
    if not cells[0]:
        # An empty corner above names, or else the first solver's failure on the first problem.
        costs = all(rough_number(row[0]) is not None for row in below)
        return costs and not _has_words(cells) and not all(row[0].isdigit() for row in below)
    if not _has_words(cells[1:]):
        return bool(header_key(cells[0])) or looks_numeric(cells[0])
    # The words beside a number may be codes of failure. So may those of P1, if it stands above P2.
    shapes = [re.sub(r"\d+", "0", row[0]) for row in below if row[0] != cells[0]]
    in_series = re.sub(r"\d+", "0", cells[0]) in shapes
    marks = all(is_failure_mark(cell) and named_role(cell) is not Role.COST for cell in cells[1:])
    # A title such as Matrix is a word, and is not written as the names below it are.
    is_title = _case_of(cells[0]) not in ("other", *(_case_of(row[0]) for row in below))
    has_costs = _has_numbers(cells) and not is_title
    return (has_costs or in_series or marks) and not is_plain(cells[0])


def _case_of(name: str) -> str:
    """Of a word in small letters, or in those but for its first."""
    is_word = name.replace(" ", "").isalpha() and name[1:].islower()
    return "other" if not is_word else "small" if name.islower() else "capital"


def _has_words(cells: list[str]) -> bool:
    return any(cell and not looks_numeric(cell) for cell in cells)


def _has_numbers(cells: list[str]) -> bool:
    return any(map(looks_numeric, cells))


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(index for index, cell in enumerate(cells) if cell) + 1]


def grid_of(name: str, rows: Iterable[Row], delimiter: str) -> Grid:
    rows = iter(rows)
    sample = list(islice(rows, SAMPLE_ROWS))
    header = find_header(name, sample)
    width = len(header.titles)
    lines, body, short = [], [], {}
    for line, cells in chain(sample, rows):
        if line <= header.last_line or is_comment(cells):
            continue
        if header.cells and cells[: len(header.cells)] == header.cells:
            continue
        if any(cells[width:]):
            raise InputError(
                f"{name}, line {line}: {len(cells)} cells, but line {header.line} has {width}"
            )
        if len(cells) < width:
            short[line] = len(cells)
            cells = cells + [""] * (width - len(cells))
        lines.append(line)
        # The garbage collector soon stops looking at a tuple of strings, but never at a list.
        body.append(tuple(cells))
    if not body:
        raise InputError(f"{name}, line {header.line}: there are no runs below the header")
    columns = [
        Column(title=restore_cell(title), number=index + 1, cells=[row[index] for row in body])
        for index, title in enumerate(header.titles)
    ]
    return Grid(name, delimiter, header, lines, columns, short)
