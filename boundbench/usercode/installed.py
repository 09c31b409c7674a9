"""Telling installed packages from the user's own code, and naming their versions."""

import re
import site
import sys
import sysconfig
from collections import defaultdict
from contextlib import suppress
from functools import cache
from pathlib import Path

from boundbench.support.digest import digest_of_files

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
        return _place_of_file(file)
    with suppress(TypeError, KeyError, StopIteration):
        return Path(next(iter(attributes["__path__"])))
    return None


@cache
def is_installed(place: Path) -> bool:
    """`place` is a top-level package or module, or any file under Python's own folders."""
    return is_under_python(place) or _top_name(place) in _LIBRARIES or bool(_records_of(place))


def is_under_python(path: Path) -> bool:
    return str(path).startswith(_homes())


def version_of(place: Path) -> str:
    """The distributions that hold the top-level package `place`. It is empty if none is known.

    Each has a hash too, which changes if other files are installed under the same version number.
    """
    versions = []
    for folder in _records_of(place):
        files = [folder / name for name in ("METADATA", "RECORD") if (folder / name).is_file()]
        versions.append(f"{folder.stem} {digest_of_files(files)[:8]}")
    return ", ".join(versions)


@cache
def _place_of_file(file: str) -> Path:
    return Path(file).parent if Path(file).name.startswith("__init__.") else Path(file)


@cache
def _homes() -> tuple[str, ...]:
    homes = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return tuple(f"{home}/" for home in homes)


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
