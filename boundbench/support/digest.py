"""Short hashes, by which the cache and the store notice a change."""

from collections.abc import Iterable
from hashlib import file_digest, sha256
from pathlib import Path


def digest(*parts: object) -> str:
    """A hash of plain values, whose `repr` is the same in every process."""
    return sha256(repr(parts).encode()).hexdigest()[:24]


def digest_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()[:24]


def digest_of_files(paths: Iterable[Path]) -> str:
    """A hash of the files' contents, wherever they lie."""
    return digest(sorted(sha256(path.read_bytes()).hexdigest() for path in paths))
