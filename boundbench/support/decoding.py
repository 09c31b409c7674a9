"""A file's text, in whichever encoding it was saved."""

import codecs
from contextlib import suppress
from pathlib import Path

from boundbench.errors import InputError

MAX_BYTES = 200_000_000

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            oversized = path.stat().st_size > MAX_BYTES
            data = b"" if oversized else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if oversized or len(data) > MAX_BYTES:
        raise InputError(f"{path} is past the limit of {MAX_BYTES // 10**6} MB")
    return data


def text_of(path: Path, data: bytes) -> tuple[str, list[str]]:
    """The text, with every line ended by a line feed alone, and a note on any guess."""
    text, notes = _decode(path, data)
    # Files joined end to end keep their byte-order marks; DOS ends one with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    if not text.strip():
        raise InputError(f"{path}, line 1: the file is empty")
    return text, notes


def _decode(path: Path, data: bytes) -> tuple[str, list[str]]:
    marked = next((encoding for marks, encoding in _MARKS if data.startswith(marks)), None)
    # Digits and delimiters leave every other byte of unmarked UTF-16 zero.
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if not marked and max(even, odd) > min(len(data), 4096) / 4:
        marked = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return data.decode(marked or "utf-8"), []
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    # Windows-1252 would garble a file that is UTF-8 but for a stray byte.
    if not marked and data.decode("utf-8", errors="ignore").isascii():
        with suppress(UnicodeDecodeError):
            return data.decode("cp1252"), ["it is not UTF-8, and was read as Windows-1252."]
    raise InputError(
        f"{path}, line {line}: the file is not all UTF-8, UTF-16 or Windows-1252; save it as UTF-8"
    )
