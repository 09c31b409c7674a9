"""Writing `code/` and `rerun.txt`. A file that is the user's own is never replaced or removed."""

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from boundbench.publish.output_folder import digest_of, manifest_of
from boundbench.support.files import writable_folder, write_bytes, write_text

CODE, INSTRUCTIONS = "code", "rerun.txt"

# The digest of each copy. It is apart from the figures', as a command may write one kind alone.
_MANIFEST = ".boundbench-code.json"


def numbered(name: str) -> Iterator[str]:
    return (f"{name}-{number}" if number > 1 else name for number in count(1))


class CodeFolder:
    """The place in `out` for `files`, which are copies of the `originals`."""

    def __init__(self, out: Path, files: Mapping[str, bytes], originals: Collection[str]) -> None:
        self.out, self.files = out, files
        listed = manifest_of(out, _MANIFEST)
        # A copy that a study has been run from has become the user's code.
        homes = {parent for each in originals for parent in Path(each).resolve().parents}
        self.taken = {top for top in map(_top, listed) if (out / top).resolve() in homes}
        self.listed = {name: each for name, each in listed.items() if _top(name) not in self.taken}
        self.name = next(filter(self._has_room, numbered(CODE)))

    def write(self, instructions: str) -> None:
        files = {f"{self.name}/{name}": content for name, content in self.files.items()}
        if instructions and (
            INSTRUCTIONS in self._ours() or not (self.out / INSTRUCTIONS).exists()
        ):
            files[INSTRUCTIONS] = instructions.encode("utf-8", "surrogateescape")
        # The user may be working in a folder that had no room, with the copies that are in it.
        earlier = [name for name in self._ours() if not self._is_edited(_top(name))]
        for name in earlier:
            if name not in files:
                self._remove(self.out / name)
        for name, content in files.items():
            path = self.out / name
            if not path.is_file() or path.read_bytes() != content:
                self._remove(path)
                write_bytes(writable_folder(path.parent) / path.name, content)
        digests = {name: digest_of(self.out / name) for name in files}
        if digests:
            write_text(self.out / _MANIFEST, f"{json.dumps(digests, indent=1, sort_keys=True)}\n")
        else:
            (self.out / _MANIFEST).unlink(missing_ok=True)

    def _ours(self) -> list[str]:
        return [name for name, each in self.listed.items() if digest_of(self.out / name) == each]

    def _is_edited(self, top: str) -> bool:
        """Whether the user has changed a copy in this folder."""
        return any(
            _top(name) == top and digest_of(self.out / name) not in (each, None)
            for name, each in self.listed.items()
        )

    def _has_room(self, top: str) -> bool:
        folder = self.out / top
        if folder.is_symlink() or folder.is_file() or top in self.taken or self._is_edited(top):
            return False
        if top not in map(_top, self.listed):
            return not folder.exists()
        # Data files may have been put beside the copies.
        return all(
            (f"{top}/{name}" in self.listed or not (folder / name).exists())
            and (folder / name).resolve().is_relative_to(folder.resolve())
            for name in self.files
        )

    def _remove(self, path: Path) -> None:
        """With its bytecode, and the folders that this leaves empty."""
        cache = path.parent / "__pycache__"
        for file in (path, *cache.glob("*.pyc")):
            if file.name.partition(".")[0] == path.name.partition(".")[0]:
                file.unlink(missing_ok=True)
        for folder in (cache, *(self.out / up for up in path.relative_to(self.out).parents[:-1])):
            with suppress(OSError):
                folder.rmdir()


def _top(name: str) -> str:
    return name.partition("/")[0]
