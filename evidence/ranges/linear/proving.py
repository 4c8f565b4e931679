"""Proofs that a formula is defined, or keeps its sign, throughout one box: by branch and bound."""

from collections.abc import Callable

import numpy as np

from evidence.core import deadline
from evidence.formulas.node import Node
from evidence.formulas.program import Doubt, Program
from evidence.ranges.linear.form import LinearForm
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Box, Interval

MOST_BOXES = 20_000
"""A proof that needs more is given up. That is some 30 ms for a formula of 30 operations."""
_DEEPEST = 48
_PROBES = 256
_WIDE_RATIO = 8
"""A positive range with ends further apart than this is split at its geometric middle."""


def _probes(box: Box) -> dict[str, Array]:
    """Points of the box, most of them near its edges, where a counter-example tends to be."""
    rng = np.random.default_rng(0)
    shares = np.clip(rng.uniform(-0.5, 1.5, (len(box), _PROBES)), 0, 1)
    return {name: x.lo + share * (x.hi - x.lo) for (name, x), share in zip(box.items(), shares, strict=True)}


def halves(box: Box, chosen: Array) -> dict[str, Interval]:
    result = {}
    for i, (name, x) in enumerate(box.items()):
        wide = (x.lo > 0) & (x.hi > _WIDE_RATIO * x.lo)
        cut = np.where(wide, np.sqrt(np.abs(x.lo)) * np.sqrt(np.abs(x.hi)), 0.5 * x.lo + 0.5 * x.hi)
        here = chosen == i
        result[name] = Interval(np.append(x.lo, np.where(here, cut, x.lo)), np.append(np.where(here, cut, x.hi), x.hi))
    return result


def _throughout(root: Node, box: Box, holds: Callable[[Interval], Array], most: int) -> bool:
    form, left = LinearForm(root, list(box)), most
    box = {name: x.map(np.atleast_1d) for name, x in box.items()}
    for _ in range(_DEEPEST):
        deadline.check()
        found = form.enclose(box)
        open_ = ~holds(found.image)
        if not open_.any():
            return True
        left -= 2 * int(np.count_nonzero(open_))
        if left < 0 or not box:
            break
        box = halves({name: x[open_] for name, x in box.items()}, found.blame[:, open_].argmax(axis=0))
    return False


def _own(root: Node, box: Box) -> dict[str, Interval] | None:
    """The inputs that the formula uses; None if one is unbounded."""
    own = {name: box[name] for name in root.uses}
    return own if all(-1e140 < x.lo <= x.hi < 1e140 for x in own.values()) else None


def is_defined(root: Node, box: Box, most: int = MOST_BOXES) -> bool:
    """Whether the formula is proved to be defined at every point of the box."""
    program, doubt = Program(root), Doubt()
    program.intervals(box, doubt)
    if not np.any(doubt.maybe):
        return True
    own = _own(root, box)
    if own is None or np.any(doubt.final) or not np.isfinite(program.points(_probes(own))).all():
        return False
    return _throughout(root, own, lambda image: np.isfinite(image.lo), most)


def sign_of(root: Node, box: Box, *, strict: bool = True, most: int = MOST_BOXES) -> int:
    """1 or -1 if the formula is proved to be defined and to have that sign on the whole box, and otherwise 0.

    Unless `strict`, zero counts as either sign.
    """

    def has(sign: int, image: Interval) -> Array:
        least = image.signed(sign).lo
        return np.asarray(least > 0 if strict else least >= 0)

    program, doubt = Program(root), Doubt()
    image = program.intervals(box, doubt)
    for sign in (1, -1):
        if has(sign, image) and not np.any(doubt.maybe):
            return sign
    if not root.repeated or (own := _own(root, box)) is None:
        return 0
    values = program.points(_probes(own))
    for sign in (1, -1):
        if has(sign, Interval(values, values)).all():
            return sign * _throughout(root, own, lambda image, sign=sign: has(sign, image), most)  # type: ignore[misc]
    return 0
