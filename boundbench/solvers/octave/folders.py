"""The folders in which Octave looks for functions. A run depends on every function in them."""

import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from boundbench.errors import InputError
from boundbench.support.digest import digest
from boundbench.usercode.octave_files import functions_in

_FILE_NAME = re.compile(r"(?<![\w./+-])[\w./+-]+\.\w+")
_QUOTED = re.compile(r"(?<=['\"])[\w ./+-]+(?=['\"])")
_LOADED = re.compile(r"\bload[ ('\"]+([\w./+-]+)")
_WRITES = re.compile(r"\b(save|diary|dlmwrite|csvwrite)\b|\bfopen\b.*['\"][wa]t?['\"]")


class Folders:
    """Those that a solver has used, each with the version that it first had."""

    def __init__(self, home: Path, version: str) -> None:
        self.home, self.version = home, version
        self.versions: dict[Path, str] = {}
        # `names` has what the folders' functions name, and `unnamed` has the files within reach
        # that none has named so far.
        self.names: set[str] = set()
        self.unnamed: set[Path] = set()

    def add(self, folder: Path) -> None:
        if folder not in self.versions:
            functions = functions_in(folder)
            self.versions[folder] = digest(functions)
            sys.audit("boundbench.functions", str(folder), self.versions[folder])
            text = "\n".join(os.fsdecode(code) for name, code in functions if name.endswith(".m"))
            text = " ".join(part for part in re.split("[;\n]", text) if not _WRITES.search(part))
            quoted = set(_QUOTED.findall(text))
            names = {*_FILE_NAME.findall(text), *(f"{name}.mat" for name in _LOADED.findall(text))}
            self.depend_on([*names, *(folder / name for name in names)])
            # Octave's `load` searches the whole path, and `fullfile` joins a folder to a name.
            self.names |= names | {Path(name).name for name in quoted if "." in name}
            for place in _below(folder, quoted):
                with suppress(OSError):
                    self.unnamed.update(place.iterdir())
            named = {file for file in self.unnamed if file.name in self.names}
            self.unnamed -= named
            self.depend_on(named)

    def depend_on(self, names: Iterable[str | Path]) -> None:
        """Octave may read these as data. A file that is opened here counts as the run's input."""
        for file in (self.home / name for name in names):
            with suppress(OSError, ValueError):
                if file.is_file():
                    file.open("rb").close()

    def check_unchanged(self) -> None:
        """Octave reads a function at its first call, so an edit would mix two versions."""
        for folder, version in (self.versions | {self.home: self.version}).items():
            if digest(functions_in(folder)) != version:
                raise InputError(
                    f"a function in {folder} has changed since the command began, or differs on"
                    " this host; give the command again"
                )


def _below(folder: Path, names: set[str]) -> set[Path]:
    """`folder`, and the folders that one or two of `names` lead to, as `..` and `data` do."""
    found = {folder}
    for _ in range(2):
        paths = {Path(os.path.normpath(parent / name)) for parent in found for name in names}
        found |= set(filter(os.path.isdir, paths))
    return found
