"""What an expression may call, and the operators that could otherwise exhaust time or memory."""

import math
from collections.abc import Callable
from typing import Any

from dcop_async.errors import InputError

LARGEST_BITS = 1024
_LARGEST = 2**LARGEST_BITS
_LONGEST_TEXT = 10_000
_NUMBERS = (int, float, bool)


def power(base: Any, exponent: Any) -> Any:
    whole = isinstance(base, int) and isinstance(exponent, int)
    if whole and (abs(base).bit_length() - 1) * exponent > LARGEST_BITS:
        raise InputError("a power (**) is too large")
    try:
        result = base**exponent
    except OverflowError:
        raise InputError("a power (**) is too large") from None
    if isinstance(result, complex):
        raise InputError("a power (**) of a negative number is not a real number")
    return result


def times(a: Any, b: Any) -> Any:
    if type(a) not in _NUMBERS or type(b) not in _NUMBERS:
        raise InputError("only numbers can be multiplied (*)")
    product = a * b
    if type(product) is float or -_LARGEST < product < _LARGEST:
        return product
    raise InputError("a product (*) is too large")


def modulo(a: Any, b: Any) -> Any:
    if type(a) not in _NUMBERS:
        raise InputError("only numbers have a remainder (%)")
    return a % b


def plus(a: Any, b: Any) -> Any:
    total = a + b
    if type(total) not in _NUMBERS and len(total) > _LONGEST_TEXT:
        raise InputError("a text or list made with + is too long")
    return total


def _round(number: Any, digits: Any = None) -> Any:
    if digits is not None and abs(digits) > 400:
        raise InputError("round is given too many digits")
    return round(number, digits)


def _sum(numbers: Any) -> Any:
    """From left to right, which Python's own did only before 3.12."""
    total = 0
    for number in numbers:
        total += number
    return total


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": abs,
    "all": all,
    "any": any,
    "bool": bool,
    "ceil": math.ceil,
    "exp": math.exp,
    "float": float,
    "floor": math.floor,
    "int": int,
    "len": len,
    "log": math.log,
    "max": max,
    "min": min,
    "pow": power,
    "round": _round,
    "sqrt": math.sqrt,
    "sum": _sum,
}
