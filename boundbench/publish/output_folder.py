"""Writing an output folder, and clearing away what an earlier study left in it."""

import hashlib
import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

from boundbench.errors import InputError
from boundbench.support.files import (
    RESULTS,
    Sheet,
    writable_folder,
    write_bytes,
    write_csv,
    write_text,
)

Content = bytes | str | Sheet
REPORT = "report.html"

# The digest of each file written. It tells our stale files from a user's, or one that they edited.
_MANIFEST = ".boundbench.json"


def write_folder(
    out: Path, files: Mapping[str, Content], inputs: Collection[Path] = ()
) -> list[str]:
    """Write `files`, by their paths below `out`. No file among `inputs` is touched.

    A subfolder with a report of its own is another study. Unless it is written now, it is left
    whole; the result names those that an earlier command wrote along with `out`.
    """
    for name in files:
        if is_among(out / name, inputs):
            raise InputError(f"{out / name} is an input, and would be overwritten; change --out")
        if (out / name).is_dir():
            raise InputError(f"cannot write {out / name}: it is a folder")
    for folder in sorted({(out / name).parent for name in files}):
        writable_folder(folder)
    earlier = _manifest(out)
    for name, content in files.items():
        if isinstance(content, Sheet):
            write_csv(out / name, *content)
        elif isinstance(content, str):
            write_text(out / name, content)
        else:
            write_bytes(out / name, content)
    # A results.csv may be the only copy of its runs, so it is replaced but never cleared away.
    kept = {name: digest for name, digest in earlier.items() if name == RESULTS}
    subfolders = {name.partition("/")[0] for name in earlier if "/" in name}
    others = [
        folder
        for folder in sorted(subfolders)
        if (out / folder / REPORT).exists() and f"{folder}/{REPORT}" not in files
    ]
    kept |= {name: digest for name, digest in earlier.items() if name.partition("/")[0] in others}
    for name in earlier.keys() - files.keys() - kept.keys():
        if _digest(out / name) == earlier[name] and not is_among(out / name, inputs):
            (out / name).unlink()
            for parent in Path(name).parents[:-1]:
                with suppress(OSError):
                    (out / parent).rmdir()
    digests = kept | {name: _digest(out / name) for name in files}
    write_text(out / _MANIFEST, json.dumps(digests, indent=1, sort_keys=True) + "\n")
    return others


def is_free(out: Path, name: str) -> bool:
    """Whether `name` is absent from `out`, or stands just as `write_folder` left it."""
    return not (out / name).exists() or _manifest(out).get(name, "") == _digest(out / name)


def is_among(path: Path, others: Collection[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def _manifest(out: Path) -> dict[str, str]:
    try:
        listed = json.loads((out / _MANIFEST).read_text(encoding="utf-8"))
        return {
            name: digest
            for name, digest in listed.items()
            if isinstance(digest, str) and (out / name).resolve().is_relative_to(out.resolve())
        }
    except (OSError, ValueError, AttributeError):
        return {}


def _digest(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    except OSError:
        return None
