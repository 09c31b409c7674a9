"""Every list of words that the readers know: in titles, in statuses and in the names of rows."""

import re
from enum import Enum, StrEnum, auto


class Role(StrEnum):
    """What a column is taken for. The values are the words that messages use."""

    PROBLEM = "problem"
    SOLVER = "solver"
    STATUS = "status"
    REPEAT = "repeat"
    COST = "cost"
    OBJECTIVE = "objective value"
    SIZE = "size"
    FAMILY = "family"
    MESSAGE = "message"
    LIMIT = "limit"
    FIGURE = "other figure"
    ACCURACY = "accuracy"
    INDEX = "index"
    SETTING = "setting"
    DERIVED = "derived from the others"
    NOTE = "note"
    LABEL = "label"
    EMPTY = "empty"
    IGNORE = "as asked"


class Question(Enum):
    """What a status column answers, going by its name."""

    # How did the run end? Was it solved? Did it fail?
    HOW = auto()
    SOLVED = auto()
    FAILED = auto()
    # `CONDITION` is one thing that success needs, and `FAULT` is one way to fail. Neither proves
    # that a run succeeded.
    CONDITION = auto()
    FAULT = auto()


# Titles

# Each list is in order of preference.
PROBLEM_TITLES = (
    *("problem", "problems", "problemname", "prob", "probs", "instance", "instances"),
    *("instancename", "testproblem", "name", "problemid", "test", "case", "benchmark"),
    *("row", "id"),
)
SOLVER_TITLES = (
    *("solver", "solvers", "solvername", "algorithm", "algname", "alg", "algo", "method"),
    *("optimizer", "optimiser"),
)
_COST = (
    r"(cpu|wall|run|solve|solver|total|exec)?times?|cpu|sec(ond)?s?|elapsed|duration|costs?|value"
    r"|(n|num)?(iter(ation)?s?|its?)|n?[fghjc]?(eval(uation)?s?|calls)|n?[fghj]evs?|n[fgh]e?"
    r"|funccount|gradients|fevaluations|steps|matvecs|flops"
)
# The first that matches one of a name's words decides.
_ROLES = {
    Role.LIMIT: r"(time|iter)?limit|timeout|cutoff|budget|max(it|iters?|time|f?evals?|fev|fun)",
    Role.COST: _COST,
    Role.SETTING: r"settings?|[afgrx]?tol|tolerance|eps(ilon)?|threads?|cores|config(uration)?"
    r"|options?|param(eter)?s?|precision|version|presolve|warm(start)?|year|polish",
    Role.ACCURACY: r"res(id(ual)?s?)?|gap|p?g?norm|stationarity|optimality|(in)?feas(ibility)?"
    r"|violation|kkt|err(or)?|accuracy",
    Role.OBJECTIVE: r"f|f(x|val|un|min|opt|star|best|final)|obj(ective|val)?|optimum|known",
    Role.SIZE: r"[nm]|(n|num)?(var(iable)?s?|cons?|constr(aints?)?|rows|col(umn)?s|dims?|bounds)"
    r"|dimensions?|size|nnz[a-z]?|nonzeros?|nz|nodes|arcs|edges|vertices|n(eq|equ|ineq|free)"
    r"|(in)?equalities|integers|binaries",
    Role.REPEAT: r"seed|rep|repeat|repetition|replicate|replication|replica|trial|run",
    Role.INDEX: r"id|index|idx|no|nr|row|rownames?|unnamed|number|num",
    Role.DERIVED: r"best|worst|vb[se]|oracle|min(imum)?|max(imum)?|(geo)?mean|average|avg|median"
    r"|total|sum|ratio|speedup|diff(erence)?|improvement|winner|rank|std",
    Role.FAMILY: r"family",
    Role.MESSAGE: r"message|msg",
    Role.NOTE: r"notes?|remarks?|comments?",
    Role.LABEL: r"type|class(ification)?|category|group|set|suite|collection|source|description"
    r"|host(name)?|machine|date|timestamp|commit|file(name)?|convex|(un)?constrained",
}
ROLE_WORDS = {role: re.compile(words) for role, words in _ROLES.items()}
# Words that narrow another's meaning, and so are no part of a solver's name.
QUALIFIERS = re.compile(
    r"[ghs]|ms|in|of|per|is|has|wall|clock|user|real|solve[rd]?|solving|setup|init|exec(ution)?"
    r"|reported|func(tion)?|grad(ient)?|hess(ian)?|jac|inner|outer|primal|dual(ity)?|final|val"
    r"|count|abs|rel|free|fixed|eq|ineq|virtual|random|rng|problem|prob|opt(imal)?|star|ref"
    r"|return|condition|reached|hit|out|timed|not|start|up|speed|usage|mb|mem(ory)?"
    r"|solution|was|did|within|under"
)
COUNTERS = re.compile(r"nodes|mem(ory)?|restarts|backtracks|n?h?prods?")
_QUESTIONS = {
    Question.FAILED: r"fail(ed|s|ures?)?|un(solved|successful|converged)|nonconverged|dnf",
    Question.FAULT: r"err(ors?|ored)?|exception|traceback|timeouts?|timedout|crash(ed)?|diverged"
    r"|aborted|killed|stalled|infeasible|invalid|oom|memout|exceeded|censored|interrupted",
    Question.HOW: r"stat(us|e)?|exit(flag|code|status)?|i?flag|warnflag|term(ination)?|outcome"
    r"|(ret|return|conv|err|error|status)?code|ret(val)?|rc|info(rm)?|i?stop|ierr?|ifail|reason|result"
    r"|conv(ergence)?|verdict|(model|solve|solver|run)stat(us)?",
    Question.SOLVED: r"(is)?(success(ful|es)?|succeeded|solved|converged|optimal)|found|ok"
    r"|pass(ed)?|correct",
    Question.CONDITION: r"(is)?(feasible|valid)|verified|certified|finished|completed?|done",
}
QUESTION_WORDS = {question: re.compile(words) for question, words in _QUESTIONS.items()}

