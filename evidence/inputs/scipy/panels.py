"""The support, cut into panels whose mass is found twice: from the density, and from the CDF or the quantiles."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from evidence.inputs.scipy.calls import Function, Functions
from evidence.inputs.scipy.roots import NEAR_ZERO
from evidence.rigorous.allowances.scipy_functions import ARGUMENT, COMPLEMENT, TAIL_RELATIVE, TAIL_UNDERFLOW
from evidence.rigorous.exact import Array

_LARGEST_WHOLE = 2.0**52
"""Up to here, floats hold the halves between whole numbers."""
_STEPS = 4.0 ** np.arange(501)
"""The first knots. Gauss's rule integrates a power of x from one to the next to about 3⁻³²."""
_TAILS = 0.5 * 0.27 ** np.arange(528)
"""Down to 1e-300. These are no short binary numbers, at which a formula would round more kindly than elsewhere."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_NEIGHBOURS = np.arange(-2.0, 3.0)
"""The atoms from which a mass function is interpolated."""
_MOST_ADDED = len(_NODES) * len(_NEIGHBOURS)
"""Up to this many atoms are added one by one, which is no dearer than interpolating."""
_HEAVIEST = 2.0**-7
"""No panel has more mass, so that the search for a quantile starts close to it."""
_STEEPEST = 16
"""No tail falls by more than this factor across a panel, so that each of its digits is checked."""
_RISE = 1e-9
"""A tail that rises outward by more than this is past the range of its formula."""
_MOST_PANELS = 8192
"""Enough for about a hundred jumps of a density. Past that, what still disagrees counts as error."""
_ROUNDS = 64
"""Quartering a panel so often exhausts the digits of a float twice over."""


@dataclass(frozen=True)
class MassTable:
    """Rising knots, SciPy's mass up to each and above each, and the density's mass between them."""

    x: Array
    below: Array
    above: Array
    masses: Array


@np.errstate(all="ignore")
def mass_table(functions: Functions) -> MassTable:
    """Panels are quartered until they are fine enough and the two masses agree, the worst first."""
    knots = _first_knots(functions)
    rows = np.stack([knots, functions.cdf(knots), functions.sf(knots)])
    left, right, kept, count = rows[:, :-1], rows[:, 1:], [], 0
    for turn in range(_ROUNDS):
        masses, need = _examined(functions, left, right)
        count += len(need)
        affordable = max(0, _MOST_PANELS - count) // 8 * (turn < _ROUNDS - 1)
        need[np.argsort(-need, kind="stable")[affordable:]] = 0
        kept.append(np.vstack([left, masses])[:, need == 0])
        if not need.any():
            break
        left, right = _quartered(functions, left[:, need > 0], right[:, need > 0])
    panels = np.hstack(kept)
    panels = panels[:, np.argsort(panels[0])]
    x, below, above = np.hstack([panels[:3], rows[:, -1:]])
    return MassTable(x, below, above, panels[3])


def quantile_table(functions: Functions, density: Function) -> tuple[Functions, MassTable]:
    """Panels between SciPy's quantiles, and functions whose CDF is the density's integral from the nearest of those.

    This serves the families whose quantile function keeps digits that their CDF loses.
    """
    sides = []
    for inverse, sign in ((functions.ppf, -1), (functions.isf, 1)):
        x = inverse(_TAILS) if inverse else np.zeros(0)
        moving = np.isfinite(x) & (sign * np.diff(x, prepend=-sign * np.inf) > 0)
        sides.append(x[np.logical_and.accumulate(moving)])
    lower, upper = sides[0][::-1], sides[1][1:]
    x, below = np.append(lower, upper), np.append(_TAILS[: len(lower)][::-1], 1 - _TAILS[1 : len(upper) + 1])
    above = np.append(1 - below[: len(lower)], _TAILS[1 : len(upper) + 1])
    table = MassTable(x, below, above, _integrated_widely(density, x[:-1], x[1:]))
    cdf, sf = (partial(_tail_from_knot, density, table, upper) for upper in (False, True))
    return replace(functions, cdf=cdf, sf=sf, accurate_top=True), table


def _tail_from_knot(density: Function, table: MassTable, upper: bool, x: Array) -> Array:
    """For points within the table."""
    if upper:
        knot = np.minimum(np.searchsorted(table.x, x), len(table.x) - 1)
        return np.asarray(table.above[knot] + _integrated_widely(density, x, table.x[knot]))
    knot = np.searchsorted(table.x, x, "right") - 1
    return np.asarray(table.below[knot] + _integrated_widely(density, table.x[knot], x))


def _integrated_widely(density: Function, lo: Array, hi: Array) -> Array:
    """The mass on each panel. One that spans more than an octave is integrated over log |x|."""
    wide, masses = ((lo / hi > 2) | (hi / lo > 2)) & (lo != 0) & (hi != 0), np.empty(len(lo))
    masses[~wide] = _integrated(density, lo[~wide], hi[~wide])[0]
    start = lo[wide, None]
    logs = np.log(hi[wide] / lo[wide])
    masses[wide] = _integrated(lambda s: density(start * np.exp(s)) * start * np.exp(s), 0 * logs, logs)[0]
    return masses


def _first_knots(functions: Functions) -> Array:
    lo, hi = float(functions.limits.lo) - functions.discrete, float(functions.limits.hi)
    margin = min(1.0, hi / 2 - lo / 2)
    start = min(max(0.0, lo + margin), hi - margin)
    start = np.floor(start) if functions.discrete else start
    return np.unique([*_outward(functions, start, lo, -1), start, *_outward(functions, start, hi, 1)])


def _outward(functions: Functions, start: float, limit: float, sign: int) -> Array:
    """Points ever further from `start` and then ever closer to `limit`, until two past the end of the tail."""
    room = abs(limit - start)
    steps = _STEPS[: np.searchsorted(_STEPS, min(room / 2, _LARGEST_WHOLE if functions.discrete else np.inf))]
    points = start + sign * steps
    if room < np.inf:
        gaps = room / 2 / _STEPS
        points = np.concatenate([points, limit - sign * gaps[gaps >= NEAR_ZERO], [limit]])
    points = np.unique(np.floor(points) if functions.discrete else points)[::sign]
    tail, masses = functions.sf if sign > 0 else functions.cdf, np.zeros(0)
    while len(masses) < len(points):  # in batches, since some functions are very slow far beyond their tails
        masses = np.append(masses, tail(points[len(masses) : len(masses) + max(4, len(masses) // 2)]))
        failed = np.isnan(masses) | (np.diff(masses, prepend=1) > _RISE)
        ended = failed | (np.cumsum(masses <= TAIL_UNDERFLOW) > 2)
        if ended.any():
            return points[: np.argmax(ended)]
    return points


def _quartered(functions: Functions, left: Array, right: Array) -> tuple[Array, Array]:
    """Columns of x, the mass below and the mass above, for the two ends of each new panel."""
    lo, hi = left[0, :, None], right[0, :, None]
    points = lo + (hi - lo) * np.array([0.25, 0.5, 0.75])
    if functions.discrete:
        points = np.floor(points)
    else:  # a density may have a pole at 0, which quartering would take hundreds of rounds to close in on
        points = np.where(lo == 0, hi * np.array([2.0**-16, 2.0**-4, 0.5]), points)
        points = np.where(hi == 0, lo * np.array([0.5, 2.0**-4, 2.0**-16]), points)
    inner = np.stack([points, functions.cdf(points), functions.sf(points)])
    rows = np.concatenate([left[:, :, None], inner, right[:, :, None]], axis=2)
    left, right = rows[:, :, :-1].reshape(3, -1), rows[:, :, 1:].reshape(3, -1)
    return left[:, left[0] < right[0]], right[:, left[0] < right[0]]


def _examined(functions: Functions, left: Array, right: Array) -> tuple[Array, Array]:
    """The density's mass on each panel, and how much the panel needs to be split: 0 if not at all."""
    lo, hi, upper = left[0], right[0], left[1] >= 0.5
    inner, outer = np.where(upper, left[2], right[1]), np.where(upper, right[2], left[1])
    claimed, rounding = inner - outer, ARGUMENT * np.maximum(np.abs(lo), np.abs(hi))
    narrow = hi - lo <= (1 if functions.discrete else 2 * rounding + 4 * NEAR_ZERO)
    if functions.density is None:
        return claimed, np.where((claimed > _HEAVIEST) & ~narrow, 1.0, 0.0)
    masses, least, greatest = (_added if functions.discrete else _integrated)(functions.density, lo, hi)
    if not functions.discrete:
        # The rule's nodes are rounded, which matters beside a pole. In the last few floats no rule can integrate one.
        masses += np.clip(claimed - masses, -rounding * (greatest - least), rounding * (greatest - least))
        at_end = (lo == float(functions.limits.lo)) | (hi == float(functions.limits.hi))
        masses = np.where(narrow & at_end, claimed, masses)
    cliff = (outer <= 0) & (greatest > 0) & (greatest <= 2 * least)  # nothing more is learnt by closing in on it
    coarse = (claimed > _HEAVIEST) | ((inner > _STEEPEST * outer) & (inner > TAIL_UNDERFLOW) & ~cliff)
    gap = np.abs(masses - claimed)
    disagree = gap > TAIL_RELATIVE * inner + 2 * COMPLEMENT + rounding * greatest
    return masses, np.where(narrow, 0.0, np.where(coarse, 1.0, np.where(disagree, np.minimum(gap, 0.5), 0.0)))


