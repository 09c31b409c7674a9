"""Reading a user's annotations, whose names may be imported under TYPE_CHECKING alone.

From Python 3.14, such an annotation needs no quotes, and the usual ways to read it raise NameError.
"""

import inspect
import sys
from collections.abc import Callable
from typing import Any

if sys.version_info >= (3, 14):
    from annotationlib import Format, get_annotations


def annotations_of(owner: Any) -> dict[str, Any]:
    """A function's or a class's own annotations. If one cannot be evaluated, all are text."""
    if sys.version_info >= (3, 14):
        try:
            return get_annotations(owner)
        except Exception:
            return get_annotations(owner, format=Format.STRING)
    return inspect.get_annotations(owner)


def signature_of(function: Callable[..., Any], *, follow_wrapped: bool = True) -> inspect.Signature:
    """`inspect.signature`, without evaluating the annotations."""
    as_text: dict[str, Any] = {}
    if sys.version_info >= (3, 14):
        as_text["annotation_format"] = Format.STRING
    return inspect.signature(function, follow_wrapped=follow_wrapped, **as_text)
