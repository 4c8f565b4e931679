"""Formulas from text, by a whitelist. The text is never evaluated.

Whatever has one meaning in spreadsheets, R, MATLAB, NumPy and papers is read. What has two is refused, with both.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from evidence.core.errors import EvidenceError, located
from evidence.core.numbers import finite
from evidence.formulas import conditions, functions, node as nodes
from evidence.formulas.functions import FUNCTIONS, Function
from evidence.formulas.names import Namespace
from evidence.formulas.node import Node
from evidence.formulas.tokens import BRACKETS, COMPARISONS, OPERATORS, Reader, StoredText, Token, normal_name

DEEPEST = 100
_POWERS = ("^", "**", ".^")


@dataclass(frozen=True)
class _Place:
    """What surrounds a part of the formula."""

    depth: int = 0
    in_bars: bool = False
    """Directly inside |...|, where a bar closes."""
    in_test: bool = False
    """Where = compares: after a leading =, or in the condition of an IF."""
    in_branch: bool = False

    def deeper(self, *, bars: bool = False, test: bool = False, branch: bool = False) -> "_Place":
        return _Place(self.depth + 1, bars, self.in_test or test, self.in_branch or branch)


def _refusal(token: Token, reason: str) -> EvidenceError:
    return EvidenceError(f"{token.place}: {reason}")


class _Parser(Reader):
    """One method for each level of precedence, the loosest first."""

    def __init__(self, text: str, inputs: Mapping[str, Node]) -> None:
        super().__init__(text, inputs)
        self.scope, self.stored = Namespace(inputs), isinstance(text, StoredText)
        self.sheet = bool(self.take("="))
        # Spreadsheets with a decimal comma part arguments by semicolons.
        self.separator = "," if any(token.text == "," for token in self.tokens) else ";"

    def program(self) -> Node:
        result, unnamed = None, False
        while self.token.kind != "end":
            if self.take(";"):
                continue
            first = self.token
            if unnamed:
                raise _refusal(
                    first,
                    "only the last line may lack a name. Write 'name = ...', "
                    "or put brackets around a formula that runs over several lines",
                )
            if first.kind == "name" and (self.peek(1).text, self.peek(2).text) == ("<", "-") and self.peek(2).joined:
                raise _refusal(self.peek(1), "write = to name a step, or '< -' to compare with a negative value")
            unnamed = self.sheet or first.kind != "name" or self.peek(1).text != "="
            if unnamed and result is not None and first.text in "+-":
                raise _refusal(
                    first,
                    f"a line that starts with {first.text!r} could continue the one before. "
                    "Put brackets around the whole formula, or give this line a name",
                )
            self.at += 0 if unnamed else 2
            result = self.condition(_Place(in_test=self.sheet))
            if self.token.kind != "end" and self.token.text != ";":
                raise self.expected("an operator")
            if not unnamed:
                with located(first.place):
                    self.scope.check_new(first.text)
                self.scope.steps[first.text] = result
        if result is None:
            raise EvidenceError("the formula is empty")
        return result

    def condition(self, place: _Place) -> Node:
        """Comparisons joined by `and`, which binds more tightly, and `or`."""
        alternatives = [[self.comparison(place)]]
        while word := self.take("and", "&&", "or", *["&"] * (not self.sheet), *["|"] * (not place.in_bars)):
            bar = self.peek(-1) if word == "|" and not self.take("|") else None
            self.take(";")  # a line goes on after an operator
            before, after = alternatives[-1][-1], self.comparison(place)
            if bar and not (conditions.is_truth(before) and conditions.is_truth(after)):
                raise _refusal(bar, "| may mean 'or' or start an absolute value; write or, or * abs(...)")
            if word in ("or", "|"):
                alternatives.append([])
            alternatives[-1].append(after)
        return nodes.total((nodes.total(each, conditions.conjunction) for each in alternatives), conditions.disjunction)

    def comparison(self, place: _Place) -> Node:
        """A sum or a chain of comparisons, after any number of `not`."""
        negations = 0
        while self.token.text.lower() == "not" and self.token.text not in self.scope:
            if self.peek(1).text == "(" and (self.peek(1).joined or self.sheet):
                break  # a call
            negations, self.at = negations + 1, self.at + 1
        first, sides, symbols = self.token, [self.sum(place)], []
        while symbol := self.take(*COMPARISONS, *["="] * place.in_test):
            symbols.append("==" if symbol == "=" else symbol)
            sides.append(self.sum(place))
        if len(symbols) > 1 and self.sheet:
            raise _refusal(first, "a < b < c is (a < b) < c in Excel and a chain elsewhere; write AND(a < b, b < c)")
        if len(symbols) > 1 and {symbol[0] for symbol in symbols} not in ({"<"}, {">"}):
            raise _refusal(first, "comparisons chain only in one direction, as in a < b <= c; join these with 'and'")
        links = list(map(conditions.compare, symbols, sides, sides[1:]))
        result = nodes.total(links, conditions.conjunction) if links else sides[0]
        for _ in range(negations):
            result = conditions.negation(result)
        return result

    def sum(self, place: _Place) -> Node:
        terms = [self.product(place)]
        while sign := self.take("+", "-"):
            term = self.product(place)
            terms.append(term if sign == "+" else nodes.negate(term))
        return nodes.total(terms)

    def product(self, place: _Place) -> Node:
        result, divide = self.factor(place), nodes.divide_in_branch if place.in_branch else nodes.divide
        while operator := self.take("*", "/"):
            first, operand = self.token, self.factor(place)
            with located(first.place):
                result = (nodes.multiply if operator == "*" else divide)(result, operand)
        return result

    def factor(self, place: _Place, *, negative: bool = False, raised_by: str = "") -> Node:
        """A signed power. It follows a minus sign if `negative`, and is itself an exponent if `raised_by` a symbol."""
        if place.depth > DEEPEST:
            raise _refusal(
                self.token,
                f"the formula is nested past the limit of {DEEPEST} levels; "
                "break it into named steps, as in 't = a + b; t * c'",
            )
        inside = place.deeper(bars=place.in_bars)
        if sign := self.take("+", "-"):
            operand = self.factor(inside, negative=negative or sign == "-", raised_by=raised_by)
            return operand if sign == "+" else nodes.negate(operand)
        base = self.prefixed(inside) if self.token.text in ("√", "!") else self.atom(place)
        if self.sheet and self.take("%"):
            base = nodes.divide(base, nodes.constant(100))
        symbol = self.token
        if symbol.kind == "superscript":
            self.at += 1
            with located(symbol.place):
                return functions.power(base, nodes.constant(finite(symbol.text, "an exponent")))
        if not self.take(*_POWERS):
            return base
        if raised_by and (self.sheet or ".^" in (raised_by, symbol.text)):
            raise _refusal(symbol, "a^b^c is (a^b)^c in Excel and MATLAB and a^(b^c) elsewhere; write one of those")
        exponent = self.factor(inside, raised_by=symbol.text)
        if negative and self.sheet and not (exponent.op == "constant" and exponent.value % 2 == 1):
            raise _refusal(symbol, "-x^2 is (-x)^2 in Excel and -(x^2) elsewhere; write one of those")
        with located(symbol.place):
            return functions.power(base, exponent)

    def prefixed(self, place: _Place) -> Node:
        """√x or !x. How far they reach differs among writers, so no operator may follow where that matters."""
        symbol, self.at = self.token, self.at + 1
        operand = self.atom(place)
        if symbol.text == "!":
            if self.token.text in OPERATORS:
                raise _refusal(symbol, "!a < b is !(a < b) in R and (!a) < b elsewhere; add brackets, as in those")
            return conditions.negation(operand)
        if self.token.text in _POWERS or self.token.kind == "superscript":
            raise _refusal(symbol, "√x² may be sqrt(x^2) or sqrt(x)^2; write one of those")
        return Node("sqrt", (operand,))

    def atom(self, place: _Place) -> Node:
        token = self.token
        if opening := self.take(*BRACKETS, "|"):
            inside = self.condition(place.deeper(bars=opening == "|"))
            self.close(opening)
            return Node("abs", (inside,)) if opening == "|" else inside
        if token.kind not in ("number", "name"):
            raise self.expected("a number, a name or '('")
        self.at += 1
        if token.kind == "name" and (
            self.token.text == "(" or (self.token.text == "[" and token.text not in self.scope)
        ):
            return self.call(token, place)
        with located(token.place):
            return (
                self.scope.value(token.text)
                if token.kind == "name"
                else nodes.constant(finite(token.text, "a constant"))
            )

    def close(self, opening: str) -> None:
        closing = BRACKETS.get(opening, opening)
        if not self.take(closing):
            raise self.expected(f"an operator or {closing!r}")

    def call(self, name: Token, place: _Place) -> Node:
        with located(name.place):
            function = self.scope.function(name.text)
        if name.text == "not" and not self.sheet and self.after_brackets(0).text in OPERATORS:
            raise _refusal(name, "not(a) < b is not (a < b) in Python and (not a) < b elsewhere; write one of those")
        opened = [self.take(*BRACKETS) or "("]
        if function.most > 3 and self.token.text == "[" and self.after_brackets(0).text == ")":  # max([a, b])
            opened.append(self.take("[") or "[")
        branching, arguments, commas = function is FUNCTIONS["where"], list[Node](), list[int]()
        while self.token.text != ")" or arguments:
            if function is FUNCTIONS["log"] and arguments and (self.token.text, self.peek(1).text) == ("base", "="):
                self.at += 2
            later = bool(arguments)
            arguments.append(self.condition(place.deeper(test=branching and not later, branch=branching and later)))
            if not self.take(self.separator):
                break
            commas.append(self.at - 1)
        for opening in reversed(opened):
            self.close(opening)
        for comma in [] if self.stored else commas:
            _check_comma(self.tokens[comma - 1 : comma + 2], function, len(arguments))
        with located(name.place):
            self.scope.check_call(name.text, len(arguments), opened[0], self.sheet)
            if not function.least <= len(arguments) <= function.most:
                raise EvidenceError(f"{name.text} takes {function.takes}")
            return function.build(*arguments)


def _check_comma(around: list[Token], function: Function, count: int) -> None:
    """Refuse a comma that may mark thousands: the call could do with an argument less, or the group starts with 0."""
    before, comma, after = around
    written = before.text + comma.text + after.text
    if not (before.kind == "number" and comma.joined and after.joined):
        return
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}(\.\d*)?", written) and (count > function.least or after.text[0] == "0"):
        raise _refusal(
            before,
            f"{written} may be one number or two arguments; write {before.text}{after.text}, "
            f"or put a space after the comma, as in '{before.text}, {after.text}'",
        )


@dataclass(frozen=True)
class Parsed:
    """The last line's expression, the named steps, and the inputs that the text mentions."""

    result: Node
    steps: Mapping[str, Node]
    used: frozenset[str]


def parse(text: str, inputs: Mapping[str, Node]) -> Parsed:
    """Read a formula: lines 'name = expression', separated by line ends or semicolons, then the output."""
    parser = _Parser(text, {normal_name(name): node for name, node in inputs.items()})
    result, scope = parser.program(), parser.scope
    return Parsed(result, scope.steps, frozenset(name for name in inputs if normal_name(name) in scope.used))
