"""Brackets on the true answers, by brute force and the textbook LP. Nothing here uses the product.

Each input is cut into slices. On a cell of slices, the lower end of the image lies between two values, and so does
the upper end. Counting the cells with the one or the other brackets any answer. For focal elements they coincide.
"""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations, product

import numpy as np
from scipy import optimize, sparse, stats

EDGE = 1e-13
"""The mass that is left out of each tail."""
SAMPLES = 6000
SLICES = {1: 20_000, 2: 150}
"""Slices an input for a whole table. With more inputs, cells of 300 slices are sampled."""
LP_CELLS = 1200
THRESHOLDS = 7


def tail_mean(values, masses, share, top):
    """The mean of the highest or the lowest share of a distribution."""
    order = np.argsort(-values if top else values)
    taken = np.diff(np.minimum(np.cumsum(masses[order]), share), prepend=0)
    return float(taken @ values[order]) / share


@dataclass(frozen=True)
class Sliced:
    """The masses of an input's slices, and the least and the greatest that each end of the cut takes on each."""

    masses: np.ndarray
    ends: np.ndarray
    """Indexed by end, then least or greatest, then slice."""

    @staticmethod
    def of(pieces, size, kind):
        masses, ends = [], []
        for piece in pieces:
            count = math.ceil(size * piece.mass) if callable(piece.lo) else 1
            levels = np.clip(np.arange(count + 1) / count, EDGE, 1 - EDGE)
            own = (piece.lo, piece.hi)
            found = {end: end(levels) if callable(end) else np.array([end, end], kind) for end in set(own)}
            edges = [found[end] for end in own]
            ends.append([np.sort([each[:-1], each[1:]], axis=0) for each in edges])
            masses += [float(piece.mass) / count] * count
        return Sliced(np.array(masses), np.concatenate(ends, axis=2))


def copula(statement, u, v):
    """The joint distribution function of two levels."""
    kind, *_ = statement
    theta = statement.get("theta")
    if kind in ("gaussian", "rank_correlation"):
        rho = statement["correlation"] if kind == "gaussian" else 2 * math.sin(math.pi * statement["value"] / 6)
        (nodes, weights), top = np.polynomial.legendre.leggauss(60), math.asin(rho)
        h, k = (np.clip(stats.norm.ppf(each), -9, 9) for each in (u, v))
        angles = top * (nodes + 1) / 2  # Sheppard's formula
        parts = (
            w * np.exp((2 * h * k * np.sin(t) - h * h - k * k) / (2 * np.cos(t) ** 2))
            for t, w in zip(angles, weights, strict=True)
        )
        return u * v + sum(parts) * top / (4 * math.pi)
    with np.errstate(divide="ignore"):
        return {
            "independent": lambda: u * v,
            "perfect": lambda: np.minimum(u, v),
            "opposite": lambda: np.maximum(u + v - 1, 0),
            "clayton": lambda: (u**-theta + v**-theta - 1) ** (-1 / theta),
            "gumbel": lambda: np.exp(-((np.abs(np.log(u)) ** theta + np.abs(np.log(v)) ** theta) ** (1 / theta))),
            "frank": lambda: -np.log1p(np.expm1(-theta * u) * np.expm1(-theta * v) / np.expm1(-theta)) / theta,
        }[kind]()


def levels_of(masses):
    return np.minimum(np.append(0, np.cumsum(masses)), 1)


def blocks_of(sliced, statement):
    """Groups of inputs with a known joint mass: for each, the masses and a row of slice numbers for each input."""
    blocks = [(each.masses, np.arange(len(each.masses))[None]) for each in sliced]
    if statement is None:
        return blocks
    joint = np.diff(np.diff(copula(statement, *np.ix_(*(levels_of(x.masses) for x in sliced[:2]))), axis=0), axis=1)
    return [(joint[joint > 1e-15], np.array(np.nonzero(joint > 1e-15))), *blocks[2:]]


