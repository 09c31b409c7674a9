"""Copies of the user's files: the versions that ran, and their places in the folder `code/`."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from boundbench.support.digest import digest
from boundbench.usercode.dependencies import Dependencies
from boundbench.usercode.octave_files import functions_in

# Where `pkg` and a system's installer put Octave's packages.
OCTAVE_LIBRARY = re.compile(r"/octave/(.+/)?(packages|site)(/|$)")


def version_of(content: bytes) -> str:
    """As a worker reports it for a file."""
    return sha256(content).hexdigest()[:24]


class Snapshots:
    """Files by their versions. They are read early, as the user may edit them while runs go on."""

    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self.octave_folders: dict[str, list[tuple[str, bytes]]] = {}

    def keep(self, content: bytes) -> str:
        self.files[version := version_of(content)] = content
        return version

    def read(self, file: Path) -> str:
        """The version of `file`, or "" if it cannot be read."""
        with suppress(OSError):
            return self.keep(file.read_bytes())
        return ""

    def read_octave_folder(self, folder: Path) -> None:
        functions = functions_in(folder)
        self.octave_folders[digest(functions)] = functions

    def read_all(self, dependencies: Dependencies) -> None:
        for name, (version, place, _) in dependencies.items():
            if is_source(name, place) and version not in self.files:
                self.read(Path(place))
            elif is_octave_folder(name, place) and version not in self.octave_folders:
                self.read_octave_folder(Path(place))


def is_source(name: str, place: str) -> bool:
    """Whether this dependency is Python code, imported or read in some other way."""
    return name.startswith(("module ", "file ")) and place.endswith(".py")


def is_octave_folder(name: str, place: str) -> bool:
    """Whether this dependency is a folder of the user's own functions."""
    is_own = not (OCTAVE_LIBRARY.search(place) or Path(place, "packinfo").is_dir())
    # What `genpath` has found is on the path too, folder by folder.
    return name.startswith("functions ") and is_own and not place.endswith("/**")


def called_functions(functions: Mapping[Path, bytes], start: str) -> Iterator[Path]:
    """Those of Octave's `functions` that the text `start` names, directly or not."""
    left, text = dict(functions), start
    while text:
        words = set(re.findall(r"\w+", text))
        # A name may be put together at run time, as in feval(['step_' name]).
        beginnings = tuple(set(re.findall(r"""['"](\w{3,})""", text)))
        found = [
            file
            for file in left
            if file.stem in words
            or file.stem.startswith(beginnings)
            or file.name == "PKG_ADD"
            or (file.parent.name.startswith("@") and file.parent.name[1:] in words)
        ]
        yield from found
        text = "\n".join(left.pop(file).decode("latin-1") for file in found)


def normal(path: str | Path) -> Path:
    return Path(os.path.normpath(path))


class Layout:
    """Places below `code/` for all that lies in `folders`. Nothing of the path above them shows."""

    def __init__(self, folders: Iterable[Path]) -> None:
        listed = dict.fromkeys(folders)
        tops = [folder for folder in listed if listed.keys().isdisjoint(folder.parents)]
        self.names: dict[Path, str] = {}
        for top in tops:
            # A home folder has its owner's name. A colon would split a search path.
            stem = name = "home" if top == Path.home() else re.sub(r"[:=]", "_", top.name)
            number = 1
            while name.casefold() in map(str.casefold, self.names.values()):
                name = f"{stem}-{(number := number + 1)}"
            self.names[top] = name if len(tops) > 1 else "."

    def holds(self, path: Path) -> bool:
        return any(map(path.is_relative_to, self.names))

    def place(self, path: Path) -> str:
        """For a path outside the folders, its last name alone."""
        for top, name in self.names.items():
            if path.is_relative_to(top):
                return str(name / path.relative_to(top))
        return path.name
