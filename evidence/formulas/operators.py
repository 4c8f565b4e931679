"""Python's operators, as far as formulas have them, under the names that NumPy gives them."""

from collections.abc import Callable
from types import MappingProxyType
from typing import Any

COMPARISON_SYMBOLS = MappingProxyType(
    {"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "==", "not_equal": "!="}
)
BITWISE = MappingProxyType(
    {"bitwise_and": "logical_and", "bitwise_or": "logical_or", "bitwise_xor": "logical_xor", "invert": "logical_not"}
)
"""The logical operations that & | ^ and ~ stand for on conditions."""


def operator(name: str, reflected: bool = False) -> Callable[..., Any]:
    """The method for one of Python's operators."""

    def method(self: "Operators", *other: Any) -> Any:
        return self._operate(name, *((*other, self) if reflected else (self, *other)))

    return method


class Operators:
    """Hands every operator but == and != to `_operate`, for objects that record arithmetic instead of doing it."""

    __slots__ = ()

    def _operate(self, name: str, *operands: Any) -> Any:
        raise NotImplementedError

    __add__, __radd__ = operator("add"), operator("add", True)
    __sub__, __rsub__ = operator("subtract"), operator("subtract", True)
    __mul__, __rmul__ = operator("multiply"), operator("multiply", True)
    __truediv__, __rtruediv__ = operator("divide"), operator("divide", True)
    __pow__, __rpow__ = operator("power"), operator("power", True)
    __neg__, __pos__, __abs__ = operator("negative"), operator("positive"), operator("absolute")
    __lt__, __le__ = operator("less"), operator("less_equal")
    __gt__, __ge__ = operator("greater"), operator("greater_equal")
    __and__ = __rand__ = operator("bitwise_and")
    __or__ = __ror__ = operator("bitwise_or")
    __xor__ = __rxor__ = operator("bitwise_xor")
    __invert__ = operator("invert")
