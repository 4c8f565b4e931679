"""Finding sums and products of parts that share no inputs. Users declare nothing."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from fractions import Fraction

from evidence.formulas.node import Node, add, constant, multiply, replaced, total, variable

INSIDE = "#inside"
_MOST_PARTS = 5000
Owner = Mapping[str, int]
"""For each input, the number of the group of linked inputs that it belongs to."""


def summands(root: Node) -> list[Node]:
    """The terms of a sum, with constant factors multiplied through."""
    terms, stack = list[Node](), [(Fraction(1), root)]
    while stack:
        scale, node = stack.pop()
        fixed = [arg.op == "constant" and 1e-30 < abs(arg.value * scale) < 1e30 for arg in node.args]
        if len(terms) + len(stack) > _MOST_PARTS:
            return [root]
        if node.op == "add":
            stack += [(scale, arg) for arg in reversed(node.args)]
        elif node.op == "neg":
            stack.append((-scale, node.args[0]))
        elif node.op == "mul" and any(fixed):
            factor, rest = node.args if fixed[0] else node.args[::-1]
            stack.append((scale * factor.value, rest))
        elif node.op == "div" and fixed[1]:
            stack.append((scale / node.args[1].value, node.args[0]))
        else:
            terms.append(node if scale == 1 else Node("mul", (constant(scale), node)))
    return terms


def factors(root: Node) -> list[Node]:
    """The factors of a product, with divisors as reciprocals."""
    found, stack = list[Node](), [(False, root)]
    while stack:
        below, node = stack.pop()
        if len(found) + len(stack) > _MOST_PARTS:
            return [root]
        if node.op == "mul":
            stack += [(below, arg) for arg in reversed(node.args)]
        elif node.op == "neg":
            stack += [(below, constant(-1)), (below, node.args[0])]
        elif node.op == "div" and not below:  # a / (b / c) is undefined at c = 0, and a * c / b is not
            stack += [(True, node.args[1]), (False, node.args[0])]
        else:
            found.append(Node("whole_power", (node,), -1) if below else node)
    return found


def owners(node: Node, owner: Owner) -> set[int]:
    return {owner[name] for name in node.uses}


def _grouped(parts: list[Node], owner: Owner, combine: Callable[[Node, Node], Node]) -> list[Node]:
    """Parts joined until no two share an input. Constants go with the first."""
    groups: list[tuple[set[int], list[Node]]] = []
    for part in parts:
        keys, members = owners(part, owner), [part]
        for group in [group for group in groups if group[0] & keys]:
            groups.remove(group)
            keys, members = keys | group[0], group[1] + members
        groups.append((keys, members))
    loose = [part for keys, members in groups if not keys for part in members]
    joined = [members for keys, members in groups if keys] or [[]]
    return [total(members + loose * (i == 0), combine) for i, members in enumerate(joined)]


def split(root: Node, owner: Owner) -> tuple[str, list[Node]] | None:
    """("add" or "mul", two or more parts that share no input), if the expression is such a sum or product."""
    for op, parts, combine in (("add", summands, add), ("mul", factors, multiply)):
        groups = _grouped(parts(root), owner, combine)
        if len(groups) > 1:
            return op, groups
    return None


def largest_knot(root: Node) -> int:
    """The most inputs in a part that repeats one of them and cannot be split into parts that share none."""
    owner, largest, pending = {name: i for i, name in enumerate(root.uses)}, 0, [root]
    while pending:
        if len((node := pending.pop()).uses) <= 1 or not node.repeated:
            continue
        if (parts := split(node, owner)) is not None:
            pending += parts[1]
        elif sum(len(arg.uses) for arg in node.args) == len(node.uses):
            pending += node.args
        else:
            largest = max(largest, len(node.uses))
    return largest


@dataclass(frozen=True)
class Separable:
    """The model `outside`, applied to the sum or product of one-input `terms` in the place of INSIDE."""

    outside: Node
    op: str
    terms: list[Node]


def separable(root: Node, owner: Owner, sliced: Collection[int]) -> Separable | None:
    """The model as a function of one such sum or product. Inputs that are not `sliced` may stand outside."""
    outside, node = variable(INSIDE), root
    while node.args:
        op, parts = split(node, owner) or ("", list(node.args))
        moving = [part for part in parts if not owners(part, owner).isdisjoint(sliced)]
        if op and len(moving) > 1:
            single = all(len(owners(part, owner).intersection(sliced)) <= 1 for part in parts)
            return Separable(outside, op, parts) if single else None
        if len(moving) != 1 or sum(len(owners(part, owner)) for part in parts) > len(owners(node, owner)):
            return None
        around = [variable(INSIDE) if part is moving[0] else part for part in parts]
        layer = total(around, add if op == "add" else multiply) if op else Node(node.op, tuple(around), node.value)
        outside, node = replaced(outside, {variable(INSIDE): layer}), moving[0]
    return None
