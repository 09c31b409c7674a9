"""The traces of several runs on one problem, in one CSV file."""

from collections.abc import Mapping
from pathlib import Path

from boundbench.bench.referee.trace import TRACE_COLUMNS, Trace
from boundbench.errors import InputError
from boundbench.support.files import RESULTS, Sheet, writable_folder
from boundbench.variation import Variation

_FIRST_COLUMNS = ("solver", *TRACE_COLUMNS)


def check_trace_file(path: Path) -> None:
    """Only an earlier trace is replaced, so that no table of results and no data file is lost."""
    if path.suffix.lower() != ".csv" or path.is_dir():
        raise InputError(f"--trace needs a .csv file, not {str(path)!r}")
    if path.name.lower() == RESULTS:
        raise InputError(f"{RESULTS} is the name of a study's table; give --trace another")
    writable_folder(path.parent)
    if path.exists():
        start = ",".join(_FIRST_COLUMNS).encode()
        with path.open("rb") as file:
            if file.read(len(start)) not in (start, b""):
                raise InputError(f"{path} is not a trace; move it or give --trace another name")


def trace_sheet(traces: Mapping[str, Trace], variation: Variation) -> Sheet:
    """`traces` are by solver. A cell that is not known is empty."""
    further = (name for trace in traces.values() for name in trace.header())
    header = list(dict.fromkeys([*_FIRST_COLUMNS, *further, *variation.columns]))
    rows = (
        {"solver": solver, **row, **variation.columns}
        for solver, trace in traces.items()
        for row in trace.rows
    )
    cells = (map(row.get, header) for row in rows)
    # NaN alone differs from itself.
    return Sheet(header, ([cell if cell == cell else None for cell in row] for row in cells))
