"""What a cell's words say about how a run ended."""

import re
from enum import Enum, auto

from boundbench.support.text import plain_key

YES = {"true", "yes", "y", "t", "1", "✓", "✔", "✅", "wahr", "vrai"}
NO = {"false", "no", "n", "f", "0", "✗", "✘", "×", "❌", "falsch", "faux"}

_NOTHING = re.compile(r"|[-–—−_.?/]+|#?n/?a|n\.a|nan|<na>|none|null|nothing|missing")
_SUCCESS = re.compile(
    r"(k|locally_|globally_|solve_)?(solved|optimal|succeeded)|success(ful)?|ok|pass(ed)?"
    r"|first_order|small_residual|[fxg]tol_reached|stopval_reached|converge(d|nce)(_.*)?|no_errors?"
    r"|optimal_solution(_found)?|(.*_)?successfully|local_minimum_(found|reached).*"
    r"|[fxg]tol_termination_condition_is_satisfied"
)
_NEAR_SUCCESS = re.compile(r"inacc|almost|acceptable|sub_?optimal|near(ly)?_opt|minimum_possible")
_FAILURE = re.compile(
    r"fail|infeas|diverg|crash|abort|abnormal|exception|exceed|time(d_?|_)?out|segfault|traceback"
    r"|(?<![a-z])(stall|stagnat|killed|unbounded|unable|cannot|interrupt|saddle|invalid|singular)"
    r"|(?<![a-z])(no|non|not|un|false)_?(converg|solv|solution|optimal|success|found|progress)"
    r"|(?<![a-z])(not|non)_?(necessarily|stationary|finite|ok)|out_of_(memory|time)|mem_?out"
    r"|max(imum)?_?(number|num|it|eval|fev|fun|time|cpu)|too_(many|small)|small_step"
    r"|neg_pred|insufficient|precision_loss|round_?off|^(oom|dnf|[tm]le)$"
)
# A message of success may hold these too: "converged, as the error is small".
_LIKELY_FAILURE = re.compile(r"(error|limit)s?(?![a-z])")
# Only where the column is known to hold statuses: elsewhere, "unconstrained" is no failure.
_FAILED_STATUS = re.compile(r"^(d|f|no|false|to|er)$|^(no|non|not)_|^un|limit|max|time|memory")
_FAILURE_MARK = re.compile(r"[*†‡×✗✘❌]+|[ftmxe]|[tm][./]?[ol]\.?|err|mem|time|(>=?|≥) ?\d.*")


class Outcome(Enum):
    SUCCESS = auto()
    # Such as "solved inaccurate". Tools differ on whether that is a success.
    NEAR_SUCCESS = auto()
    FAILURE = auto()


def status_key(cell: str) -> str:
    """The form in which statuses are compared: `:First Order` is `first_order`, `1.0` is `1`."""
    word = re.sub(r"[\s_]+", "_", plain_key(cell).strip(" .").removeprefix(":"))
    return re.sub(r"(?<=\d)[.,]0*$", "", word)


def is_nothing(cell: str) -> bool:
    """Whether the cell is empty, or holds what programs and papers write for empty."""
    return bool(_NOTHING.fullmatch(cell.lower().removesuffix(".")))


def is_failure_mark(cell: str) -> bool:
    """Whether a cell that stands in place of a cost says that the run failed."""
    return bool(_FAILURE_MARK.fullmatch(cell.lower())) or outcome_of(cell) is Outcome.FAILURE


def outcome_of(cell: str, *, is_status: bool = False) -> Outcome | None:
    """None if the words are not understood. `is_status` admits those that are terse."""
    # An enumeration prints with its type, as in ReturnCode.Success.
    name = re.sub(r"^([A-Za-z]\w+(\.|::))+(?=[A-Za-z]\w+$)", "", cell[:300])
    words = re.sub(r"[\W_]+", "_", plain_key(name)).strip("_")
    if _FAILURE.search(words):
        return Outcome.FAILURE
    if _NEAR_SUCCESS.search(words):
        return Outcome.NEAR_SUCCESS
    doubt = _LIKELY_FAILURE.search(words) and not words.startswith("no_error")
    if _SUCCESS.fullmatch(words) or (is_status and words in ("c", "true", "yes")):
        return None if doubt else Outcome.SUCCESS
    if doubt or (is_status and _FAILED_STATUS.search(words)):
        return Outcome.FAILURE
    return None
