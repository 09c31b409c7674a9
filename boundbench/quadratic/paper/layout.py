"""A table's cells, arranged as the paper prints them. The page and the LaTeX both show this."""

from dataclasses import dataclass
from itertools import groupby

from boundbench.quadratic.paper.published import TOLERANCES, Method
from boundbench.quadratic.paper.tables import Cell, Table, totals

_LABELS = {"dy": "DY", "abbmin2": "ABBmin2", "sdc": "SDC"}


@dataclass(frozen=True)
class Count:
    """A count as it is printed. `best` marks the least of its row."""

    text: str
    best: bool


@dataclass(frozen=True)
class Row:
    exponent: str  # of the tolerance
    ours: list[Count]
    paper: list[Count]
    unfinished: list[int]
    cg: str


@dataclass(frozen=True)
class Block:
    """A row for each tolerance."""

    label: str
    rows: list[Row]
    is_total: bool


@dataclass(frozen=True)
class Layout:
    corner: str
    pairs_heading: str
    pairs: list[str]
    rivals: list[str]
    blocks: list[Block]


def label(method: Method) -> str:
    """The paper's name for a method that it compares with, and boundbench's for the others."""
    return _LABELS.get(method.name, method.name)


def arrange(table: Table) -> Layout:
    methods = list(dict.fromkeys(cell.method for cell in table.cells))
    own = [method for method in methods if method.name not in _LABELS]
    pairs = list(dict.fromkeys(f"({method.h}, {method.s})" for method in own))
    rivals = [label(method) for method in methods if method not in own]
    if table.number == 1:
        by_method = groupby(table.cells, lambda cell: cell.method.name)
        blocks = [_block(name, list(cells), decimals=1) for name, cells in by_method]
        return Layout("method", "(h, s)", pairs, rivals, blocks)

    blocks = []
    # Without its last digits, a problem's name is its family's: spectrum, laplace1a- or laplace1b-.
    for family, members in groupby(table.cells, lambda cell: cell.problem.rstrip("0123456789")):
        cells = list(members)
        decimals = 1 if family == "spectrum" else 0
        for problem, row_cells in groupby(cells, lambda cell: cell.problem):
            blocks.append(_block(problem, list(row_cells), decimals))
        blocks.append(_block("total", totals(cells), decimals))
    return Layout("problem", f"{own[0].name} with (h, s)", pairs, rivals, blocks)


def _block(name: str, cells: list[Cell], decimals: int) -> Block:
    def figures(counts: list[float]) -> list[Count]:
        return [Count(f"{count:.{decimals}f}", count == min(counts)) for count in counts]

    rows = []
    for tolerance in TOLERANCES:
        row = [cell for cell in cells if cell.tolerance == tolerance]
        rows.append(
            Row(
                tolerance.removeprefix("1e"),
                figures([cell.iterations for cell in row]),
                figures([cell.paper for cell in row]),
                [cell.unfinished for cell in row],
                f"{row[0].cg:.{decimals}f}",
            )
        )
    return Block(name, rows, is_total=name == "total")