def _integrated(density: Function, lo: Array, hi: Array) -> tuple[Array, Array, Array]:
    """The mass on each panel, and the least and the greatest density seen. One that fails shows as missing mass."""
    half = (hi - lo) / 2
    values = np.nan_to_num(density((lo + half)[:, None] + half[:, None] * _NODES), nan=0.0, posinf=0.0, neginf=0.0)
    return half * (values @ _WEIGHTS), values.min(axis=1), values.max(axis=1)


def _added(mass: Function, lo: Array, hi: Array) -> tuple[Array, Array, Array]:
    """`_integrated` for the atoms above `lo` and up to `hi`."""

    def smooth(x: Array) -> Array:
        """The polynomial whose integral over the unit around each neighbouring atom is that atom's mass."""
        atoms, powers = np.rint(x), np.arange(1, len(_NEIGHBOURS) + 1)
        integrals = ((_NEIGHBOURS[:, None] + 0.5) ** powers - (_NEIGHBOURS[:, None] - 0.5) ** powers) / powers
        terms = mass(atoms[..., None] + _NEIGHBOURS) @ np.linalg.inv(integrals).T
        return np.asarray(np.polynomial.polynomial.polyval(x - atoms, np.moveaxis(terms, -1, 0), tensor=False))

    few, found = hi - lo <= _MOST_ADDED, np.zeros((3, len(lo)))
    atoms = lo[few, None] + np.arange(1, _MOST_ADDED + 1)
    values, inside = np.zeros(atoms.shape), atoms <= hi[few, None]
    values[inside] = np.nan_to_num(mass(atoms[inside]), nan=0.0, posinf=0.0)
    found[0, few] = values.sum(axis=1)
    found[:, ~few] = _integrated(smooth, lo[~few] + 0.5, hi[~few] + 0.5)
    return found[0], found[1], found[2]
