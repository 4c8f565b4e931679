"""Checking a proof, in rational arithmetic and with no solver.

Every cell is derived afresh from the problem and the grids of levels. The check trusts the inputs' cuts, the
masses of copulas, and the rational range enclosure in `ranges/exact.py`. It trusts nothing that a search found.
Prices are checked in `priced/check.py`.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.core.events import Event
from evidence.formulas.structure import INSIDE
from evidence.geometry.constraints import Pair
from evidence.geometry.terms import additive
from evidence.problem.space import Space
from evidence.proofs.joint import Joint
from evidence.proofs.paths import heavy_enough, not_shown_to_meet
from evidence.proofs.proof import Ramps, Weights
from evidence.proofs.witnessed import witnessed
from evidence.rigorous.exact import Array, Exact
from evidence.rigorous.rational import Span

Slices = list[list[int]]
"""Some slices of each axis. They stand for all the cells that they form."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise EvidenceError(f"the certificate is not valid: {reason}")


def check_joint(joint: Joint, event: Event, pairs: Sequence[Pair]) -> None:
    """The joint mass is a dependence between the inputs, and the cells that it counts meet the event."""
    space = joint.space
    require(all(weight >= 0 for weight in joint.weights), "a joint mass is negative")
    for i, axis in enumerate(space.axes):
        require(all(0 <= j < len(axis) for j in joint.cells[:, i]), "a cell names a slice that does not exist")
        sums = np.zeros(len(axis), object)
        np.add.at(sums, joint.cells[:, i], joint.weights)
        right = sums * axis.grid.total == axis.grid.weights.astype(object) * joint.total
        require(right.all(), f"the joint masses do not add up to the masses of {', '.join(axis.outer)}")
    for pair in pairs:
        for key in pair.labels:
            row, (a, b) = pair.row(*key), (joint.cells[:, axis] for axis in pair.axes)
            value = Fraction(np.dot(joint.weights, row.first[a] * row.second[b])) / joint.total
            require(value >= row.bound - Fraction(1, 10**7), "the joint mass breaks the stated dependence")
    counted = joint.cells[joint.hits]
    doubtful = not_shown_to_meet(space, counted[~witnessed(space, counted, event)], event)
    for cell in _not_inside(space, doubtful, event):
        meets = space.model.may_meet(space.exact_box(cell), event) is not False
        require(meets, f"the joint mass counts a cell that does not meet {event.about(space.case.outputs[0])}")


def _not_inside(space: Space, cells: Array, event: Event) -> Iterator[list[int]]:
    """The cells, less runs of them that lie wholly in the event, which one look at their hull settles."""
    if len(cells) <= 32:
        yield from cells.tolist()
    elif space.model.may_meet(_hull(space, [np.unique(j).tolist() for j in cells.T]), ~event, 1) is not False:
        for half in np.array_split(cells, 2):
            yield from _not_inside(space, half, event)


def _too_light(space: Space, dual: Weights) -> str:
    return f"a cell that may meet {dual.event.about(space.case.outputs[0])} has weights that add up to less than 1"


def check_weights(space: Space, dual: Weights, pairs: Sequence[Pair]) -> Fraction:
    """The bound that the weights prove: Σ mass × weight, if every cell that meets the event weighs 1."""
    require(
        dual.unit > 0 and tuple(map(len, dual.weights)) == space.shape,
        "there is not one weight for each slice",
    )
    value = sum(
        Fraction(sum(w * m for w, m in zip(weights, axis.grid.weights.tolist(), strict=True)), axis.grid.total)
        for weights, axis in zip(dual.weights, space.axes, strict=True)
    )
    if dual.multipliers or min(map(min, dual.weights)) < 0:
        return Fraction(value - _check_constrained(space, dual, pairs)) / dual.unit
    if (heavy := heavy_enough(space, dual)) is not None:
        require(heavy, _too_light(space, dual))
        return Fraction(value) / dual.unit
    pending = [[sorted(range(len(weights)), key=weights.__getitem__) for weights in dual.weights]]
    while pending:
        light = _light(pending.pop(), dual)
        if light is None:
            continue
        single = all(len(slices) == 1 for slices in light)
        if space.model.may_meet(_hull(space, light), dual.event, 5000 if single else 2) is not False:
            require(not single, _too_light(space, dual))
            pending.extend(_halves(light, dual))
    return Fraction(value) / dual.unit


