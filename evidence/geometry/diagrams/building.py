"""A circuit evaluated on all cells at once, gate by gate, with diagrams for values."""

from collections import Counter
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial

from evidence.formulas.node import Node
from evidence.geometry.diagrams.arithmetic import DOWN, DiagramArithmetic
from evidence.geometry.diagrams.circuit import LEAVES, image, slopes
from evidence.geometry.diagrams.diagram import Diagram
from evidence.geometry.diagrams.gates import postorder
from evidence.geometry.diagrams.windows import Window
from evidence.rigorous.rational import Span

Task = tuple[Node, int]
"""A gate, and the side to which its value may be rounded."""


def built(
    root: Task,
    hull: Mapping[Node, Span],
    windows: Mapping[Node, Window],
    leaf: Callable[[Node], Diagram],
    choices: Mapping[str, int],
    arithmetic: DiagramArithmetic,
) -> Diagram:
    """A bound of the circuit on one side. It is the least over the level in `choices` of each subdivided input."""
    tasks = postorder(root, _needs)
    readers = Counter(need for needs in tasks.values() for need in needs)
    chosen_at = _meeting_points(tasks, choices)
    values: dict[Task, Diagram] = {}
    exact: dict[Node, Task] = {}
    for task, needs in tasks.items():
        gate, toward = task
        losses = arithmetic.losses
        if exact.get(gate) in values:  # what was not rounded serves both sides
            value = values[exact[gate]]
        elif gate.op in LEAVES:
            value = windows[gate].seen(leaf(gate))
        elif len(needs) == 2:
            value = arithmetic.combined(gate.op, values[needs[0]], values[needs[1]], toward, windows[gate])
        else:
            value = _gate(gate, [values[need] for need in needs], toward, hull, arithmetic)
        for name in chosen_at.get(task, []):
            value = arithmetic.extreme("min" if toward == root[1] else "max", value, choices[name], toward)
        if arithmetic.losses == losses and all(need[0] in exact for need in needs):
            exact[gate] = task
        values[task] = value
        for need in needs:
            readers[need] -= 1
            if not readers[need]:
                del values[need]
    return values[root]


def _needs(task: Task) -> list[Task]:
    gate, toward = task
    return [(arg, toward * slope) for arg, slope in zip(gate.args, slopes(gate), strict=False)]


def _meeting_points(tasks: Mapping[Task, list[Task]], names: Mapping[str, int]) -> dict[Task, list[str]]:
    """For each input, the first gate through which it alone reaches the output, and from one side.

    The output is monotone in that gate, so the best choice can be made there, where the diagram is still small.
    """
    *_, root = tasks
    paths = Counter([root])
    for task in reversed(list(tasks)):
        for need in tasks[task]:
            paths[need] += paths[task]
    found: dict[Task, list[str]] = {}
    for name in names:
        task = next(task for task in tasks if paths[task] * task[0].uses[name] == root[0].uses[name])
        found.setdefault(task, []).append(name)
    return found


def _gate(
    gate: Node, operands: list[Diagram], toward: int, hull: Mapping[Node, Span], arithmetic: DiagramArithmetic
) -> Diagram:
    if gate.op == "fixed":
        arithmetic.losses += gate.value.lo < gate.value.hi
        return Diagram.constant(gate.value.lo if toward == DOWN else gate.value.hi)
    if gate.op == "neg":
        return operands[0].negated()
    return arithmetic.applied(partial(_enclosure, gate, hull), slopes(gate)[0], operands[0], toward)


def _enclosure(gate: Node, hull: Mapping[Node, Span], x: Fraction) -> Span:
    """A function at one point. Rounding may not take its argument or its value out of their hulls."""
    return _clipped(image(gate, _clipped(Span(x, x), hull[gate.args[0]])), hull[gate])


def _clipped(x: Span, limits: Span) -> Span:
    return Span(*(min(max(end, limits.lo), limits.hi) for end in (x.lo, x.hi)))  # type: ignore[arg-type]
