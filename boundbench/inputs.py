"""Reading results: boundbench's own folders, and other tools' tables."""

from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from boundbench.columns import source_of, with_costs
from boundbench.errors import InputError
from boundbench.metrics import Metric, metrics_asked
from boundbench.readers.detect import read_files
from boundbench.readers.options import reading_options
from boundbench.results import Results
from boundbench.support.files import RESULTS, STORE
from boundbench.table import Source, merge

Input = str | PathLike[str]


def read_results(
    *inputs: Input, metric: str | Iterable[str] | None = None, **reading: Any
) -> Results:
    """Read output folders and other tools' tables into one `Results`.

    Each input is what `boundbench profile` takes. An output folder gives its runs whole, with
    their histories. `metric` names the cost or costs, as `--metric` does: a table with several
    needs it. The other keywords are those flags of `profile` that say how to read a table, such
    as `success`, `decimal`, `column` and `where`. `Results.notes` tells how each was understood.
    """
    reading["every_cost"] = True
    sources = read_sources(input_files(inputs), metrics_asked(metric), reading, with_points=True)
    merge(sources)  # Inputs that do not go together are refused now, by file and line.
    return Results._from_sources(sources)


def input_files(inputs: Sequence[Input]) -> list[Path]:
    """The file behind each input: for a folder, its store, or else its results.csv."""
    if not inputs:
        raise InputError("there is nothing to read; give an output folder or a table")
    paths: dict[Path, Path] = {}
    for each in inputs:
        if not isinstance(each, str | PathLike):
            raise InputError(
                f"an input is the path of a folder or a table, not a {type(each).__name__}"
            )
        path = given = Path(each)
        if given.is_dir():
            path = given / (STORE if (given / STORE).exists() else RESULTS)
            if not path.exists():
                raise InputError(f"the folder {given} has neither a {STORE} nor a {RESULTS}")
        if path.resolve() in paths:
            raise InputError(f"{given} is given twice")
        paths[path.resolve()] = path
    return list(paths.values())


def read_sources(
    paths: Sequence[Path],
    metrics: list[Metric],
    reading: dict[str, Any],
    *,
    with_points: bool = False,
) -> list[Source]:
    """The sources in the order of `paths`, each with `metrics` as its costs if any are given."""
    stores = [path for path in paths if path.name == STORE and path.exists()]
    sources = _read_tables([path for path in paths if path not in stores], metrics, reading)
    for path in stores:
        from boundbench.bench.store.store import read_experiment

        experiment = read_experiment(path.parent, with_points=with_points)
        sources.append(source_of(experiment, str(path), metrics))
    place = {str(path): index for index, path in enumerate(paths)}
    return sorted(sources, key=lambda source: place.get(source.file, len(paths)))


def _read_tables(paths: list[Path], metrics: list[Metric], reading: dict[str, Any]) -> list[Source]:
    refusals = []
    for columns in _column_choices(metrics):
        options = reading_options(columns, **reading)
        try:
            sources = read_files(paths, options)
        except InputError as refusal:
            refusals.append(refusal)
        else:
            return sources if columns == metrics else [with_costs(s, metrics) for s in sources]
    raise refusals[0]


def _column_choices(metrics: list[Metric]) -> Iterator[list[Metric]]:
    """The columns that could give `metrics`: a weighted cost's parts, its terms, or its total."""
    parts = [part for metric in metrics for part in metric.parts]
    terms = [term for metric in metrics for term in [each for _, each in metric.terms] or [metric]]
    tried = []
    for columns in (parts, terms, metrics):
        if (distinct := list(dict.fromkeys(columns))) not in tried:
            tried.append(distinct)
            yield distinct
