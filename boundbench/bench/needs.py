"""What one solver's runs need of the user's machine, sorted out of their dependencies."""

import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from boundbench.support.digest import digest
from boundbench.usercode.copies import (
    Snapshots,
    called_functions,
    is_octave_folder,
    is_source,
    normal,
)
from boundbench.usercode.dependencies import ABSENT, Dependency
from boundbench.usercode.library_settings import worker_environment
from boundbench.usercode.session import Session, imported_version

_OCTAVE_PACKAGE = re.compile(r"/octave/(?:.+/)?packages/([\w.-]+?)-(\d[\w.+]*)(?:/|$)")


class Needs:
    """`start` is text that names the functions which Octave calls first."""

    def __init__(
        self,
        dependencies: Iterable[tuple[str, Dependency]],
        start: str,
        snapshots: Snapshots,
        session: Session,
    ) -> None:
        self.snapshots, self.session = snapshots, session
        # Each version of a file that some run used.
        self.versions: dict[Path, set[str]] = defaultdict(set)
        # The folders in which modules were found, each with the top names of those.
        self.roots: dict[Path, set[str]] = defaultdict(set)
        self.octave_folders: dict[Path, None] = {}
        self.packages: dict[str, Dependency] = {}
        self.octave_packages: dict[str, str] = {}
        self.data: set[Path] = set()
        self.variables: set[str] = set()
        self.obstacles: list[str] = []
        self._functions: dict[Path, bytes] = {}
        # A worker's own settings are the same for everyone.
        self._always_set = worker_environment().keys() - os.environ.keys()
        for name, item in dependencies:
            self._add(name, item)
        for file in called_functions(self._functions, start):
            if file.suffix in (".m", ""):
                self.versions[file].add(snapshots.keep(self._functions[file]))
            else:
                self.data.add(file)
        self.octave_folders = {
            folder: None
            for folder in self.octave_folders
            if any(file.is_relative_to(folder) for file in self.versions)
        }
        # A library that lies outside Python's own folders is seen to read its files.
        libraries = [normal(each.place) for each in self.packages.values()]
        for file in [*self.versions, *self.data]:
            if any(map(file.is_relative_to, libraries)):
                self.versions.pop(file, None)
                self.data.discard(file)
        self.data -= self.versions.keys()

    def _add(self, name: str, item: Dependency) -> None:
        (kind, _, subject), path = name.partition(" "), normal(item.place)
        if item.version == ABSENT:
            return
        if kind == "module":
            self._add_module(subject, item)
        elif is_source(name, item.place):
            self.versions[path].add(item.version)
        elif is_octave_folder(name, item.place):
            self._add_octave_folder(path, item.version)
        elif kind == "functions":
            self.octave_packages.update(_OCTAVE_PACKAGE.findall(item.place))
        elif kind == "package":
            self.packages[subject] = item
        elif kind in ("file", "folder"):
            self.data.add(path)
        elif kind == "variable" and item.version != digest(None):
            self.variables |= {subject} - self._always_set

    def _add_module(self, name: str, item: Dependency) -> None:
        path = normal(item.place)
        depth = name.count(".") + path.name.startswith("__init__.")
        self.roots[path.parents[min(depth, len(path.parents) - 1)]].add(name.partition(".")[0])
        if path.suffix != ".py":
            self.data.add(path)
        elif not item.values:
            self.versions[path].add(item.version)
        elif name in self.session.modules and imported_version(name) != item.version:
            self.obstacles.append(f"{path.name} was edited after the session had imported it")
        else:
            self.versions[path].add(item.version)
            self.obstacles.append(f"the session had other values in {name} than its file gives")

    def _add_octave_folder(self, folder: Path, version: str) -> None:
        if version not in self.snapshots.octave_folders:
            self.obstacles.append(f"a function in {folder.name} was edited while the runs went on")
            return
        self.octave_folders[folder] = None
        for name, content in self.snapshots.octave_folders[version]:
            self._functions[folder / name] = content


def is_of_the_system(path: Path) -> bool:
    folders = ("/usr", "/lib", "/lib64", "/bin", "/sbin", "/etc", "/System", "/opt/homebrew")
    return any(map(path.is_relative_to, (*folders, sys.prefix, sys.base_prefix)))
