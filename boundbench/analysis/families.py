"""Which problems are variations on one another, and so not independent evidence."""

import re
from collections.abc import Mapping, Sequence

# CUTEst families whose members differ by more than a number, as patterns for a name's start.
_CUTEST = {
    "BRYBND": "S{0,2}BRYBND|BROYDNBD",
    "CHNROSNB": "CHNRO?SNB",
    "COSINE": "S{0,2}COSINE",
    "CURLY": "S?CURLY",
    "CVXBQP": "N?CVXBQP",
    "DANWOOD": "DANI?WOOD",
    "DIAG": "DIAG[INP]Q",
    "DMN": r"DMN\d|DIAMON\d",
    "EIGEN": "EIGEN[ABC]",
    "FLETCHBV": "FLETC?H?BV",
    "FMINSURF": "FMINSU?RF",
    "SPIN": "SPIN2?LS",
    # NOBNDTOR is a torsion problem with some of its bounds removed.
    "TORSION": "TORSION|NOBNDTOR",
} | {
    stem: stem
    for stem in re.findall(
        r"\w+",
        """ALLINIT ARGLIN BQPGA CLPLATE CYCLOOC DECONV DENSCHN DIXMAAN EGGCRATE ELATVIDU ERRINR
        GENROSE HATFLD HILBERT HIMMELB INDEF JNLBRNG JUDGE METHAN MSQRT NCB20 NONCVXU OBSTCL
        OSBORNE POWERSUM QING ROSENBR VESUVI YFIT""",
    )
}
_STEMS = list(_CUTEST)
_MEMBER = re.compile("(?:" + "|".join(f"({start})" for start in _CUTEST.values()) + r")[A-Z0-9]*")
_LONGEST_CUTEST_NAME = 10

# A short stem, as in HS45 or p17, names a collection and not a family; so do these words.
_NUMBERED = re.compile(r"(\D{3,}?[^\W\d_])[\W_]*\d.*", re.DOTALL)
_COLLECTIONS = {"CASE", "FUNC", "FUNCTION", "INST", "INSTANCE", "PROB", "PROBLEM", "TEST"}


def families_of(problems: Sequence[str], stated: Mapping[str, str]) -> list[str]:
    """The family of each problem: as `stated`, or else from its name."""
    names = [problem.partition(":")[0].strip().upper() for problem in problems]
    return [
        stated.get(problem) or _cutest_family(name) or _stem(name)
        for problem, name in zip(problems, names, strict=True)
    ]


def _cutest_family(name: str) -> str | None:
    match = _MEMBER.fullmatch(name) if len(name) <= _LONGEST_CUTEST_NAME else None
    return _STEMS[match.lastindex - 1] if match and match.lastindex else None


def _stem(name: str) -> str:
    match = _NUMBERED.fullmatch(name)
    return match[1] if match and match[1] not in _COLLECTIONS else name
