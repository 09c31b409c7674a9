"""How the repeats of a run differ: in rounding, in the start, in noise or in precision."""

import math
from typing import NamedTuple

from boundbench.errors import InputError

ROUNDING, START, NOISE, FLOAT32 = "rounding", "start", "noise", "float32"
# The column that says so in a table of varied runs.
VARY = "vary"
_USUAL_RADIUS = 0.1


class Variation(NamedTuple):
    kind: str = ROUNDING
    # The radius around the start, or the level of the noise.
    size: float | None = None

    def __str__(self) -> str:
        """As `--vary` takes it."""
        return self.kind if self.size is None else f"{self.kind}={self.size!r}"

    @property
    def columns(self) -> dict[str, str]:
        """What an output adds for varied runs. Rounding alone adds nothing."""
        return {} if self.kind == ROUNDING else {VARY: str(self)}

    @property
    def is_inexact(self) -> bool:
        """Whether the solver gets other values than the referee judges by."""
        return self.kind in (NOISE, FLOAT32)

    @property
    def phrase(self) -> str:
        """For a title or a caption. Rounding alone needs none."""
        if self.size is None:
            return "f and g in single precision" * (self.kind == FLOAT32)
        opening = "starts perturbed by" if self.kind == START else "noise of"
        return f"{opening} {self.size:g}"


def variation_of(text: object) -> Variation:
    kind, equals, number = (part.strip() for part in str(text).lower().partition("="))
    if kind in (ROUNDING, FLOAT32, START) and not equals:
        return Variation(kind, _USUAL_RADIUS if kind == START else None)
    if kind not in (START, NOISE) or not isinstance(text, str):
        raise InputError(
            f"--vary takes rounding, start, start=RADIUS, noise=LEVEL or float32, not {text!r}"
        )
    try:
        size = float(number)
    except ValueError:
        size = math.nan
    if not 0 < size < math.inf:
        example = f"{kind}={_USUAL_RADIUS if kind == START else '1e-6'}"
        raise InputError(f"--vary {kind} needs a positive number, as in {example}, not {text!r}")
    return Variation(kind, size)