def images(formula, sliced, index):
    """By cell: the least and the greatest of the image's lower end, and the same of its upper end."""
    names, cuts = list(formula.turns), [each.ends[:, :, own] for each, own in zip(sliced, index, strict=True)]
    turns = [turn if turn is None or cuts[0].dtype == object else float(turn) for turn in formula.turns.values()]

    def span(box):
        tries = [
            [lo] if np.array_equal(lo, hi) else [lo, hi, *([] if turn is None else [np.clip(turn, lo, hi)])]
            for (lo, hi), turn in zip(box, turns, strict=True)
        ]
        values = [formula.term.value(dict(zip(names, point, strict=True))) for point in product(*tries)]
        return reduce(np.minimum, values), reduce(np.maximum, values)

    least, most = span([(cut[0, 0], cut[1, 1]) for cut in cuts])
    if all(np.array_equal(cut[:, 0], cut[:, 1]) for cut in cuts):
        return least, least, most, most
    # Every cut has a point in the range of each of its ends, and one in the range of its point nearest the turn.
    witnesses = [
        [cut[0]] if np.array_equal(*cut) else [*cut, *([] if turn is None else [np.clip(turn, *cut)])]
        for cut, turn in zip(cuts, turns, strict=True)
    ]
    lows, highs = zip(*map(span, product(*witnesses)), strict=True)
    return least, reduce(np.minimum, highs), reduce(np.maximum, lows), most


QUADRANT_SIGNS = {"positive_quadrant": 1, "negative_quadrant": -1}


