"""How far a point is from an event, where the output itself is flat and would not show the way.

`load > capacity` is 0 or 1, and `max(0, load − capacity)` is 0 all over the safe side. Both are guided by the
difference. A guide serves only the searches. Whatever they find is checked on the formula as it was typed.
"""

from __future__ import annotations

from fractions import Fraction

from evidence.core.events import Ray
from evidence.formulas.conditions import negated
from evidence.formulas.node import Node, add, constant, negate, subtract

_DEEPEST = 8
"""Shared branches are followed again each time, so the work doubles with each level."""


def guide(root: Node, ray: Ray) -> Node | None:
    """An expression that lies in the ray about where sign·root does; None if the formula can guide itself."""
    flats: list[Node] = []
    found = _excess(root, ray, flats, _DEEPEST)
    return add(found, constant(Fraction(ray.limit))) if flats and isinstance(found, Node) else None


def _excess(node: Node, ray: Ray, flats: list[Node], depth: int) -> Node | bool:
    """Something that is negative in the event, or the verdict if that is fixed. `flats` collects what was replaced."""
    if node.op == "constant":
        return ray.holds(ray.sign * node.value)
    if node.op in ("lt", "le") and (if_true := ray.holds(Fraction(ray.sign))) != ray.holds(Fraction(0)):
        flats.append(node)
        return subtract(*node.args) if if_true else subtract(*node.args[::-1])
    if depth and (inner := negated(node)) is not None:
        return _excess(inner, Ray(-ray.sign, ray.limit - ray.sign, ray.closed), flats, depth - 1)
    if depth and node.op in ("min", "max"):
        either = (node.op == "min") == (ray.sign > 0)
        parts = [_excess(arg, ray, flats, depth - 1) for arg in node.args]
        open_ = [part for part in parts if isinstance(part, Node)]
        if any(part is either for part in parts) or not open_:
            return any(part is True for part in parts) if either else all(part is True for part in parts)
        if len(open_) == 1:
            flats.append(node)
            return open_[0]
        return Node("min" if either else "max", tuple(open_))
    return subtract(node if ray.sign > 0 else negate(node), constant(Fraction(ray.limit)))
