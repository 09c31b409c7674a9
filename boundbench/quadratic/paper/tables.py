"""Run the paper's tables, and compare each with the published one."""

from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from statistics import geometric_mean

from boundbench.bench.workers.pool import call_in_workers
from boundbench.quadratic.paper.measure import CONJUGATE_GRADIENTS, Measurement, measure
from boundbench.quadratic.paper.published import TITLES, Method, published_cells

Task = tuple[str, Method]

# Tables whose cells average enough runs for each method's total to be compared.
_JUDGED_BY_TOTALS = (3, 4)
_TOTAL_MARGIN, _MEAN_MARGIN = 0.15, 0.10


@dataclass(frozen=True)
class Cell:
    problem: str
    tolerance: str
    method: Method
    iterations: float
    paper: float
    cg: float
    unfinished: int

    @property
    def ratio(self) -> float:
        return self.iterations / self.paper


@dataclass(frozen=True)
class Table:
    """`largest_residual` is the worst true ‖Ax − b‖/‖g₁‖ of a run that met the last tolerance."""

    number: int
    cells: list[Cell]
    largest_residual: float

    @property
    def title(self) -> str:
        return f"Table {self.number}. {TITLES[self.number]}"

    @property
    def mean_ratio(self) -> float:
        return geometric_mean(cell.ratio for cell in self.cells)

    @property
    def total_ratios(self) -> list[float]:
        return [total.ratio for total in totals(self.cells)]

    @property
    def criterion(self) -> str:
        if self.number in _JUDGED_BY_TOTALS:
            return f"every total within {_TOTAL_MARGIN:.0%}"
        return f"geometric mean within {_MEAN_MARGIN:.0%}"

    @property
    def misses(self) -> list[str]:
        """What falls outside the criterion. Empty if the table agrees with the paper."""
        if self.number in _JUDGED_BY_TOTALS:
            return [
                f"{total.method} at {total.tolerance}: {total.ratio:.2f}"
                for total in totals(self.cells)
                if abs(total.ratio - 1) > _TOTAL_MARGIN
            ]
        missed = abs(self.mean_ratio - 1) > _MEAN_MARGIN
        return [f"geometric mean: {self.mean_ratio:.2f}"] if missed else []


def totals(cells: Iterable[Cell]) -> list[Cell]:
    """Each method's sum over the problems, at each tolerance."""
    groups: dict[tuple[str, Method], list[Cell]] = {}
    for cell in cells:
        groups.setdefault((cell.tolerance, cell.method), []).append(cell)
    return [
        Cell(
            "total",
            tolerance,
            method,
            sum(cell.iterations for cell in group),
            sum(cell.paper for cell in group),
            sum(cell.cg for cell in group),
            sum(cell.unfinished for cell in group),
        )
        for (tolerance, method), group in groups.items()
    ]


def tasks_of(numbers: Iterable[int]) -> list[Task]:
    """The (problem, method) pairs behind these tables. One that two tables share runs once."""
    tasks = (
        (cell.problem, method)
        for number in numbers
        for cell in published_cells(number)
        for method in (CONJUGATE_GRADIENTS, cell.method)
    )
    return list(dict.fromkeys(tasks))


def run_tables(
    numbers: list[int], jobs: int, advance: Callable[[str], None]
) -> Generator[Table, None, None]:
    """Yield each table as soon as its runs are done. `advance` is called after every task."""
    waiting = {number: set(tasks_of([number])) for number in numbers}
    measured: dict[Task, Measurement] = {}
    with closing(call_in_workers(measure, tasks_of(numbers), jobs)) as finished:
        for (problem, method), measurement in finished:
            measured[problem, method] = measurement
            advance(f"{problem} {method}")
            for number in [number for number in waiting if waiting[number] <= measured.keys()]:
                del waiting[number]
                yield assemble(number, measured)


def assemble(number: int, measured: Mapping[Task, Measurement]) -> Table:
    cells = [
        Cell(
            problem,
            tolerance,
            method,
            measured[problem, method].iterations[tolerance],
            paper,
            measured[problem, CONJUGATE_GRADIENTS].iterations[tolerance],
            measured[problem, method].unfinished[tolerance],
        )
        for problem, tolerance, method, paper in published_cells(number)
    ]
    residual = max(measured[cell.problem, cell.method].largest_residual for cell in cells)
    return Table(number, cells, residual)
