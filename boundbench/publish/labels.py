"""What a solver is called in a figure. A user's label may hold $...$; a name never does."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Self

from boundbench.errors import InputError
from boundbench.support.text import printable

# The commands that both Matplotlib and LaTeX, with amsmath and amssymb, can draw.
_SYMBOLS = """alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu
    nu xi pi varpi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega Gamma Delta Theta
    Lambda Xi Pi Sigma Upsilon Phi Psi Omega ell infty nabla partial prime dagger ddagger ast star
    circ bullet cdot cdots ldots dots times div pm mp oplus otimes leq geq le ge ll gg neq ne approx
    sim simeq equiv propto in notin subset subseteq cup cap setminus emptyset perp top bot mid
    parallel to rightarrow leftarrow Rightarrow leftrightarrow uparrow downarrow langle rangle
    lfloor rfloor lceil rceil vert Vert sum prod int forall exists sharp flat wedge vee"""
_OPERATORS = "min max log ln exp sin cos tan inf sup lim det dim arg"
_MARKUP = """frac dfrac sqrt bar hat tilde vec dot ddot check breve overline widehat widetilde left
    right mathrm mathbf mathit mathsf mathtt mathcal mathbb mathfrak boldsymbol text operatorname rm
    bf it quad qquad"""
COMMANDS = frozenset(f"{_SYMBOLS} {_OPERATORS} {_MARKUP}".split())
_ESCAPED = frozenset(",;:! {}|%#_$")

_DOLLAR = re.compile(r"(?<!\\)\$")
_COMMAND = re.compile(r"\\([A-Za-z]+|.?)")
_ACCENTS = {"bar": "\u0304", "hat": "\u0302", "tilde": "\u0303"}


@dataclass(frozen=True)
class Label:
    """Pieces of text and of mathematics in turn. The first is text."""

    pieces: tuple[str, ...]

    @classmethod
    def literal(cls, text: str) -> Self:
        return cls((printable(text),))

    @classmethod
    def parse(cls, text: str) -> Self:
        """A user's label. It is refused unless both Matplotlib and LaTeX can draw it."""
        from boundbench.publish.plots.settings import drawing_fault

        if not isinstance(text, str) or not text.strip():
            raise InputError(f"a label must be text that is not empty, not {text!r}")
        pieces = _DOLLAR.split(text)
        pieces[::2] = [piece.replace(r"\$", "$") for piece in pieces[::2]]
        # Matplotlib knows \le and \ge by their longer names alone.
        pieces[1::2] = [re.sub(r"(\\[lg]e)(?![A-Za-z])", r"\1q", piece) for piece in pieces[1::2]]
        label = cls(tuple(pieces))
        mathtext = label.mathtext if label.has_math else None
        if fault := _fault(text, pieces) or drawing_fault(pieces, mathtext):
            raise InputError(f"the label '{printable(text)}' cannot be drawn: {fault}")
        return label

    @classmethod
    def joined(cls, *parts: "Label | str") -> Self:
        pieces = [""]
        for part in parts:
            first, *rest = (part if isinstance(part, Label) else cls.literal(part)).pieces
            pieces[-1] += first
            pieces += rest
        return cls(tuple(pieces))

    @property
    def has_math(self) -> bool:
        return len(self.pieces) > 1

    @property
    def mathtext(self) -> str:
        """For Matplotlib, where it parses mathematics."""
        return "$".join(
            piece if index % 2 else piece.replace("$", r"\$")
            for index, piece in enumerate(self.pieces)
        )

    @property
    def plain(self) -> str:
        """For running text, with Unicode signs in place of the mathematics."""
        return "".join(
            _unicode(piece) if index % 2 else piece for index, piece in enumerate(self.pieces)
        )


def _fault(text: str, pieces: list[str]) -> str | None:
    if printable(text) != text:
        return "it holds a control character"
    if len(pieces) % 2 == 0:
        return r"a $ is not closed; write \$ for a dollar sign"
    for formula in pieces[1::2]:
        if not formula.strip():
            return "there is nothing between two $"
        for command in _COMMAND.findall(formula):
            if command not in COMMANDS and command not in _ESCAPED:
                return f"\\{command} is not a command that both Matplotlib and LaTeX know"
        if sign := re.search("[#%&]", _COMMAND.sub("", formula)):
            return f"LaTeX takes no bare {sign[0]} in mathematics"
        if re.search(r"\\text\s*\{[^}]*[_^\\]", formula):
            return r"\text{...} takes plain words only"
    return None


def _unicode(formula: str) -> str:
    from matplotlib.mathtext import get_unicode_index

    def sign(match: re.Match[str]) -> str:
        command = match[1]
        if command in _SYMBOLS.split():
            return chr(get_unicode_index(match[0]))
        if command in ",;: ":
            return " "
        return "" if command in _MARKUP.split() or command == "!" else command

    formula = re.sub(r"\\d?frac\{([^{}]*)\}\{([^{}]*)\}", r"\1/\2", formula.replace(r"\sqrt", "√"))
    for accent, mark in _ACCENTS.items():
        formula = re.sub(rf"\\{accent}\s*\{{?(\\[A-Za-z]+|\w)", rf"\1{mark}", formula)
    return unicodedata.normalize("NFC", re.sub("[{}]", "", _COMMAND.sub(sign, formula)))
