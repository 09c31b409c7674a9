"""Telling installed packages from the user's own code, and naming their versions."""

import os
import re
import site
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import Distribution
from pathlib import Path

from boundbench.support.digest import digest, digest_of_file, digest_of_files

HOMES = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())

# These count as installed wherever they lie, even without an installer's records.
_LIBRARIES = {"boundbench", "numpy", "scipy", "numba", "llvmlite", "jax", "jaxlib", "torch"}
_FIRST_PART = re.compile(r"(?m)^\"?(\w+)[/.]")


def is_users_module(name: str | None) -> bool:
    """Whether the loaded module `name` is the user's own, and not part of an installed package."""
    top = (name or "").partition(".")[0]
    if top in sys.builtin_module_names or top in _LIBRARIES:
        return False
    place = place_of(top) or place_of(name or "")
    return name == "__main__" or place is None or not is_installed(place)


def place_of(name: str) -> Path | None:
    """The folder of a loaded package, or the file of any other loaded module."""
    # getattr would make a lazy module load itself.
    attributes = getattr(sys.modules.get(name), "__dict__", {})
    file = attributes.get("__file__")
    if isinstance(file, str):
        return Path(file).parent if Path(file).name.startswith("__init__.") else Path(file)
    with suppress(TypeError, KeyError, StopIteration):
        return Path(next(iter(attributes["__path__"])))
    return None


@cache
def is_installed(place: Path) -> bool:
    """`place` is a top-level package or module, or any file under Python's own folders."""
    is_at_home = str(place).startswith(tuple(f"{home}/" for home in HOMES))
    return is_at_home or _top_name(place) in _LIBRARIES or bool(_records_of(place))


def release_of(place: Path) -> list[str]:
    """A hash of the installer's lists of files, for the top-level package `place`."""
    return [digest(each.name, digest_of_files(each.glob("RECORD"))) for each in _records_of(place)]


def distributions_of(place: Path) -> dict[str, str]:
    """The name and version of what installed the top-level package `place`."""
    found = (Distribution.at(each).metadata for each in _records_of(place))
    return {each["Name"]: each["Version"] for each in found if "Name" in each and "Version" in each}


def content_of(place: Path) -> str:
    """A hash of an installed package, with any edits that were made to it in place."""
    # The installer's list has a hash of each file, so only those dated after it need be read.
    lists = [file for each in _records_of(place) for file in each.glob("RECORD")]
    installed = min((file.stat().st_mtime_ns for file in lists), default=-1)
    found = []
    for file in _files_in(place) if place.is_dir() else [place]:
        facts = file.stat()
        is_later = facts.st_mtime_ns > installed
        found.append((file.name, digest_of_file(Path(file)) if is_later else str(facts.st_size)))
    return digest(release_of(place), sorted(found))


def _files_in(folder: Path | os.DirEntry[str]) -> Iterator[Path | os.DirEntry[str]]:
    for entry in list(os.scandir(folder)):
        if entry.is_file():
            yield entry
        elif entry.is_dir(follow_symlinks=False) and entry.name != "__pycache__":
            yield from _files_in(entry)


def _top_name(place: Path) -> str:
    return place.name.partition(".")[0]


def _records_of(place: Path) -> list[Path]:
    for folder in (place.parent, place.resolve().parent):
        with suppress(OSError):
            if found := _records_in(folder, folder.stat().st_mtime_ns).get(_top_name(place)):
                return found
    return []


@cache
def _records_in(folder: Path, _modified: int) -> dict[str, list[Path]]:
    """The .dist-info folders by the names that they are imported by, as `yaml` for PyYAML."""
    records = defaultdict(list)
    for record in sorted(folder.glob("*.dist-info")):
        names = set()
        with suppress(OSError):
            names |= set(_FIRST_PART.findall((record / "RECORD").read_text(errors="replace")))
        with suppress(OSError):
            names |= set((record / "top_level.txt").read_text(errors="replace").split())
        for name in names or {record.name.partition("-")[0]}:
            records[name].append(record)
    return dict(records)
