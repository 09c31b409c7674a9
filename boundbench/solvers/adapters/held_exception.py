"""For a library that would lose an exception from a callback, or take it for its own."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from boundbench.errors import is_ctrl_c

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class HeldException:
    """Holds the callbacks' first exception, and raises it at the end of the `with` block."""

    def __init__(self) -> None:
        self.exception: BaseException | None = None

    def guard(
        self, callback: Callable[Arguments, Answer], fallback: Callable[Arguments, Answer]
    ) -> Callable[Arguments, Answer]:
        """Once an exception is held, `fallback` answers, and should bring the library to a stop."""

        def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
            if self.exception is None:
                try:
                    return callback(*args, **kwargs)
                except BaseException as exception:
                    self.exception = exception
            return fallback(*args, **kwargs)

        return guarded

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, raised: BaseException | None, traceback: object) -> None:
        try:
            if self.exception is not None and not is_ctrl_c(raised):
                raise self.exception
        finally:
            # Its traceback leads back here through the library, in a cycle Python cannot collect.
            self.exception = None