SECONDS = re.compile(r"[\s_]*[(\[_ ](s|secs?|seconds)[)\]]?$", re.I)
SIZE_TITLES = ("n", "nvar", "nvars", "dim", "dimension")
OBJECTIVE_TITLES = (
    "f",
    "fval",
    "fx",
    "fun",
    "obj",
    "objval",
    "objective",
    "objectivevalue",
    "ffinal",
)

LEADING_SIZE_TITLES = ("n", "nvar", "dim", "dimension", "size")
TIME_WORDS = re.compile(r"time|cutoff|cpu|seconds|elapsed")
ITERATION_WORDS = re.compile(r"iter|nit|maxit")
DENIALS = {"not", "no", "non", "without", "free"}
PROBLEM_PROPERTY = re.compile(
    r"free|fixed|active|density|sparsity|cond(ition)?(number)?|kappa|degree"
)
QUOTIENTS = {"ratio", "speedup", "speed", "diff", "difference", "improvement", "rank", "std"}

VIRTUAL_SOLVER = re.compile(r"vbs|(virtual[ _-]?)?best([ _-]?solver)?|oracle", re.IGNORECASE)

# Under these titles, true means solved.
TRUE_IS_SOLVED = (
    *("status", "exitflag", "exit", "flag", "termination"),
    *("convergence", "conv", "result", "outcome"),
)


# Cells

YES = {"true", "yes", "y", "t", "1", "✓", "✔", "✅", "wahr", "vrai"}
NO = {"false", "no", "n", "f", "0", "✗", "✘", "×", "❌", "falsch", "faux"}
NOTHING = re.compile(r"|[-–—−_.?/]+|#?n/?a|n\.a|nan|<na>|none|null|nothing|missing")
SUCCESS = re.compile(
    r"(k|locally_|globally_|solve_)?(solved|optimal|succeeded)|success(ful)?|ok|pass(ed)?"
    r"|first_order|small_residual|[fxg]tol_reached|stopval_reached|converge(d|nce)(_.*)?|no_errors?"
    r"|optimal_solution(_found)?|(.*_)?successfully|local_minimum_(found|reached).*"
    r"|[fxg]tol_termination_condition_is_satisfied"
)
NEAR_SUCCESS = re.compile(r"inacc|almost|acceptable|sub_?optimal|near(ly)?_opt|minimum_possible")
FAILURE = re.compile(
    r"fail|infeas|diverg|crash|abort|abnormal|exception|exceed|time(d_?|_)?out|segfault|traceback"
    r"|(?<![a-z])(stall|stagnat|killed|unbounded|unable|cannot|interrupt|saddle|invalid|singular)"
    r"|(?<![a-z])(no|non|not|un|false)_?(converg|solv|solution|optimal|success|found|progress)"
    r"|(?<![a-z])(not|non)_?(necessarily|stationary|finite|ok)|out_of_(memory|time)|mem_?out"
    r"|max(imum)?_?(number|num|it|eval|fev|fun|time|cpu)|too_(many|small)|small_step"
    r"|neg_pred|insufficient|precision_loss|round_?off|^(oom|dnf|[tm]le)$"
)
# A word of success, with what denies it, if anything does: "did not converge", "success: false".
SUCCESS_WORD = re.compile(
    r"(?<![a-z])(?P<before>(no[nt]?|never|without|before|false|cannot|failed|unable)_"
    r"((to|be|been|yet|find|reach|prove|an?|the|necessarily)_)*)?"
    r"(converge(d|nce)|solved|optimal|succe(ss(ful(ly)?)?|eded))(?![a-z])"
    # The last is IPOPT's message for an infeasible problem.
    r"(?P<after>_(solution_)?(fail|error$|false|not_|to_a_point_of_local_infeas))?"
)
# A message of success may hold these too: "converged, as the error is small".
LIKELY_FAILURE = re.compile(r"(error|limit)s?(?![a-z])")
# Only where the column is known to hold statuses: elsewhere, "unconstrained" is no failure.
FAILED_STATUS = re.compile(r"^(d|f|no|false|to|er)$|^(no|non|not)_|^un|limit|max|time|memory")
FAILURE_MARK = re.compile(r"[*†‡×✗✘❌]+|[ftmxe]|[tm][./]?[ol]\.?|err|mem|time|(>=?|≥) ?\d.*")


# The names of rows that sum up others

SUMMARY = re.compile(
    r"(grand|sub)?totals?|(s?h?geo|g|geom|sh|sg)?means?|averages?|avg|median|(sgm|shgm|shgeom)\d*"
    r"|std(d?ev)?|(un|n|num)?solved|wins|fail(ed|s|ures)|timeouts|success(es)?|(un)?scaled|summary"
    r"|overall|mittelwert|summe|gesamt|moyenne"
)
# These may be a problem's name too.
POSSIBLE_SUMMARY = re.compile(
    r"sum|min(imum)?|max(imum)?|best|worst|count|all|score|rank|ratio|gm|sd|\d+%"
)
SUMMARY_FILLER = re.compile(
    r"geo(m|metric)?|arith(m|metic)?|harmonic|shift(ed)?|sh|grand|of|the|by|n|no|nr|num(ber)?|out"
    r"|prob(lem)?s?|instances|(run)?times?|s|sec|iter(ation)?s?|rate|percent|dev(iation)?|\d+s?|%"
)
