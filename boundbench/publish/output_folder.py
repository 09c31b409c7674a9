"""Writing an output folder, and clearing away what an earlier study left in it."""

import hashlib
import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from boundbench.errors import InputError
from boundbench.support.files import (
    RESULTS,
    Sheet,
    writable_folder,
    write_bytes,
    write_csv,
    write_text,
)


class Drawn(NamedTuple):
    """An image file, and a hash of all that it was drawn from."""

    content: bytes
    recipe: str


Content = Drawn | str | Sheet
REPORT, SOLVERS_SHEET = "report.html", "data/solvers.csv"

# The digest of each file written. It tells our stale files from a user's, or one that they edited.
_MANIFEST = ".boundbench.json"
# In the manifest, beside the names of the files: the recipe of each image.
_RECIPES = "/recipes"
_STUDY_FILES = (REPORT, SOLVERS_SHEET)


class Written(NamedTuple):
    # The files of an earlier command that were cleared away.
    removed: list[str]
    # The subfolders that an earlier command wrote along with this folder, and that were left whole.
    other_studies: list[str]


def write_folder(out: Path, files: Mapping[str, Content], inputs: Collection[Path] = ()) -> Written:
    """Write `files`, by their paths below `out`. No file among `inputs` is touched.

    A subfolder with a study of its own is left whole, unless that study is written now.
    """
    for name in files:
        if is_among(out / name, inputs):
            raise InputError(f"{out / name} is an input, and would be overwritten; change --out")
        if (out / name).is_dir():
            raise InputError(f"cannot write {out / name}: it is a folder")
    for folder in sorted({(out / name).parent for name in files}):
        writable_folder(folder)
    earlier = manifest_of(out)
    for name, content in files.items():
        if isinstance(content, Sheet):
            write_csv(out / name, *content)
        elif isinstance(content, str):
            write_text(out / name, content)
        else:
            write_bytes(out / name, content.content)
    # A results.csv may be the only copy of its runs, so it is replaced but never cleared away.
    kept = {name: digest for name, digest in earlier.items() if name == RESULTS}
    subfolders = {name.partition("/")[0] for name in earlier if "/" in name}
    others = [
        folder
        for folder in sorted(subfolders)
        if any((out / folder / name).exists() for name in _STUDY_FILES)
        and not any(f"{folder}/{name}" in files for name in _STUDY_FILES)
    ]
    kept |= {name: digest for name, digest in earlier.items() if name.partition("/")[0] in others}
    removed = []
    for name in sorted(earlier.keys() - files.keys() - kept.keys()):
        if digest_of(out / name) == earlier[name] and not is_among(out / name, inputs):
            (out / name).unlink()
            removed.append(name)
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):
                    (out / parent).rmdir()
    digests = kept | {name: digest_of(out / name) for name in files}
    recipes = {name: each.recipe for name, each in files.items() if isinstance(each, Drawn)}
    listed = json.dumps({**digests, _RECIPES: recipes}, indent=1, sort_keys=True)
    write_text(out / _MANIFEST, f"{listed}\n")
    return Written(removed, others)


def drawn_files(out: Path) -> dict[str, bytes]:
    """The images that stand just as `write_folder` left them, by their recipes."""
    recipes, found = _listed(out).get(_RECIPES), {}
    for name, digest in manifest_of(out).items():
        if isinstance(recipes, dict) and name in recipes:
            with suppress(OSError):
                if _digest_of_bytes(content := (out / name).read_bytes()) == digest:
                    found[str(recipes[name])] = content
    return found


def is_free(out: Path, name: str) -> bool:
    """Whether `name` is absent from `out`, or stands just as `write_folder` left it."""
    return not (out / name).exists() or manifest_of(out).get(name, "") == digest_of(out / name)


def is_among(path: Path, others: Collection[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def _listed(out: Path, manifest: str = _MANIFEST) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        if isinstance(listed := json.loads((out / manifest).read_text(encoding="utf-8")), dict):
            return listed
    return {}


def manifest_of(out: Path, manifest: str = _MANIFEST) -> dict[str, str]:
    try:
        return {
            name: digest
            for name, digest in _listed(out, manifest).items()
            if isinstance(digest, str) and (out / name).resolve().is_relative_to(out.resolve())
        }
    except (OSError, ValueError):
        return {}


def digest_of(path: Path) -> str | None:
    try:
        return _digest_of_bytes(path.read_bytes())
    except OSError:
        return None


def _digest_of_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
