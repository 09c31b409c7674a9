"""The largest problem that is loaded. A larger one is refused before anything is built."""

from boundbench.errors import InputError
from boundbench.sources.catalogue import catalogue
from boundbench.sources.source import Params

MAX_VARIABLES = 2_000_000
# Linear and quadratic coefficients, variables of elements, and elements of groups.
MAX_ENTRIES = 25_000_000


def check_size(label: str, name: str, params: Params) -> None:
    sizes = {key: value for key, value in params.items() if isinstance(value, int)}
    limits = f"{MAX_VARIABLES:,} variables and {MAX_ENTRIES:,} entries in its structure"
    if max(sizes.values(), default=0) > MAX_ENTRIES:
        raise InputError(f"{label} is too large: the limit is {limits}")
    variables, entries = sizes.get("N", 0), 0
    if name in catalogue() and catalogue()[name].home == "s2mpj":
        from boundbench.sources.builtin import s2mpj
        from boundbench.sources.builtin.size import estimate_size

        constructor = s2mpj.methods(s2mpj.read_definition(name))["__init__"]
        variables, entries = estimate_size(constructor, params)
    if variables > MAX_VARIABLES or entries > MAX_ENTRIES:
        size, unit = (variables, "variables") if variables > MAX_VARIABLES else (entries, "entries")
        rounded = round(size, 3 - len(str(size)))
        raise InputError(
            f"{label} is too large, at about {rounded:,} {unit}: the limit is {limits}"
        )
