"""Arithmetic on inputs, written as the formula that a user would have typed.

That text is the model, so an expression is computed, saved and certified just as the formula is. Nothing here
recurses, and a part that is used twice is written once, as a named step.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from types import MappingProxyType
from typing import Any

from evidence.core.numbers import plain
from evidence.formulas.functions import UFUNCS
from evidence.formulas.operators import COMPARISON_SYMBOLS
from evidence.formulas.writing import step_prefix

_DEEPEST = 20
"""A part that is nested deeper becomes a named step, which keeps the text well within the parser's limit."""
_LONGEST = 20_000
"""So does one with more characters, or adding to a very long sum would copy all of it each time."""


class _Binding(IntEnum):
    """How tightly a piece of text holds together."""

    OR = 0
    AND = 1
    COMPARISON = 2
    SUM = 3
    PRODUCT = 4
    SIGN = 5
    POWER = 6
    ATOM = 7


_INFIX: Mapping[str, tuple[str, _Binding]] = MappingProxyType(
    {name: (symbol, _Binding.COMPARISON) for name, symbol in COMPARISON_SYMBOLS.items()}
    | {"logical_or": ("or", _Binding.OR), "logical_and": ("and", _Binding.AND)}
    | {"add": ("+", _Binding.SUM), "subtract": ("-", _Binding.SUM)}
    | {"multiply": ("*", _Binding.PRODUCT), "divide": ("/", _Binding.PRODUCT), "power": ("**", _Binding.POWER)}
)
_SHORTER = MappingProxyType({"absolute": "abs", "minimum": "min", "maximum": "max"})
WRITTEN = frozenset({*_INFIX, *UFUNCS, "negative", "logical_not", "where"})
"""The operations that a step may have."""


class Application:
    """An operation, by NumPy's name for it, on other steps, fractions and inputs."""

    def __init__(self, operation: str, operands: tuple[Any, ...]) -> None:
        self.operation, self.operands = operation, operands


def parts_of(root: Any) -> list[Any]:
    """Each step, number and input once, after its operands and from left to right."""
    done: dict[int, Any] = {}
    stack = [root]
    while stack:
        operands = stack[-1].operands if isinstance(stack[-1], Application) else ()
        if waiting := [each for each in operands if id(each) not in done]:
            stack.extend(reversed(waiting))
        else:
            part = stack.pop()
            done[id(part)] = part
    return list(done.values())


def inputs_of(*roots: Any) -> list[Any]:
    """The different objects that some expressions are made of, in the order in which they appear."""
    return [part for part in parts_of(Application("", roots)) if not isinstance(part, Application | Fraction)]


def numbered(*roots: Any) -> dict[str, Any]:
    """Names for inputs that were given none: x1, x2 and so on."""
    return {f"x{number}": value for number, value in enumerate(inputs_of(*roots), 1)}


@dataclass(frozen=True)
class _Text:
    text: str
    binding: int = _Binding.ATOM
    depth: int = 0

    def at_least(self, binding: int) -> "_Text":
        """The piece, in brackets if it would otherwise fall apart."""
        return self if self.binding >= binding else _Text(f"({self.text})", depth=self.depth + 1)


def _number(value: Fraction) -> _Text:
    word = str(plain(value))
    return _Text(word, _Binding.PRODUCT if "/" in word else _Binding.SIGN if value < 0 else _Binding.ATOM)


def _infix(operation: str, left: _Text, right: _Text) -> _Text:
    symbol, binding = _INFIX[operation]
    chains = binding not in (_Binding.COMPARISON, _Binding.POWER)
    left, right = left.at_least(binding if chains else binding + 1), right.at_least(binding + 1)
    return _Text(f"{left.text} {symbol} {right.text}", binding, max(left.depth, right.depth))


def _piece(operation: str, operands: list[_Text], names: Collection[str]) -> _Text:
    if operation in _INFIX:
        return _infix(operation, *operands)
    if operation == "negative":
        operand = operands[0].at_least(_Binding.POWER)
        return _Text(f"-{operand.text}", _Binding.SIGN, operand.depth + 1)
    function = _SHORTER.get(operation, operation)
    if function in names:  # an input has the function's name
        function = f"np.{function}"
    arguments = ", ".join(each.text for each in operands)
    return _Text(f"{function}({arguments})", depth=1 + max(each.depth for each in operands))


def formula_of(root: Any, inputs: Mapping[str, Any]) -> str:
    """The text of an expression, each of whose inputs is among `inputs`."""
    prefix, parts = step_prefix(inputs), parts_of(root)
    uses = Counter(id(operand) for part in parts if isinstance(part, Application) for operand in part.operands)
    pieces = {id(value): _Text(name) for name, value in inputs.items()}
    pieces |= {id(part): _number(part) for part in parts if isinstance(part, Fraction)}
    lines: list[str] = []
    for step in (part for part in parts if isinstance(part, Application)):
        piece = _piece(step.operation, [pieces[id(each)] for each in step.operands], inputs)
        if step is not root and (uses[id(step)] > 1 or piece.depth > _DEEPEST or len(piece.text) > _LONGEST):
            name = f"{prefix}{len(lines) + 1}"
            lines.append(f"{name} = {piece.text}")
            piece = _Text(name)
        pieces[id(step)] = piece
        for operand in (each for each in step.operands if isinstance(each, Application) and uses[id(each)] == 1):
            del pieces[id(operand)]
    last = pieces[id(root)].text
    # After a step, a leading minus sign could continue that step.
    return "; ".join([*lines, f"({last})" if lines and last.startswith("-") else last])
