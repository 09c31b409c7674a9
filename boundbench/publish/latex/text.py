"""Text, for pdfLaTeX."""

import re
import unicodedata
from collections.abc import Iterable

from boundbench.publish.labels import Label
from boundbench.publish.styles import Styles
from boundbench.support.text import printable

_SPECIAL = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    # After a row's \\, these would be read as its arguments.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "…": r"\dots{}",
    "’": r"\textquoteright{}",
    "−": "$-$",
    "∞": r"$\infty$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "ℓ": r"$\ell$",
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **{sign: f"$_{digit}$" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{sign: f"$^{{{digit}}}$" for digit, sign in zip("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", strict=True)},
}
_NOT_IN_T1 = "ĦħĸĿŀŉŦŧſ"
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER ([A-Z]+)")
_LIGATURE = re.compile(r"([-, ])(?=\1)")


def escape(text: str) -> str:
    """LaTeX that prints `text`. A letter that pdfLaTeX has no glyph for prints as its code."""
    letters = unicodedata.normalize("NFC", printable(text))
    return _LIGATURE.sub(r"\1{}", "".join(map(_letter, letters)))


def _letter(letter: str) -> str:
    if letter in _SPECIAL:
        return _SPECIAL[letter]
    if letter < "\u017f" and letter not in _NOT_IN_T1:
        return letter
    if "Α" <= letter <= "ω" and (greek := _GREEK.fullmatch(unicodedata.name(letter, ""))):
        name = greek[2].lower().replace("lamda", "lambda")
        return f"$\\{name if greek[1] == 'SMALL' else name.title()}$"
    return f"{{[U+{ord(letter):04X}]}}"


def typeset(label: Label) -> str:
    """LaTeX for a label, whose mathematics has been checked."""
    return "".join(
        f"${_formula(piece)}$" if index % 2 else escape(piece)
        for index, piece in enumerate(label.pieces)
    )


def _formula(text: str) -> str:
    return "".join(sign if sign.isascii() else rf"\text{{{escape(sign)}}}" for sign in text)


def needs(styles: Styles, *packages: str) -> str:
    """The comment that opens each file."""
    if any(style.label.has_math for style in styles.values()):
        packages += ("amsmath", "amssymb")
    further = rf" and \usepackage{{{','.join(packages)}}}" * bool(packages)
    return rf"% Needs \usepackage[T1]{{fontenc}}{further}."


def preview(names: Iterable[str]) -> str:
    """A document that shows each of the files."""
    return lines(
        "% Compile this in its own folder: pdflatex preview",
        r"\documentclass{article}",
        r"\usepackage[T1]{fontenc}",
        r"\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{amsmath,amssymb,booktabs,longtable,pgfplots}",
        r"\pgfplotsset{compat=1.16}",
        r"\begin{document}",
        *(rf"\input{{{name}}}" + r"\clearpage" * name.startswith("pairs") for name in names),
        r"\end{document}",
    )


def lines(*parts: str) -> str:
    return "\n".join(parts) + "\n"
