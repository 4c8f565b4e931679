"""All that is known of one operation. The table of them is in `operations.py`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from evidence.formulas.node import Node
from evidence.formulas.rules import sizes, slopes
from evidence.formulas.rules.domains import Domain
from evidence.formulas.rules.lines import Line
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span, through_floats
from evidence.rigorous.signed import Signed


@dataclass(frozen=True)
class Operation:
    """An entry must give a value, an enclosure and a domain. Each other default is true of any operation.

    `point`, `interval`, `span`, `domain` and `sympy` take the arguments, and then the node's parameters.
    """

    name: str
    point: Callable[..., Any]
    """On arrays of floats, for guesses."""
    interval: Callable[..., Interval]
    """Encloses the values wherever they are defined."""
    domain: Domain | None
    """None if it is defined everywhere."""
    arity: int = 1

    # How it is written.
    synonyms: tuple[str, ...] = ()
    """Other names for it in a formula."""
    numpy: tuple[str, ...] = ()
    """Its names as a ufunc of NumPy or SciPy, for traced functions and arithmetic on inputs. Formulas read them too."""
    takes: str = "one argument"
    """For the error when a call has the wrong number of arguments."""
    associative: bool = False
    """Whether a call may have two or more arguments."""
    notation: str | None = None
    """How it is written, if not as a call."""
    by_name: bool = True
    """False if a formula cannot call it by name: it is an operator, or only the library's own expressions have it."""
    simplified: Callable[..., Node] | None = None
    """Makes the node with constants worked out."""
    sympy: str | Callable[..., Any] | None = None
    """SymPy's name for it, or a function of that module and the arguments. Otherwise it is an undefined function."""

    # How it is bounded.
    exact: Callable[..., Span] | None = None
    """An enclosure in fractions that is better than the one in floats."""
    rational: bool = False
    """Whether `exact` never rounds, but for fractions of thousands of digits."""
    exacting: Callable[..., Interval] | None = None
    """As `interval`, but with no allowance where a result is a float exactly. Formulas that jump use it."""
    quick: Callable[..., Signed] | None = None
    """As `interval`, for ordinary numbers only and in fewer passes: see `rigorous/signed.py`."""
    cost: float = 3
    """The time of its quickest enclosure, where that of a quick sum or product is 1."""
    derivative: Callable[..., Node] = slopes.unknown
    line: Callable[[Node], Callable[..., Line] | None] = lambda _: None
    """A node's linear enclosure, from its arguments and its range. Without one, it comes from the derivative."""
    growth: sizes.GrowthRule = sizes.unknown

    # Its shape, on any box within its domain.
    continuous: bool = False
    """If not, its enclosures are hulls, with values that it may never take."""
    smooth: bool = False
    """Whether it has a second derivative, inside its domain."""
    directions: tuple[int, ...] = ()
    """If it is monotone in each argument: 1 for one that it rises with, and -1 for one that it falls with."""
    curvature: int = 0
    """1 if it is convex, and -1 if it is concave."""
    even: bool = False
    never_zero: bool = False
    keeps_nonzero: bool = False
    """Whether it is zero only where an argument is."""
    keeps_multiples: bool = False
    """Whether multiples of any one number give a multiple of it, at the ends of its range too."""

    @cached_property
    def span(self) -> Callable[..., Span]:
        """The enclosure in fractions."""
        return self.exact or through_floats(self.interval)

    def build(self, *args: Any) -> Node:
        """Its node on these arguments, as a formula's text would give it."""
        return Node(self.name, args) if self.simplified is None else self.simplified(*args)
