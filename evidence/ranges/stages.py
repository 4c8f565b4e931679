"""A formula cut into stages, so that each repeated variable is dealt with where it repeats.

A sub-expression whose inputs occur nowhere else can be replaced by its range with no loss. So
`t = a + b; t * (1 - t)` is a search over one variable, and a sum of terms is a search within each.
If the sub-expression jumps, its range is only a hull: bounds stay true, but their ends need not be attained.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property

from evidence.formulas.derivative import derivative
from evidence.formulas.domain import fallible
from evidence.formulas.node import Node, ordered, variable
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.program import Program
from evidence.formulas.symbolic import tidied
from evidence.ranges.bisection.cells import Searcher


class Stage:
    """An expression in inputs and in the outputs of earlier stages."""

    def __init__(self, output: str, root: Node, *, exacting: bool = False) -> None:
        self.output, self.root = output, root
        self.program, self.repeated = Program(root, exacting=exacting), root.repeated
        self.searcher = Searcher(root) if self.program.continuous and not exacting else None
        """The quick search on many cells, which cannot deal with jumps."""
        self._slopes: dict[str, Program] = {}

    def slope(self, name: str) -> Program:
        """The derivative by one variable."""
        if name not in self._slopes:
            slope = derivative(self.root, name)
            other = tidied(slope) if slope.repeated and name in self.repeated and self.program.continuous else None
            self._slopes[name] = Program(slope if other is None else Node("both", (slope, other)))
        return self._slopes[name]

    @cached_property
    def slopes(self) -> Mapping[str, Program]:
        """The derivatives by the repeated variables."""
        return {name: self.slope(name) for name in self.repeated}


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
    reduced: dict[Node, Node] = {}
    for node in order:
        rest = reduced[node] = node.on(reduced[arg] for arg in node.args)
        worthwhile = node.args and node.uses and node not in bound and (paths[node] > 1 or rest.repeated)
        if node is root or (worthwhile and all(root.uses[n] == paths[node] * k for n, k in node.uses.items())):
            stages.append(Stage(f"#{len(stages)}", rest, exacting=exacting))
            reduced[node] = variable(stages[-1].output)
    return stages
