"""From boxes of levels to leaves: the formula's line in the values, composed with each value's line in its level."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from evidence.engines.independent.box_tree.halving import BEND, CENTRE, ERROR, GREATEST, LEAST, SLOPE
from evidence.engines.independent.box_tree.integrand import Integrand
from evidence.engines.independent.box_tree.leaves import NARROW, NO_SPLIT, Leaves, LevelBoxes
from evidence.engines.independent.box_tree.uniform_sums import UniformSums
from evidence.ranges.linear import Linearised
from evidence.rigorous.allowances.box_tree import SINGLE_ROUNDING
from evidence.rigorous.allowances.functions import LINE
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import TINY

_MOST_PIECES = 48
"""A leaf with so many pieces is halved instead, since each of them is evaluated for all its descendants."""
_FIRST_ORDER = 2e-3
"""Halving a level is worth this share of its own effect even where nothing curves, for the blur that it removes."""
_FINEST_POSITION = 1e-9
"""A shorter range of positions is not split, since rounding would be most of it."""


@dataclass
class _Pieces:
    """For each piece, its least value is within `error` of centre + Σ coefficients·ε, and in `image`."""

    centre: Array
    error: Array
    coefficients: Array
    image: Interval
    level_gains: Array
    """How much of the error halving each level would go towards."""
    position_gains: Array
    """The same for each open variable's positions, with the sign of its slope."""


def evaluate(integrand: Integrand, boxes: LevelBoxes, ceiling: float) -> Leaves:
    """A piece that lies above `ceiling` is of no interest."""
    parts = np.repeat(boxes.parts, boxes.pieces, axis=1) if integrand.open else boxes.parts
    with np.errstate(all="ignore"):
        pieces = _linearised(integrand, parts, boxes.positions)
        gain = pieces.level_gains.max(axis=0)
        action = np.where(gain > 0, pieces.level_gains.argmax(axis=0), NO_SPLIT).astype(np.int16)
        if integrand.open:
            return _gathered(integrand, boxes, pieces, gain, action, ceiling)
        line = Interval(pieces.centre - pieces.error, pieces.centre + pieces.error)
        return _leaves(integrand, boxes, line, pieces.image, pieces.coefficients, action, np.zeros_like(action))


def _leaves(
    integrand: Integrand,
    boxes: LevelBoxes,
    line: Interval,
    image: Interval,
    coefficients: Array,
    action: Array,
    narrowing: Array,
) -> Leaves:
    sums = UniformSums.of(coefficients)
    play = SINGLE_ROUNDING * sums.reach
    low, high = line.lo - play, line.hi + play
    least, greatest = np.maximum(image.lo, low - sums.reach), np.minimum(image.hi, high + sums.reach)
    mass = integrand.masses(boxes.parts)
    return Leaves(
        boxes.parts,
        boxes.pieces,
        mass,
        low,
        high,
        least,
        greatest,
        sums.reach,
        sums.widths,
        sums.blur,
        action,
        boxes.positions,
        narrowing,
    )


def _between(lower: Array, upper: Array, position: Array) -> Array:
    return np.asarray((1 - position) * lower + position * upper)


def _linearised(integrand: Integrand, parts: Array, positions: Array) -> _Pieces:
    lowers = [each.lower.take(parts[each.level], axis=0).T.copy() for each in integrand.variables]
    uppers = {
        i: each.upper.take(parts[each.level], axis=0).T.copy()
        for i, each in enumerate(integrand.variables)
        if each.upper is not None
    }
    box = {each.name: Interval(lowers[i][LEAST], lowers[i][GREATEST]) for i, each in enumerate(integrand.variables)}
    for (first, last), i in zip(positions.swapaxes(0, 1), integrand.open, strict=True):
        box[integrand.variables[i].name] = _range_between(lowers[i], uppers[i], first, last)
    found = integrand.linear.enclose(box)
    size = parts.shape[1]
    coefficients, gains = np.zeros((2, len(integrand.levels), size))
    pieces = _Pieces(
        found.centre + np.zeros(size),
        found.error + np.zeros(size),
        coefficients,
        Interval(np.fmax(found.image.lo, -np.inf), np.fmin(found.image.hi, np.inf)).spread((size,)),  # without NaN
        gains,
        np.zeros((len(integrand.open), size)),
    )
    for i, each in enumerate(integrand.variables):
        line, blame = lowers[i], found.blame[i]
        if i in uppers:
            line, blame = _at_least_end(pieces, found, i, integrand.open.index(i), line, uppers[i], positions)
        slope = found.slopes[i]
        steepness = np.abs(slope)
        pieces.centre += slope * (line[CENTRE] - found.middle[i])
        pieces.error += steepness * line[ERROR]
        coefficients[each.level] += slope * line[SLOPE]
        gains[each.level] += blame * (line[GREATEST] - line[LEAST] > 0) + steepness * line[BEND]
    _finish(integrand, parts, pieces)
    return pieces