def _light(group: Slices, dual: Weights) -> Slices | None:
    """The slices, each axis lightest first, that are part of some cell that weighs less than 1."""
    room = dual.unit - sum(weights[slices[0]] for weights, slices in zip(dual.weights, group, strict=True))
    pairs = zip(dual.weights, group, strict=True)
    return [[j for j in slices if w[j] - w[slices[0]] < room] for w, slices in pairs] if room > 0 else None


def _halves(group: Slices, dual: Weights) -> Iterator[Slices]:
    spread = [(w[slices[-1]] - w[slices[0]], len(slices)) for w, slices in zip(dual.weights, group, strict=True)]
    i = spread.index(max(spread))
    for half in (group[i][: len(group[i]) // 2], group[i][len(group[i]) // 2 :]):
        yield [*group[:i], half, *group[i + 1 :]]


def _hull(space: Space, group: Slices) -> dict[str, Span]:
    box = {}
    for axis, slices in zip(space.axes, group, strict=True):
        for name, span in axis.spans.items():
            # Floats only pick out the few slices that can hold the extreme ends.
            near = axis.outer[name][slices]
            lows, highs = (np.compress(end <= end.min() + 1e-12 * _size(end), slices) for end in (near.lo, -near.hi))
            box[name] = Span(min(span(j).lo for j in lows), max(span(j).hi for j in highs))
    return box


def _size(ends: Array) -> float:
    return float(np.abs(ends[np.isfinite(ends)]).max(initial=0))


def _check_constrained(space: Space, dual: Weights, pairs: Sequence[Pair]) -> Fraction:
    """Check every cell, and return Σ multiplier × bound over the rows of the constraints."""
    require(space.size <= 2_000_000, "a weight is negative")
    rewards, total = [np.zeros([space.shape[i] for i in pair.axes], object) for pair in pairs], Fraction(0)
    for (number, i, j), multiplier in dual.multipliers.items():
        known = 0 <= number < len(pairs) and (i, j) in pairs[number].labels
        require(known and multiplier >= 0, "a multiplier is negative, or belongs to no stated dependence")
        row = pairs[number].row(i, j)
        rewards[number] += np.outer(row.first.astype(object) * multiplier, row.second.astype(object))
        total += multiplier * row.bound
    for cell in product(*map(range, space.shape)):
        weight = sum(weights[j] for weights, j in zip(dual.weights, cell, strict=True))
        weight -= sum(each[cell[pair.axes[0]], cell[pair.axes[1]]] for each, pair in zip(rewards, pairs, strict=True))
        require(weight >= 0, "a cell has a negative weight")
        misses = weight >= dual.unit or space.model.may_meet(space.exact_box(cell), dual.event, 5000) is False
        require(misses, _too_light(space, dual))
    return total


def check_ramps(space: Space, dual: Ramps) -> Fraction:
    """The bound that the ramps prove. If they add up to less than 1, the terms stay below Σ starts + width."""
    form = additive(space)
    require(form is not None and len(form.terms) == len(dual.starts), "the model is not a sum of so many terms")
    require(dual.width > 0 and dual.sign in (1, -1), "the ramps do not rise")
    assert form is not None
    value, least, most = Fraction(0), list[Exact](), list[Exact]()
    fixed = space.exact_box([0] * len(space.axes))
    for term, i, start in zip(form.terms, form.axes, dual.starts, strict=True):
        spans = {} if i is None else space.axes[i].spans
        images = [
            form.span(term.span({**fixed, **{name: span(j) for name, span in spans.items()}})).signed(dual.sign)
            for j in range(1 if i is None else space.shape[i])
        ]
        for j, image in enumerate(images):
            if image.hi > start:
                weight = Fraction(min(image.hi, start + dual.width) - start) / dual.width
                value += weight * (1 if i is None else space.axes[i].grid.mass(j))
        least.append(min(image.lo for image in images))
        most.append(max(image.hi for image in images))
    ceiling = min(sum(dual.starts) + dual.width, sum(most))
    below = Span(min(sum(least), ceiling), ceiling).signed(dual.sign)
    require(
        form.outside.may_meet({**fixed, INSIDE: below}, dual.event) is False,
        f"a sum below the ramps may meet {dual.event.about(space.case.outputs[0])}",
    )
    return value
