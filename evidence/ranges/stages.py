"""A formula cut into stages, so that each repeated variable is dealt with where it repeats.

A sub-expression whose inputs occur nowhere else can be replaced by its range with no loss. So
`t = a + b; t * (1 - t)` is a search over one variable, and a sum of terms is a search within each.
If the sub-expression jumps, its range is only a hull: bounds stay true, but their ends need not be attained.
"""

from collections import Counter

from evidence.core import deadline, work
from evidence.formulas.derivative import derivative
from evidence.formulas.domain import fallible
from evidence.formulas.node import Node, fold, ordered, variable
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.program import Program
from evidence.formulas.symbolic import tidied
from evidence.ranges.bisection.cells import RangeSearch


class Stage:
    """An expression in inputs and in the outputs of earlier stages."""

    def __init__(self, output: str, root: Node, *, exacting: bool, follows_search: bool) -> None:
        self.output, self.root = output, root
        self.exacting = exacting
        """Whether the formula jumps, so that ends which are exact must stay so."""
        self.follows_search = follows_search
        """Whether an earlier stage is searched. Its range may be left wide, and reach outside the domain."""
        self.program, self.repeated = Program(root, exacting=exacting), root.repeated
        self.search = RangeSearch(self.program, self.slope, exacting=exacting)
        self._slopes: dict[str, Program] = {}

    def slope(self, name: str) -> Program:
        """The derivative by one variable. It is kept and not charged: each use, which is, costs about as much."""
        if name not in self._slopes:
            deadline.check()
            with work.apart():
                self._slopes[name] = Program(self._derivative(name))
        return self._slopes[name]

    def _derivative(self, name: str) -> Node:
        """Over one denominator, a slope may show its sign even on a half-line, as that of x/(x + y) does."""
        slope = derivative(self.root, name)
        other = tidied(slope) if slope.repeated and name in self.repeated and self.program.continuous else None
        return slope if other is None else Node("both", (slope, other))


def stages_of(root: Node) -> list[Stage]:
    """The stages in the order in which they are run. The last gives the output."""
    order = ordered(root)
    paths: Counter[Node] = Counter([root])
    for node in reversed(order):
        for arg in node.args:
            paths[arg] += paths[node]
    exacting = not all(OPERATIONS[node.op].continuous for node in order if node.args)
    # What could be undefined in a branch stays with its `where`, which alone knows whether that matters.
    bound = fallible(order).intersection(ordered(*(arg for n in order if n.op == "where" for arg in n.args[1:])))
    stages: list[Stage] = []

    def reduced(node: Node, args: list[Node]) -> Node:
        """The node in terms of earlier stages, or the output of a new stage if its inputs occur nowhere else."""
        rest = node.on(args)
        worthwhile = node.args and node.uses and node not in bound and (paths[node] > 1 or rest.repeated)
        if node is root or (worthwhile and all(root.uses[n] == paths[node] * k for n, k in node.uses.items())):
            searched = bool(stages and (stages[-1].repeated or stages[-1].follows_search))
            stages.append(Stage(f"#{len(stages)}", rest, exacting=exacting, follows_search=searched))
            return variable(stages[-1].output)
        return rest

    fold(root, reduced)
    return stages