class Oracle:
    """The truth about one problem. `statement` is on the first two or three inputs; `free` leaves the rest unknown."""

    def __init__(self, formula, inputs, statement, free, fractions, rng):
        self.free, self.play, self.risk = free, 0 if fractions else 1e-9, 0.0
        partial = statement is not None and free and next(iter(statement)) in (*QUADRANT_SIGNS, "rank_correlation")
        self.constraint, count = statement if partial else None, len(inputs)
        curved = max(1, sum(not each.finite for each in inputs))
        elements = math.prod(len(each.pieces) for each in inputs if each.finite)
        if free and count > 1:
            size = int(min(300, max(2, (LP_CELLS / elements) ** (1 / curved))))
        else:
            size = SLICES[curved] // elements ** (curved == 1) if curved <= 2 and count <= 2 else 300
        self.sliced = [Sliced.of(each.pieces, size, object if fractions else float) for each in inputs]
        self.blocks = blocks_of(self.sliced, None if partial else statement)
        self.free &= len(self.blocks) > 1
        shape = [len(masses) for masses, _ in self.blocks]
        if self.free or math.prod(shape) <= 40_000:
            self.cells = np.indices(shape).reshape(len(shape), -1)
            self.masses = reduce(np.multiply.outer, [masses for masses, _ in self.blocks]).ravel()
        else:
            self.cells = [rng.choice(len(masses), SAMPLES, p=masses / masses.sum()) for masses, _ in self.blocks]
            self.masses, self.risk = np.full(SAMPLES, 1 / SAMPLES), 1e-8
        index = [row[own] for (_, rows), own in zip(self.blocks, self.cells, strict=True) for row in rows]
        self.ends = images(formula, self.sliced, index)
        self.size = float(np.quantile(np.abs(np.array(self.ends, float)), 0.9)) or 1.0

    def plausibility(self, pieces):
        """A bracket on the upper probability of a union of intervals (low, is it closed, high, is it closed)."""
        lo_least, lo_most, hi_least, hi_most = self.ends

        def meets(lo, hi, play):
            found = np.zeros(len(lo), bool)
            for low, from_low, high, to_high in pieces:
                found |= (hi + play >= low if from_low else hi + play > low) & (
                    lo - play <= high if to_high else lo - play < high
                )
            return found * 1.0

        play = self.play and self.play * self.size
        least, most = self._greatest(meets(lo_most, hi_least, -play), meets(lo_least, hi_most, play))
        if not self.risk:
            return least, most
        hits = [round(each * SAMPLES) for each in (least, most)]
        return (
            stats.beta.ppf(self.risk, hits[0], SAMPLES - hits[0] + 1) if hits[0] else 0.0,
            stats.beta.isf(self.risk, hits[1] + 1, SAMPLES - hits[1]) if hits[1] < SAMPLES else 1.0,
        )

    def greatest_mean(self, sign):
        """A bracket on the greatest mean of sign × output."""
        inner, outer = (np.array(end, float) * sign for end in (self.ends[2:] if sign > 0 else self.ends[1::-1]))
        error = 8 * max(inner.std(), outer.std()) / math.sqrt(SAMPLES) + 0.01 * self.size if self.risk else 0.0
        least, most = self._greatest(inner, outer)
        return least - error, most + error

    def greatest_shortfall(self, sign, share, top):
        """A bracket on the greatest mean of the highest or the lowest share of sign × output."""
        inner, outer = (np.array(end, float) * sign for end in (self.ends[2:] if sign > 0 else self.ends[1::-1]))
        if not self.free:
            least, most = (tail_mean(each, self.masses, share, top) for each in (inner, outer))
            noise = 8 * max(inner.std(), outer.std()) / math.sqrt(SAMPLES) / share + 0.01 * self.size
            return least - noise * bool(self.risk), most + noise * bool(self.risk)
        # Rockafellar and Uryasev, at some thresholds t. Between two of them, the expectation moves one way.
        side = 1 if top else -1

        def excesses(values, end):
            ts = np.unique(np.quantile(values, np.linspace(0, 1, THRESHOLDS), method="nearest"))
            gains = (side * np.maximum(side * (values - t), 0) for t in ts)
            return ts, np.array([self._greatest(each, each)[end] for each in gains]) / share

        (low_ts, low), (high_ts, high) = excesses(inner, 0), excesses(outer, 1)
        if top:
            return np.append(low_ts[:-1] + low[1:], low_ts[-1]).min(), (high_ts + high).min()
        return (low_ts + low).max(), np.append(high_ts[1:] + high[:-1], high_ts[0]).max()

    def variances(self):
        """Brackets on the variances of two distributions that are allowed: those of the two ends."""
        if self.constraint or self.risk:
            return
        for least, most in np.array(self.ends, float).reshape(2, 2, -1):
            middle, doubt = (least + most) / 2, math.sqrt(self.masses @ (most - least) ** 2) / 2
            deviation = math.sqrt(self.masses @ (middle - self.masses @ middle) ** 2)
            yield max(0.0, deviation - doubt) ** 2, (deviation + doubt) ** 2

    def _greatest(self, inner, outer):
        """The greatest expectation of values by cell, over the couplings that are allowed."""
        if not self.free:
            return self.masses @ inner, self.masses @ outer
        ranked = self.constraint is not None and "value" in self.constraint
        least = self._transport(inner, self._known)
        # Spearman's rho also depends on what happens within cells, so the outer side goes without it.
        same = not ranked and np.array_equal(inner, outer)
        return least, least if same else self._transport(outer, {} if ranked else self._known)

    @cached_property
    def _known(self):
        """The stated dependence as rows of the LP, for mass that is spread evenly within each cell."""
        if self.constraint is None:
            return {}
        if "value" in self.constraint:
            (first, second), (u, v) = self.cells[:2], (levels_of(each.masses) for each in self.sliced[:2])
            rho = 12 * (u[first] + u[first + 1]) * (v[second] + v[second + 1]) / 4 - 3
            value = np.ravel(self.constraint["value"])
            return {"A_ub": [rho, -rho], "b_ub": [value[-1], -value[0]]}
        ((kind, names),) = self.constraint.items()
        sign, rows, bounds = QUADRANT_SIGNS[kind], [], []
        for a, b in combinations(range(len(names)), 2):
            u, v = (levels_of(self.sliced[each].masses) for each in (a, b))
            for i, j in product(range(len(u) - 1), range(len(v) - 1)):
                rows.append(-1.0 * sign * ((self.cells[a] <= i) & (self.cells[b] <= j)))
                bounds.append(1e-12 - sign * u[i + 1] * v[j + 1])
        return {"A_ub": sparse.csr_array(rows), "b_ub": bounds}

    @cached_property
    def _margins(self):
        """The rows of the LP that give each block its masses, and those masses."""
        columns = np.arange(len(self.masses))
        rows = sparse.vstack([sparse.csr_array((np.ones(len(columns)), (own, columns))) for own in self.cells])
        return rows, np.concatenate([masses / masses.sum() for masses, _ in self.blocks])

    def _transport(self, values, known):
        if np.ptp(values) == 0:  # every coupling gives the same
            return float(values[0])
        rows, supply = self._margins
        tolerances = dict.fromkeys(("primal_feasibility_tolerance", "dual_feasibility_tolerance"), 1e-9)
        found = optimize.linprog(-values, A_eq=rows, b_eq=supply, options=tolerances | {"presolve": False}, **known)
        assert found.success or known, found.message
        return -found.fun if found.success else -math.inf
