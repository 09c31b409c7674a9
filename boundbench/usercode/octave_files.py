"""The files in which Octave may find a function, for one folder on its path."""

import os
import re
from contextlib import suppress
from pathlib import Path

_FUNCTION = re.compile(r"\w+\.(m|mex|oct)|PKG_ADD")


def functions_in(folder: Path) -> list[tuple[str, bytes]]:
    """Each file's name and content. `lib/**` stands for lib and all the folders below it."""
    root, is_deep = (folder.parent, True) if folder.name == "**" else (folder, False)
    found = []
    for parent, below, names in os.walk(root, followlinks=not is_deep):
        below[:] = [name for name in below if is_deep or name[0] in "+@" or name == "private"]
        for file in (Path(parent, name) for name in names if _FUNCTION.fullmatch(name)):
            with suppress(OSError):
                found.append((str(file.relative_to(root)), file.read_bytes()))
    return sorted(found)
