"""Where operations are defined. The tests take intervals of floats or of fractions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from evidence.formulas.node import Node, add, constant
from evidence.rigorous import elementary
from evidence.rigorous.rational import Span


@dataclass(frozen=True)
class Domain:
    """Called with the intervals of the arguments, it tells where the result may be undefined, and where it is."""

    test: Callable[..., tuple[Any, Any]]
    first: int = 0
    """The arguments before this one have no say."""
    applies: Callable[[Node], bool] = lambda _: True
    """False for a node whose parameter makes it defined everywhere."""
    margin: Callable[[Node], Node] | None = None
    """From the first argument that has a say, an expression that is 0 at the one edge which the domain leaves out.

    The operation is defined wherever that is positive, and if the edge is a pole also wherever it is negative.
    """
    side_of_pole: Callable[[Any], Any] | None = None
    """If there are poles, a number for an argument which changes only as it passes one."""

    def __call__(self, *arguments: Any) -> tuple[Any, Any]:
        return self.test(*arguments)


def _nonzero(x: Any) -> tuple[Any, Any]:
    return (x.lo <= 0) & (x.hi >= 0), (x.lo == 0) & (x.hi == 0)


def _power(base: Any, exponent: Any) -> tuple[Any, Any]:
    return (base.lo < 0) | ((base.lo == 0) & (exponent.lo < 0)), base.hi < 0


def _tangent(x: Any) -> tuple[Any, Any]:
    return elementary.tan_has_pole(x.floats() if isinstance(x, Span) else x), False


NONNEGATIVE = Domain(lambda x: (x.lo < 0, x.hi < 0))
POSITIVE = Domain(lambda x: (x.lo <= 0, x.hi <= 0), margin=lambda x: x)
ABOVE_MINUS_ONE = Domain(lambda x: (x.lo <= -1, x.hi <= -1), margin=lambda x: add(constant(1), x))
WITHIN_ONE = Domain(lambda x: ((x.lo < -1) | (x.hi > 1), (x.hi < -1) | (x.lo > 1)))
QUOTIENT = Domain(lambda _, divisor: _nonzero(divisor), first=1, margin=lambda x: x, side_of_pole=np.sign)
POWER = Domain(_power, margin=lambda x: x)
WHOLE_POWER = Domain(
    lambda x, exponent: _nonzero(x) if exponent < 0 else (False, False),
    applies=lambda node: node.value < 0,
    margin=lambda x: x,
    side_of_pole=np.sign,
)
TANGENT = Domain(_tangent, side_of_pole=lambda x: np.floor(x / np.pi + 0.5))
