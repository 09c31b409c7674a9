"""What a store knows of how an experiment was set up, so that someone else can make it again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class SolverSetup:
    """What one solver's runs needed, for their problems too. A path is relative to `code/`."""

    # How a command names it in that folder. Empty if none can.
    spelling: str
    # With their defaults, as text.
    options: Mapping[str, str]
    # The version of each of the user's files.
    files: Mapping[str, str]
    # The folders that PYTHONPATH and OCTAVE_PATH must have.
    paths: Mapping[str, Sequence[str]]
    # The version of each, or "" for the one in the runs' environment.
    libraries: Mapping[str, str]
    # The names of the data files and of the environment variables. Neither is kept.
    data: Sequence[str]
    variables: Sequence[str]
    # Why no command makes these runs again.
    obstacles: Sequence[str]


@dataclass(frozen=True)
class Setup:
    source: str
    # How a command names each problem, or "" if none can. A file's excluded problems are here too.
    problems: Mapping[str, str]
    # If the problems were one whole set, its name and the flags that narrowed it.
    set: Sequence[str]
    # If `reproduce` made the experiment, that word and its flags for the solvers.
    reproduce: Sequence[str]
    solvers: Mapping[str, SolverSetup]
    # Where the user's files were. They are never overwritten, and these paths never published.
    originals: Sequence[str]
    # The content of each version of a file.
    contents: Mapping[str, bytes] = field(repr=False)
    is_timed_apart: bool = False