def _finish(integrand: Integrand, parts: Array, pieces: _Pieces) -> None:
    sizes = np.abs(pieces.coefficients)
    pieces.error += (
        LINE * (len(integrand.variables) + 1) * (np.abs(pieces.centre) + pieces.error + sizes.sum(axis=0)) + TINY
    )
    pieces.level_gains += _FIRST_ORDER * sizes
    for level in integrand.linked:  # how the mass is spread along it is not known, so its whole effect is error
        pieces.error += sizes[level]
        pieces.level_gains[level] += sizes[level] / 2
        pieces.coefficients[level] = 0.0
    for level, halving in enumerate(integrand.levels):
        pieces.level_gains[level] *= parts[level] < halving.slices
    if not np.isfinite(pieces.error).all():
        lost = ~np.isfinite(pieces.error)
        pieces.centre[lost], pieces.error[lost], pieces.coefficients[:, lost] = 0.0, np.inf, 0.0
        # With no one to blame, as when a value overflows, the heaviest part is halved.
        masses = np.array(
            [each.masses[parts[i, lost]] * (parts[i, lost] < each.slices) for i, each in enumerate(integrand.levels)]
        )
        gains = np.nan_to_num(pieces.level_gains[:, lost], posinf=0.0)
        blameless = ~gains.any(axis=0) & ~pieces.position_gains[:, lost].any(axis=0)
        pieces.level_gains[:, lost] = np.where(blameless, masses, gains)


def _range_between(lower: Array, upper: Array, first: Array, last: Array) -> Interval:
    lo, hi = _between(lower[LEAST], upper[LEAST], first), _between(lower[GREATEST], upper[GREATEST], last)
    lo_size = _between(np.abs(lower[LEAST]), np.abs(upper[LEAST]), first)
    hi_size = _between(np.abs(lower[GREATEST]), np.abs(upper[GREATEST]), last)
    lo, hi = lo - LINE * lo_size - TINY, hi + LINE * hi_size + TINY
    # The ends themselves need no allowance, and often sit on the edge of the model's domain.
    return Interval(np.maximum(lo, lower[LEAST]), np.minimum(hi, upper[GREATEST]))


def _at_least_end(
    pieces: _Pieces, found: Linearised, i: int, row: int, lower: Array, upper: Array, positions: Array
) -> tuple[Array, Array]:
    """An open variable's line at the end of its positions that the slope picks, and its level's share of the blame."""
    (first, last), rising = positions[:, row], found.slopes[i] >= 0
    position = np.where(rising, first, last)
    line = _between(lower, upper, position)
    line[ERROR] += LINE * _between(np.abs(lower[CENTRE]), np.abs(upper[CENTRE]), position)
    by_position = (last - first) * np.maximum(upper[CENTRE] - lower[CENTRE], 0.0) * (last - first > _FINEST_POSITION)
    by_level = np.maximum(lower[GREATEST] - lower[LEAST], upper[GREATEST] - upper[LEAST])
    share = by_position / (by_position + by_level + TINY)
    pieces.position_gains[row] = np.where(rising, 1, -1) * np.nan_to_num(found.blame[i] * share, posinf=0.0)
    line[GREATEST] = line[LEAST] + by_level
    return line, found.blame[i] * (1 - share)


def _first_least(values: Array, starts: Array, owner: Array) -> Array:
    """For each leaf, its first piece with the least value."""
    least = np.minimum.reduceat(values, starts)
    numbers = np.where(values == least[owner], np.arange(len(values)), len(values))
    return np.asarray(np.minimum.reduceat(numbers, starts))


def _gathered(
    integrand: Integrand, boxes: LevelBoxes, pieces: _Pieces, level_gain: Array, action: Array, ceiling: float
) -> Leaves:
    """One pair of lines for all pieces of a leaf: above the best piece, and parallel to it below every piece."""
    starts, owner = np.cumsum(boxes.pieces) - boxes.pieces, np.repeat(np.arange(len(boxes.pieces)), boxes.pieces)
    high = pieces.centre + pieces.error
    best = _first_least(high, starts, owner)
    tilt = np.abs(pieces.coefficients - pieces.coefficients[:, best[owner]]).sum(axis=0)
    low = pieces.centre - pieces.error - tilt * (1 + LINE)
    greatest = np.minimum.reduceat(pieces.image.hi, starts)
    kept = (low <= high[best][owner]) & (pieces.image.lo <= np.minimum(ceiling, greatest[owner]))
    kept[best] = True
    low[~kept] = np.inf
    worst = _first_least(low, starts, owner)
    variable = np.abs(pieces.position_gains).argmax(axis=0)
    gain = pieces.position_gains[variable, np.arange(len(variable))]
    counts = np.add.reduceat(kept, starts, dtype=np.int32)
    narrows = (np.abs(gain) > level_gain) & (counts[owner] < _MOST_PIECES)
    # Pieces are split together if they do at least half the harm of the worst.
    harmful = low <= (low[worst] + np.minimum(high[best], 1e300))[owner] / 2
    harmful[worst] = True
    narrowing = (np.sign(gain) * (variable + 1) * (narrows & harmful)).astype(np.int16)
    return _leaves(
        integrand,
        LevelBoxes(boxes.parts, counts, boxes.positions[:, :, kept]),
        Interval(low[worst], high[best]),
        Interval(np.minimum.reduceat(pieces.image.lo, starts), greatest),
        pieces.coefficients[:, best],
        np.where(narrows[worst], NARROW, action[worst]).astype(np.int16),
        narrowing[kept],
    )
