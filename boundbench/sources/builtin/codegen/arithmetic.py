"""LLVM's text for each operator of an expression, with NumPy's meaning."""

from boundbench.sources.builtin.codegen import accurate, elementary
from boundbench.sources.builtin.codegen.text import Text, Value

_INSTRUCTIONS = {
    "add": "fadd",
    "subtract": "fsub",
    "multiply": "fmul",
    "divide": "fdiv",
    "negative": "fneg",
}
_RELATIONS = {
    "equal": "oeq",
    "not_equal": "une",
    "less": "olt",
    "less_equal": "ole",
    "greater": "ogt",
    "greater_equal": "oge",
}
_INTRINSICS = {"absolute": "fabs", "sqrt": "sqrt", "maximum": "maximum", "minimum": "minimum"}
_ELEMENTARY = {"exp": elementary.exp, "sin": elementary.sin, "cos": elementary.cos}
_LARGEST_UNROLLED_POWER = 16


def operate(text: Text, operator: str, operands: list[Value]) -> Value:
    if operator in _INSTRUCTIONS:
        return text.arithmetic(_INSTRUCTIONS[operator], *operands)
    if operator in _RELATIONS:
        return text.select(text.compare(_RELATIONS[operator], *operands), 1.0, 0.0)
    if operator in _INTRINSICS:
        return text.intrinsic(_INTRINSICS[operator], *operands)
    if operator in _ELEMENTARY:
        return _ELEMENTARY[operator](text, *operands)
    match operator, operands:
        case "where", [condition, chosen, otherwise]:
            return text.select(text.compare("une", condition, 0.0), chosen, otherwise)
        case "sign", [x]:
            below = text.select(text.compare("olt", x, 0.0), -1.0, x)
            return text.select(text.compare("ogt", x, 0.0), 1.0, below)
        case "power", [base, float(exponent)] if (
            0 < abs(exponent) <= _LARGEST_UNROLLED_POWER and (2 * exponent).is_integer()
        ):
            return _power(text, base, exponent)
    return text.bind(text.function_call(getattr(accurate, operator), *operands))


def _power(text: Text, base: Value, exponent: float) -> Value:
    """A whole or half power by products and a root, many times as fast as `pow`."""
    if exponent < 0:
        return text.arithmetic("fdiv", 1.0, _power(text, base, -exponent))
    if exponent == 1:
        return base
    if exponent == 0.5:
        return text.intrinsic("sqrt", base)
    part = exponent % 1 or exponent // 2
    return text.arithmetic("fmul", _power(text, base, exponent - part), _power(text, base, part))
