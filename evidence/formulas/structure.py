"""Finding sums and products of parts that share no inputs. Users declare nothing."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from evidence.formulas.node import Node, add, multiply, replaced, total, variable
from evidence.formulas.terms import factors, summands

T = TypeVar("T")
INSIDE = "#inside"
Owner = Mapping[str, int]
"""For each input, the number of the group of linked inputs that it belongs to."""


def connected(items: Iterable[T], keys: Callable[[T], Iterable[Hashable]]) -> list[list[T]]:
    """The items in groups, so that two with a key in common are in the same one."""
    groups, owner = dict[int, list[T]](), dict[Hashable, int]()
    for number, item in enumerate(items):
        groups[number] = [item]
        for other in sorted({owner[key] for key in keys(item) if key in owner}):
            groups[number] = groups.pop(other) + groups[number]
        owner |= {key: number for each in groups[number] for key in keys(each)}
    return list(groups.values())


def owners(node: Node, owner: Owner) -> set[int]:
    return {owner[name] for name in node.uses}


def _grouped(parts: list[Node], owner: Owner, combine: Callable[[Node, Node], Node]) -> list[Node]:
    """Parts joined until no two share an input. Constants go with the first."""
    groups = connected(parts, lambda part: owners(part, owner))
    loose = [part for part in parts if not part.uses]
    joined = [members for members in groups if members[0].uses] or [[]]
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
    layers, node = list[Node](), root
    while node.args:
        op, parts = split(node, owner) or ("", list(node.args))
        moving = [part for part in parts if not owners(part, owner).isdisjoint(sliced)]
        if op and len(moving) > 1:
            single = all(len(owners(part, owner).intersection(sliced)) <= 1 for part in parts)
            return Separable(_composed(layers), op, parts) if single else None
        if len(moving) != 1 or sum(len(owners(part, owner)) for part in parts) > len(owners(node, owner)):
            return None
        around = [variable(INSIDE) if part is moving[0] else part for part in parts]
        layers.append(total(around, add if op == "add" else multiply) if op else node.on(around))
        node = moving[0]
    return None


def _composed(layers: list[Node]) -> Node:
    """Functions of INSIDE applied to one another, the last first."""
    result = variable(INSIDE)
    for layer in reversed(layers):
        result = replaced(layer, {variable(INSIDE): result})
    return result
