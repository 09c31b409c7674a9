"""What a column's title suggests. `roles` decides, from the title and the values together."""

import re
from functools import cache

from boundbench.metrics import header_key
from boundbench.readers.words import (
    COUNTERS,
    DENIALS,
    QUALIFIERS,
    QUESTION_WORDS,
    ROLE_WORDS,
    Question,
    Role,
)

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_DENIED = {
    Question.HOW: Question.HOW,
    Question.SOLVED: Question.FAILED,
    Question.FAILED: Question.SOLVED,
    Question.CONDITION: Question.FAULT,
    Question.FAULT: Question.CONDITION,
}


def words_of(title: str) -> list[str]:
    return [word.casefold() for word in _WORD.findall(title)]


def named_role(title: str) -> Role | None:
    """The role that the whole name states: `CPU time` is a cost, but `ipopt_time` is not."""
    if title == "#" or re.fullmatch(r"Unnamed: \d+|\.\.\.\d+|level_\d", title):
        return Role.INDEX
    words = words_of(title)
    # N-M is Nelder-Mead, and no size.
    if words == ["n", "m"]:
        return None
    if not all(map(_is_known, words)):
        words = [header_key(title)]
    return _role_among(words)


@cache
def hinted_role(title: str) -> Role | None:
    """The role that any word of the name suggests, where no column can be a solver's."""
    words = words_of(title)
    if "uncertainty" in words:
        return Role.FIGURE
    role = named_role(title) or _role_among([word for word in words if len(word) > 1])
    if role is not Role.LIMIT and any(map(COUNTERS.fullmatch, words)):
        return Role.COST
    return role


def question_of(title: str) -> Question | None:
    """What the column answers, if any word of its name belongs to a status."""
    words = words_of(title)
    if len(words) > 1 and words[0] in ("in", "within", "under", "below"):
        return Question.CONDITION
    names = [*words, header_key(title)]
    asked = [
        question for question, known in QUESTION_WORDS.items() if any(map(known.fullmatch, names))
    ]
    if not asked and hinted_role(title) is Role.LIMIT:
        asked = [Question.FAULT]
    if not asked:
        return None
    if DENIALS.isdisjoint(words):
        return asked[0]
    return Question.FAILED if "convergence" in words else _DENIED[asked[0]]


def split_title(title: str) -> tuple[str, str] | None:
    """The solver and the figure in a name such as `ipopt_time` or `Status (SPG)`."""
    if is_plain(title):
        return None
    starts = [match.start() for match in _WORD.finditer(title)][1:]
    cuts = [(title[:at], title[at:]) for at in starts]
    for solver, figure in [*cuts, *((tail, head) for head, tail in reversed(cuts))]:
        if is_plain(figure) and _describes_run(figure):
            return _trimmed(solver), _trimmed(figure)
    return None


@cache
def is_plain(title: str) -> bool:
    """Whether the name has only the words for figures and statuses, and so names no solver."""
    return all(map(_is_known, words_of(title))) or _is_known(header_key(title))


def _describes_run(figure: str) -> bool:
    roles = (Role.COST, Role.OBJECTIVE, Role.ACCURACY, Role.MESSAGE)
    return named_role(figure) in roles or question_of(figure) is not None


def _trimmed(part: str) -> str:
    part = part.strip(" _.:/-").removesuffix("(").removesuffix("[").strip()
    return part if "(" in part or "[" in part else part.rstrip(")]")


def _is_known(word: str) -> bool:
    patterns = (QUALIFIERS, *ROLE_WORDS.values(), *QUESTION_WORDS.values())
    return any(pattern.fullmatch(word) for pattern in patterns)


def _role_among(words: list[str]) -> Role | None:
    roles = [role for role, known in ROLE_WORDS.items() if any(map(known.fullmatch, words))]
    if Role.COST in roles and "max" in words:
        return Role.LIMIT
    if Role.COST in roles and "best" in words and "value" not in words:
        return Role.DERIVED
    # A value is a cost only by itself, and not in "objective value".
    if "value" in words and roles[1:]:
        return roles[1]
    if "value" in words and not {"optimal", "function", "final"}.isdisjoint(words):
        return Role.OBJECTIVE
    return roles[0] if roles else None
