"""Matplotlib's settings for every figure, and what can be drawn with its fonts.

Matplotlib is slow to import, so that is left until something is to be drawn.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from boundbench.support.text import printable

FONT = 9.5

# Tried in turn for letters that DejaVu Sans lacks.
_FALLBACK_FONTS = ("Noto Sans CJK SC", "Noto Sans CJK JP", "Arial Unicode MS", "Microsoft YaHei")
_SETTINGS: dict[str, Any] = {
    "font.size": FONT,
    "axes.titlesize": 10.5,
    "axes.linewidth": 0.7,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    # A solver's name is text, whatever dollar signs it holds.
    "text.parse_math": False,
    # Journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
    "svg.hashsalt": "boundbench",
}

Size = tuple[float, float] | None


@contextmanager
def plot_settings(size: Size = None) -> Iterator[None]:
    """Draw and render inside this, so that the user's own Matplotlib settings do not apply."""
    from matplotlib import font_manager, style

    installed = set(font_manager.get_font_names())
    fonts = ["DejaVu Sans", *(font for font in _FALLBACK_FONTS if font in installed)]
    scale = font_scale(size)
    chosen = {"font.family": fonts, "font.size": FONT * scale, "axes.titlesize": 10.5 * scale}
    with style.context(["default", _SETTINGS, chosen]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def font_scale(size: Size) -> float:
    """A small figure gets smaller letters: about 7.5 pt in one column of two."""
    return 1 if size is None else min(max(min(size[0] / 4.2, size[1] / 3.1), 0.55), 1)


def undrawable(names: Sequence[str]) -> list[str]:
    """The names with a letter that no font of `plot_settings` has."""
    if all(name.isascii() for name in names):
        return []
    from matplotlib import font_manager

    letters: set[int] = set()
    for family in {"DejaVu Sans", *_FALLBACK_FONTS} & set(font_manager.get_font_names()):
        letters.update(font_manager.get_font(font_manager.findfont(family)).get_charmap())
    return [name for name in names if not letters.issuperset(map(ord, printable(name)))]


def drawing_fault(pieces: Sequence[str], mathtext: str | None) -> str | None:
    """Why Matplotlib cannot draw a label of these pieces, if it cannot."""
    if undrawable(pieces):
        return "no installed font has all its letters"
    try:
        if mathtext:
            from matplotlib.mathtext import MathTextParser

            with plot_settings():
                MathTextParser("path").parse(mathtext)
    except (ValueError, RecursionError) as error:
        cause = str(error).strip().splitlines()[-1]
        return re.sub(r"^Parse\w*Exception: |\s*\(at char.*", "", cause)
    return None
