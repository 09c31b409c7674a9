"""Tables saved as files and read back."""

import numpy as np
import pytest

from boundbench.metrics import metric_named
from boundbench.readers.read import read_tables
from boundbench.readers.reading_options import reading_options
from boundbench.table import table_of


@pytest.fixture
def read_runs(tmp_path):
    """Save each text or bytes as a.csv, b.csv and so on, and read them."""

    def read_runs(*contents, metric=None, **options):
        paths = [tmp_path / f"{letter}.csv" for letter in "abcd"[: len(contents)]]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        if metric:
            options["metrics"] = [metric_named(metric)]
        return [run for runs in read_tables(paths, reading_options(**options)) for run in runs]

    return read_runs


@pytest.fixture
def read(read_runs):
    """The same, as a table."""
    return lambda *contents, **options: table_of(read_runs(*contents, **options))


@pytest.fixture(scope="session")
def cells():
    """{problem: {solver: its first cost, or None for a failure}}."""

    def cells(results):
        costs = np.where(results.solved, next(iter(results.costs.values())), None).tolist()
        rows = (dict(zip(results.solvers, row, strict=True)) for row in costs)
        return dict(zip(results.problems, rows, strict=True))

    return cells
