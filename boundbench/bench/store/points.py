"""The returned points of an output folder, a NumPy file each, named after its content."""

import io
import re
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import numpy as np

from boundbench.problem import Vector
from boundbench.support.files import write_bytes

# With 8 bytes a variable, `MOST_BYTES` holds the points of 25,000 runs at n = 5,000.
MOST_BYTES = 10**9

_NAME = re.compile(r"[0-9a-f]{24}")


def point_name(x: Vector) -> str:
    return sha256(x.tobytes()).hexdigest()[:24]


class Points:
    def __init__(self, out: Path) -> None:
        self.folder = out / "points"
        self.size: int | None = None

    def has(self, name: str) -> bool:
        return (self.folder / f"{name}.npy").is_file()

    def load(self, name: str) -> Vector | None:
        """None for a point that was not kept, or whose file is gone or damaged."""
        with suppress(OSError, ValueError, EOFError):
            if _NAME.fullmatch(name):
                x: Vector = np.load(self.folder / f"{name}.npy")
                return x if point_name(x) == name else None
        return None

    def save(self, x: Vector, needed: Callable[[], set[str]]) -> bool:
        """Save `x`, or return False for lack of room. Old, unneeded points are removed first."""
        name = point_name(x)
        if self.load(name) is not None:
            return True
        content = io.BytesIO()
        np.save(content, x)
        if self.size is None:
            self.size = sum(file.stat().st_size for file in self._files())
        if self.size + content.tell() > MOST_BYTES:
            kept = needed()
            for file in sorted(self._files(), key=lambda file: file.stat().st_mtime):
                if file.stem not in kept and self.size + content.tell() > MOST_BYTES:
                    self.size -= file.stat().st_size
                    file.unlink()
        if self.size + content.tell() > MOST_BYTES:
            return False
        self.folder.mkdir(exist_ok=True)
        write_bytes(self.folder / f"{name}.npy", content.getvalue())
        self.size += content.tell()
        return True

    def _files(self) -> list[Path]:
        return [file for file in self.folder.glob("*.npy") if _NAME.fullmatch(file.stem)]
