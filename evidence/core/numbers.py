"""Users' numbers, read exactly: a float stands for the decimal that it prints as."""

import math
import numbers
import re
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from evidence.core.errors import EvidenceError, shown
from evidence.rigorous.exact import LARGEST, Exact, nearest

Number: TypeAlias = float | Fraction | str

_TEXT = re.compile(r"[+-]?(\d{1,400}/\d{1,400}|(\d{1,400}\.?\d{0,400}|\.\d{1,400})([eE][+-]?\d{1,3})?)")


def exact(value: object, what: str = "the value") -> Exact:
    """`value` as a fraction or an infinity. Text such as "1/3" and "-inf" is accepted."""
    result = _read(value)
    if result is None:
        raise EvidenceError(f"{what} must be a number, not {shown(value)}")
    if isinstance(result, Fraction) and abs(result) > LARGEST:
        raise EvidenceError(f"{what} is beyond the largest float, 1.8e308")
    return result


def _read(value: object) -> Exact | None:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool | np.bool_):
        return None
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if not isinstance(value, numbers.Real | Decimal | str):
        return None
    text = str(value).strip().replace("−", "-").replace(" / ", "/").lower()
    if text.lstrip("+-") in ("inf", "infinity", "∞", "oo"):
        return -math.inf if text.startswith("-") else math.inf
    try:
        return Fraction(text) if _TEXT.fullmatch(text) else None
    except ZeroDivisionError:
        return None


def finite(value: object, what: str) -> Fraction:
    """`value` as a fraction; an infinity is an error."""
    result = exact(value, what)
    if not isinstance(result, Fraction):
        raise EvidenceError(f"{what} must be finite, not {result}")
    return result


def positive(value: object, what: str) -> float:
    """`value` as a finite float above zero."""
    result = float(finite(value, what))
    if result <= 0:
        raise EvidenceError(f"{what} must be above 0, not {value}")
    return result


def proportion(value: object, what: str, *, closed: bool = True) -> Fraction:
    """`value` as a fraction in [0, 1], or in (0, 1) if not `closed`."""
    result = finite(value, what)
    if not (0 <= result <= 1 if closed else 0 < result < 1):
        hint = f" (for {value}% write {float(result / 100):g})" if 1 < result <= 100 else ""
        raise EvidenceError(f"{what} must lie {'' if closed else 'strictly '}between 0 and 1, not {value}{hint}")
    return result


def count(value: object, what: str, least: int = 1, most: int | None = None) -> int:
    """`value` as a whole number within limits."""
    result = _read(value)
    if not isinstance(result, Fraction) or result.denominator != 1 or result < least:
        raise EvidenceError(f"{what} must be a whole number of at least {least}, not {shown(value)}")
    if most is not None and result > most:
        raise EvidenceError(f"{what} is {shown(value)}, past the limit of {most:,}; ask for fewer")
    return int(result)


def tidy_estimate(value: float, spread: float = 0.0) -> float:
    """An estimate without the outward rounding of its last digits, unless those count beside its `spread`."""
    if not abs(value) < 1e300:
        return float(value)
    short = float(f"{value:.13g}")
    matters = spread > 0 and abs(short - value) > max(1e-6 * spread, 2.0**-50 * abs(value))
    return float(value) if matters else short


def plain(value: Exact) -> int | float | str:
    """`value` in a form that JSON and TOML hold and that `exact` reads back unchanged."""
    if not isinstance(value, Fraction):
        return float(value) if math.isfinite(value) else str(value)
    if value.denominator == 1 and abs(value) < 2**53:
        return int(value)
    return nearest(value) if Fraction(repr(nearest(value))) == value else str(value)


def text(value: Any, direction: int = 0, digits: int = 4) -> str:
    """`value` to a few digits: rounded down if `direction` is -1, up if it is 1."""
    if not isinstance(value, float | np.floating):
        return str(value)
    if not math.isfinite(value):
        return str(float(value))
    if 0.99 < value < 1:  # the distance from 1 is what a reader wants, above all of a lower bound
        digits = min(max(digits, 6 if direction > 0 else 12), max(digits, 1 - math.floor(math.log10(1 - value))))
    rounding = {-1: ROUND_FLOOR, 0: None, 1: ROUND_CEILING}[direction]
    rounded = Context(prec=digits, rounding=rounding).create_decimal(repr(float(value)))
    return f"{float(rounded) + 0.0:.{max(digits, 7)}g}"
