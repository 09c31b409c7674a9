"""A user's solver, named as `mine.py:function` or `package.module:function`, with its options."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field, fields, replace
from functools import partial
from numbers import Real
from typing import Any, cast

from boundbench.errors import InputError
from boundbench.solver_names import SOLVERS
from boundbench.solvers.gradient_methods import GradientMethod
from boundbench.solvers.result import SolverFunction
from boundbench.support.annotations import signature_of
from boundbench.support.digest import digest
from boundbench.support.spelling import join_spelling, split_spelling, value_of
from boundbench.usercode.reference import UserCode, split_reference


@dataclass(frozen=True)
class Plugin:
    label: str
    code: UserCode
    # The options as they were typed.
    texts: dict[str, str] = field(default_factory=dict)

    @property
    def options(self) -> dict[str, Any]:
        return {key: value_of(text) for key, text in self.texts.items()}

    def settings(self) -> dict[str, Any]:
        return self.options

    def fingerprint(self) -> str:
        return digest(self.code.fingerprint(), sorted(self.texts.items()))

    @contextmanager
    def in_use(self) -> Iterator[SolverFunction | GradientMethod]:
        def fits(value: object) -> bool:
            return callable(value) or is_gradient_method(value)

        with self.code.in_use(f"the solver {self.label}", "function", fits) as found:
            if is_gradient_method(found):
                yield self._with_options(found)
                return
            if self.options:
                self._check_options(found)
            yield partial(found, **self.options)

    def in_use_once(self) -> AbstractContextManager[SolverFunction | GradientMethod]:
        """For one run in the user's own process, where nothing may be left running."""
        return self.in_use()

    def _with_options(self, method: Any) -> GradientMethod:
        given = method.values_of(self.label, self.texts.items())
        try:
            made = method(**given) if isinstance(method, type) else replace(method, **given)
        except (InputError, TypeError) as error:
            raise InputError(f"{self.label}: {error}") from None
        return cast(GradientMethod, made)

    def _check_options(self, function: SolverFunction) -> None:
        try:
            signature = signature_of(function)
        except (TypeError, ValueError):
            return  # compiled code may not say what it takes
        # A decorator may take options of its own, which the wrapped signature hides.
        with suppress(TypeError, ValueError):
            outer = signature_of(function, follow_wrapped=False).parameters
            if (outer.keys() - signature.parameters.keys()) & self.options.keys():
                return
        try:
            signature.bind(None, None, **self.options)
        except TypeError as error:
            further = list(signature.parameters.values())[2:]
            names = [each.name for each in further if each.kind != each.VAR_POSITIONAL]
            offer = f"its options are {', '.join(names)}" if names else "it has no options"
            raise InputError(f"{self.label}: {self.code.name} {error}; {offer}") from None


def as_plugin(spelling: str) -> Plugin | None:
    """The plug-in that `spelling` names, or None if it is not spelled as one."""
    if spelling.partition(":")[0].strip().lower() in SOLVERS:
        return None
    reference = split_reference(spelling, "solver", "FUNCTION")
    if reference is None:
        return None
    code, tail = reference
    return Plugin(spelling, code, options_in(spelling, tail))


def options_in(spelling: str, tail: str) -> dict[str, str]:
    """`tail` is the end of `spelling`, as in ":tau=0.5,mode=fast"."""
    options: dict[str, str] = {}
    for key, text in split_spelling(f"{spelling.removesuffix(tail).rpartition(':')[2]}{tail}")[1]:
        if key in options:
            raise InputError(f"{spelling}: the option {key} is given twice")
        options[key] = text
    return options


def is_gradient_method(solver: object) -> bool:
    """Whether `solver` is a subclass of `GradientMethod`, or an instance of one."""
    return issubclass(solver if isinstance(solver, type) else type(solver), GradientMethod)


def gradient_method_of(solver: Any) -> GradientMethod:
    """An instance of the class `solver`, or `solver` itself. One without a step rule is refused."""
    kind: Any = solver if isinstance(solver, type) else type(solver)
    has_next_step = kind.next_step is not GradientMethod.next_step
    has_rule = kind.step_rule is not GradientMethod.step_rule
    if not (has_next_step or has_rule):
        raise InputError(f"{kind.__name__} must define next_step or step_rule")
    if has_next_step and has_rule and kind.step_rule.__module__.startswith(f"{__package__}."):
        raise InputError(
            f"{kind.__name__} inherits a step_rule that would not call its next_step;"
            " derive it from GradientMethod"
        )
    try:
        return cast(GradientMethod, solver() if solver is kind else solver)
    except TypeError as error:
        raise InputError(f"{kind.__name__} needs a value for each option: {error}") from None


def label_of(solver: object) -> str:
    """A function's name. A gradient method's has the options that differ from their defaults."""
    if isinstance(solver, GradientMethod):
        given = {each.name: getattr(solver, each.name) for each in fields(solver) if each.init}
        changed = {
            key: value
            for key, value in given.items()
            if isinstance(value, Real | str) and value != getattr(type(solver), key, None)
        }
        return join_spelling(type(solver).__name__, changed)
    inner = getattr(solver, "func", solver)  # of a functools.partial
    return getattr(inner, "__name__", type(inner).__name__)
