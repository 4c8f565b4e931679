"""Random inputs of every kind, each stated twice: to the product, and as pieces in plain SciPy for the oracle.

The pieces take values between about 0.1 and 6. The product is given the same quantity in units of a power of ten.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import pairwise, product

import numpy as np
from scipy import special, stats

import evidence as ev

FLOOR, CEILING = Fraction(1, 10), Fraction(6)


@dataclass(frozen=True)
class Piece:
    """Some mass with a cut. Its ends are numbers, or monotone functions of a level from 0 to 1."""

    mass: Fraction | float
    lo: Fraction | Callable
    hi: Fraction | Callable


@dataclass(frozen=True)
class Drawn:
    stated: object
    pieces: list[Piece]
    ordered: bool = True
    """Whether the pieces are in the order of the product's levels, which a stated dependence acts on."""
    scaled: bool = True

    @property
    def finite(self):
        return not any(callable(piece.lo) for piece in self.pieces)


def tenths(rng, size, low=5, high=45):
    """Different numbers with one decimal, in rising order."""
    return [Fraction(int(k), 10) for k in np.sort(rng.choice(np.arange(low, high), size, replace=False))]


def shares(rng, size):
    weights = rng.integers(1, 6, size)
    return [Fraction(int(weight), int(weights.sum())) for weight in weights]


def listed(stated, elements, **options):
    return Drawn(stated, [Piece(mass, lo, hi) for lo, hi, mass in sorted(elements) if mass], **options)


def curved(stated, lo, hi=None, **options):
    return Drawn(stated, [Piece(1.0, lo, hi or lo)], **options)


def envelope(stated, members):
    """The least and the greatest of some distributions' quantiles."""
    if len(members) == 1:
        return curved(stated, members[0].ppf)
    lo, hi = (lambda u, pick=pick: pick([each.ppf(u) for each in members], axis=0) for pick in (np.min, np.max))
    return curved(stated, lo, hi)


def line(start, stop):
    return lambda u: float(start) + u * float(stop - start)


def elements(rng, size):
    return [(*sorted(tenths(rng, 1) + tenths(rng, 1)), mass) for mass in shares(rng, size)]


def as_focal(rows, unit):
    return ev.focal([(unit(lo), unit(hi), mass) for lo, hi, mass in rows])


def paired(lowers, uppers):
    """The p-box of two distributions of ends, each a list of (value, mass)."""
    steps = [np.cumsum([mass for _, mass in sorted(side)]) for side in (lowers, uppers)]
    return [
        (
            *(sorted(side)[np.searchsorted(step, stop)][0] for side, step in zip((lowers, uppers), steps, strict=True)),
            stop - start,
        )
        for start, stop in pairwise(sorted({0, *steps[0], *steps[1]}))
    ]


def box_of(rows):
    return paired([(lo, mass) for lo, _, mass in rows], [(hi, mass) for _, hi, mass in rows])


# Each kind takes a generator, and `unit`, which turns an oracle's number into the float that the product is given.


def number(rng, unit):
    (x,) = tenths(rng, 1)
    return listed(unit(x), [(x, x, 1)])


def interval(rng, unit):
    lo, hi = tenths(rng, 2)
    return listed(ev.interval(unit(lo), unit(hi)), [(lo, hi, 1)])


def focal(rng, unit):
    rows = elements(rng, rng.integers(2, 5))
    return listed(as_focal(rows, unit), rows)


def bernoulli(rng, unit):
    least, most = sorted(Fraction(int(k), 20) for k in rng.integers(1, 20, 2))
    no, yes = Fraction(0), Fraction(1)
    rows = [(no, no, 1 - most), (no, yes, most - least), (yes, yes, least)]
    return listed(ev.bernoulli([float(least), float(most)]), rows, scaled=False)


def data(rng, unit):
    rows = [(lo, hi if rng.random() < 0.5 else lo, Fraction(1, 4)) for lo, hi, _ in elements(rng, 4)]
    return listed(ev.data([(unit(lo), unit(hi)) for lo, hi, _ in rows]), rows)


def confidence_band(rng, unit):
    values, shift = tenths(rng, 4), Fraction(stats.kstwo.isf(0.5, 4))
    stated = ev.data([unit(x) for x in values], confidence=0.5, low=unit(FLOOR), high=unit(CEILING))
    highest = np.diff([0, *(min(1, Fraction(k, 4) + shift) for k in range(5))])
    lowest = np.diff([*(max(0, Fraction(k, 4) - shift) for k in range(5)), 1])
    return listed(
        stated,
        paired(list(zip([FLOOR, *values], highest, strict=True)), list(zip([*values, CEILING], lowest, strict=True))),
    )


def histogram(rng, unit):
    edges, masses = tenths(rng, 4), shares(rng, 3)
    rows = [(*bin_, mass) for bin_, mass in zip(pairwise(edges), masses, strict=True)]
    return listed(ev.histogram(map(unit, edges), masses), rows)


def percentiles(rng, unit):
    (low, x, high), (least, most) = tenths(rng, 3), tenths(rng, 2, 1, 10)
    stated = ev.percentiles([(unit(x), least, most)], unit(low), unit(high))
    return listed(stated, [(low, x, least), (low, high, most - least), (x, high, 1 - most)])


def nested_intervals(rng, unit):
    (a, b, c, d), (sure,) = tenths(rng, 4), tenths(rng, 1, 1, 10)
    stated = ev.nested_intervals([(unit(b), unit(c), sure), (unit(a), unit(d), 1)])
    return listed(stated, [(a, d, 1 - sure), (b, c, sure)])


def scipy_discrete(rng, unit):
    (loc,) = tenths(rng, 1, 1, 20)
    family, shapes = [(stats.binom, (3, 0.3)), (stats.betabinom, (3, 2, 1)), (stats.zipfian, (1.5, 3))][rng.integers(3)]
    rows = [(k + loc, k + loc, family.pmf(k, *shapes)) for k in range(4)]
    return listed(family(*shapes, loc=float(loc)), rows, scaled=False)


def possibility(rng, unit):
    a, b, c, d = tenths(rng, 4)
    return curved(ev.possibility(*map(unit, (a, b, c, d))), line(a, b), line(d, c))


def uniform(rng, unit):
    a, b, c, d = tenths(rng, 4)
    if rng.random() < 0.5:
        return curved(ev.uniform(unit(a), unit(d)), line(a, d))
    return curved(ev.uniform([unit(a), unit(b)], [unit(c), unit(d)]), line(a, c), line(b, d))


def maybe_pair(rng, low, high):
    """The one or two ends of a parameter."""
    return tenths(rng, rng.integers(1, 3), low, high)


def parameter(ends, unit=float):
    return unit(ends[0]) if len(ends) == 1 else [unit(end) for end in ends]


def normal(rng, unit):
    means, sds = maybe_pair(rng, 25, 35), maybe_pair(rng, 1, 4)
    members = [stats.norm(float(mean), float(sd)) for mean, sd in product(means, sds)]
    return envelope(ev.normal(parameter(means, unit), parameter(sds, unit)), members)


def lognormal(rng, unit):
    mus, sigmas = maybe_pair(rng, 3, 9), maybe_pair(rng, 1, 3)
    members = [stats.lognorm(float(sigma), scale=math.exp(mu)) for mu, sigma in product(mus, sigmas)]
    stated = ev.lognormal(mu=parameter(mus, lambda mu: mu + math.log(unit(1))), sigma=parameter(sigmas))
    return envelope(stated, members)


def triangular(rng, unit):
    low, high, modes = *tenths(rng, 1, 5, 15), *tenths(rng, 1, 35, 45), maybe_pair(rng, 15, 35)
    members = [stats.triang(float((mode - low) / (high - low)), float(low), float(high - low)) for mode in modes]
    return envelope(ev.triangular(unit(low), parameter(modes, unit), unit(high)), members)


def weibull(rng, unit):
    shapes, scales = maybe_pair(rng, 40, 60), maybe_pair(rng, 15, 30)
    members = [stats.weibull_min(float(shape), scale=float(scale)) for shape, scale in product(shapes, scales)]
    return envelope(ev.weibull(shape=parameter(shapes), scale=parameter(scales, unit)), members)


def by_moments(rng, unit, family, member):
    """The extremes need not be corners, so the oracle takes members all along one interval."""
    means, sds = maybe_pair(rng, 20, 30), tenths(rng, 1, 2, 4)
    if len(means) == 1:
        sds = maybe_pair(rng, 2, 5)
    stated = family(mean=parameter(means, unit), sd=parameter(sds, unit))
    return searched(stated, member, [means, sds])


def searched(stated, member, choices):
    """The envelope over the ends of parameters, of which one at most has two, by zooming in on each extreme."""
    choices = [list(map(float, ends)) for ends in choices]

    def along(ways, level):
        return member(*(each[0] + ways * (each[-1] - each[0]) for each in choices), level[:, None])

    def end(sign):
        def quantile(u):
            level = np.ravel(u).astype(float)
            found = sign * along(np.array([0, 1e-5, 0.5, 1 - 1e-5, 1]), level)
            best, inside = found.max(axis=1), found.argmax(axis=1) % 4 > 0
            way, width = np.full((inside.sum(), 1), 0.5), 0.5
            for _ in range(7 if inside.any() else 0):
                ways = np.clip(way + width * np.linspace(-1, 1, 9), 0, 1)
                found = sign * along(ways, level[inside])
                way, width = np.take_along_axis(ways, found.argmax(axis=1)[:, None], 1), width / 4
                best[inside] = found.max(axis=1)
            return sign * best.reshape(np.shape(u))

        return quantile

    return curved(stated, end(-1), end(1))


def gamma(rng, unit):
    if rng.random() < 0.5:
        return by_moments(rng, unit, ev.gamma, lambda m, s, u: stats.gamma.ppf(u, (m / s) ** 2, 0, s * s / m))
    shapes, scales = maybe_pair(rng, 120, 150), maybe_pair(rng, 1, 3)
    members = [stats.gamma(float(shape), scale=float(scale)) for shape, scale in product(shapes, scales)]
    return envelope(ev.gamma(parameter(shapes), parameter(scales, unit)), members)


def weibull_by_moments(rng, unit):
    def member(mean, sd, u):
        t = sd / mean
        for _ in range(14):
            t = t * np.sqrt(np.log1p((sd / mean) ** 2) / (special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t)))
        return mean / special.gamma(1 + t) * stats.expon.ppf(u) ** t

    return by_moments(rng, unit, ev.weibull, member)


def gumbel(rng, unit):
    means, sds, smallest = maybe_pair(rng, 25, 35), tenths(rng, 1, 1, 3), bool(rng.random() < 0.3)
    scale, twin = float(sds[0]) * math.sqrt(6) / math.pi, stats.gumbel_l if smallest else stats.gumbel_r
    members = [twin(float(mean) - twin.mean() * scale, scale) for mean in means]
    if not smallest:
        return envelope(ev.gumbel(mean=parameter(means, unit), sd=unit(sds[0])), members)
    # The long lower tail would leave the formulas' domain.
    stated = ev.truncate(ev.gumbel(mean=unit(means[0]), sd=unit(sds[0]), smallest=True), unit(1))
    return curved(stated, lambda u: members[0].isf((1 - u) * members[0].sf(1)))


def exponential(rng, unit):
    locs, scales = maybe_pair(rng, 5, 20), maybe_pair(rng, 1, 4)
    members = [stats.expon(float(loc), float(scale)) for loc, scale in product(locs, scales)]
    return envelope(ev.exponential(scale=parameter(scales, unit), loc=parameter(locs, unit)), members)


def beta(rng, unit):
    if rng.random() < 0.5:

        def member(mean, sd, u):
            total = (mean - 1) * (4 - mean) / sd**2 - 1
            return stats.beta.ppf(u, total * (mean - 1) / 3, total * (4 - mean) / 3, 1, 3)

        return by_moments(rng, unit, partial(ev.beta, low=unit(1), high=unit(4)), member)
    first, second, (low, high) = maybe_pair(rng, 10, 40), maybe_pair(rng, 10, 40), tenths(rng, 2)
    members = [stats.beta(float(a), float(b), float(low), float(high - low)) for a, b in product(first, second)]
    return envelope(ev.beta(parameter(first), parameter(second), unit(low), unit(high)), members)


def pert(rng, unit):
    points = [tenths(rng, 1, 5, 15), tenths(rng, 1, 15, 25), tenths(rng, 1, 25, 45)]
    which = rng.integers(3)
    points[which] = maybe_pair(rng, *[(5, 15), (15, 25), (25, 45)][which])

    def member(low, mode, high, u):
        share = (mode - low) / (high - low)
        return stats.beta.ppf(u, 1 + 4 * share, 5 - 4 * share, low, high - low)

    stated = ev.pert(*(parameter(ends, unit) for ends in points))
    return searched(stated, member, points)


def confidence_box(rng, unit):
    n = int(rng.integers(12, 30))
    k = int(rng.integers(n - 3, n + 1))  # so many that the values stay away from 0
    upper = stats.beta(k + 1, n - k).ppf if k < n else np.ones_like
    return curved(ev.confidence_box(k, n), stats.beta(k, n - k + 1).ppf, upper, scaled=False)


def focal_parameter(rng, unit):
    """The CDF of each end is an average of straight lines."""
    rows = [(*tenths(rng, 2, 5, 30), mass) for mass in shares(rng, 3)]
    stated = ev.uniform([(unit(lo), unit(hi), mass) for lo, hi, mass in rows], unit(4))

    def quantile(end):
        x = sorted({4, *(row[end] for row in rows)})
        levels = [sum(row[2] * max(0, (each - row[end]) / (4 - row[end])) for row in rows) for each in x]
        return lambda u: np.interp(u, np.array(levels, float), np.array(x, float))

    return curved(stated, quantile(0), quantile(1))


class Ramp(stats.rv_continuous):
    """Known by its density alone."""

    def _pdf(self, x):
        return 2 * x


def scipy_continuous(rng, unit):
    loc, scale = tenths(rng, 2, 5, 25)
    family, twin = [(stats.beta, None), (Ramp(a=0, b=1, name="ramp"), stats.beta), (stats.truncexpon, None)][
        rng.integers(3)
    ]
    shapes = (2,) if family is stats.truncexpon else (2, 1)
    stated = family(*(() if twin else shapes), loc=unit(loc), scale=unit(scale))
    return curved(stated, (twin or family)(*shapes, float(loc), float(scale)).ppf)


def scipy_family(rng, unit):
    shapes = tenths(rng, 2, 80, 99)
    stated = ev.scipy_family("gamma", a=parameter(shapes), scale=unit(Fraction(1, 5)), loc=unit(FLOOR))
    return envelope(stated, [stats.gamma(float(shape), 0.1, 0.2) for shape in shapes])


def fuzzy_parameter(rng, unit):
    """The average over α of uniform p-boxes whose CDFs are linear in α, as a table of that average."""
    a, b, c = (float(x) for x in tenths(rng, 3, 5, 20))
    stated = ev.uniform(ev.possibility(*(unit(Fraction(str(x))) for x in (a, b, c))), unit(4))
    alpha = (np.arange(400)[:, None] + 0.5) / 400

    def quantile(start):
        x = np.linspace(min(start, b), 4, 1500)
        low = start + alpha * (b - start)
        levels = np.clip((x - low) / (4 - low), 0, 1).mean(axis=0)
        return lambda u: np.interp(u, levels, x)

    return curved(stated, quantile(a), quantile(c))


def distribution_free(rng, unit):
    """Markov's bounds."""
    ends = tenths(rng, 3)
    low, mean, high = map(float, ends)
    return curved(
        ev.distribution_free(unit(ends[0]), unit(ends[2]), mean=unit(ends[1])),
        lambda u: np.maximum(low, high - (high - mean) / u),
        lambda u: np.minimum(high, low + (mean - low) / (1 - u)),
    )


def truncated(rng, unit):
    low, high = tenths(rng, 2, 10, 40)
    if rng.random() < 0.5:  # often far in a tail
        twin = stats.truncnorm(float(low - 2) * 10, float(high - 2) * 10, 2, 0.1)
        return curved(ev.truncate(ev.normal(unit(2), unit(FLOOR)), unit(low), unit(high)), twin.ppf)
    peak = (low + high) / 2
    stated = ev.truncate(ev.possibility(unit(FLOOR), unit(peak), unit(CEILING)), unit(low), unit(high))
    rising, falling = line(FLOOR, peak), line(CEILING, peak)
    return curved(stated, lambda u: np.maximum(rising(u), float(low)), lambda u: np.minimum(falling(u), float(high)))


def to_pbox(rng, unit):
    if rng.random() < 0.5:
        rows = elements(rng, 3)
        return listed(ev.to_pbox(as_focal(rows, unit)), box_of(rows))
    a, b, c = tenths(rng, 3)
    return curved(ev.to_pbox(ev.possibility(*map(unit, (a, b, c)))), line(a, b), line(b, c))


def to_possibility(rng, unit):
    source = triangular(rng, unit)
    (piece,) = source.pieces
    return curved(ev.to_possibility(source.stated), lambda u: piece.lo(u / 2), lambda u: piece.hi(1 - u / 2))


def to_focal(rng, unit):
    low, high = tenths(rng, 2)
    edges = [low + (high - low) * Fraction(k, 4) for k in range(5)]
    stated = ev.to_focal(ev.uniform(unit(low), unit(high)), 4)
    return listed(stated, [(*ends, Fraction(1, 4)) for ends in pairwise(edges)])


def conjunction(rng, unit):
    """Dempster's or Yager's rule. The frame is among the elements, so the conflict is never total."""
    bodies = [[(FLOOR, CEILING, Fraction(1, 2)), *((lo, hi, m / 2) for lo, hi, m in elements(rng, k))] for k in (1, 2)]
    rows = [(max(a, c), min(b, d), m * n) for (a, b, m), (c, d, n) in product(*bodies) if max(a, c) <= min(b, d)]
    kept, rule = sum(mass for _, _, mass in rows), rng.choice(["dempster", "yager"])
    rows = [*rows, (FLOOR, CEILING, 1 - kept)] if rule == "yager" else [(lo, hi, m / kept) for lo, hi, m in rows]
    stated = ev.combine([as_focal(body, unit) for body in bodies], rule, frame=(unit(FLOOR), unit(CEILING)))
    return listed(stated, rows)


def envelope_or_intersection(rng, unit):
    a, b, c, d = tenths(rng, 4, 25, 35)
    rule = rng.choice(["envelope", "intersection"])
    sources = [ev.normal([unit(lo), unit(hi)], unit(Fraction(1, 5))) for lo, hi in ((a, c), (b, d))]
    means = (a, d) if rule == "envelope" else (b, c)
    return envelope(ev.combine(sources, rule), [stats.norm(float(mean), 0.2) for mean in means])


def weighted(stated, sources, weights):
    pieces = [Piece(w * p.mass, p.lo, p.hi) for source, w in zip(sources, weights, strict=True) for p in source.pieces]
    return Drawn(stated, pieces, ordered=False)


def mixture(rng, unit):
    sources = [rng.choice([possibility, focal])(rng, unit), rng.choice([uniform, triangular, focal])(rng, unit)]
    weights = shares(rng, 2)
    return weighted(ev.combine([each.stated for each in sources], "mixture", weights=weights), sources, weights)


def mixed_distributions(rng, unit):
    (a, b, c, d), weights = tenths(rng, 4), shares(rng, 2)
    stated = ev.combine([ev.uniform(unit(a), unit(c)), ev.uniform(unit(b), unit(d))], "mixture", weights=weights)
    levels = [weights[0] * min(1, (x - a) / (c - a)) + weights[1] * max(0, (x - b) / (d - b)) for x in (a, b, c, d)]
    return curved(stated, lambda u: np.interp(u, np.array(levels, float), np.array([a, b, c, d], float)))


def discount(rng, unit):
    source, (trust,) = rng.choice([possibility, uniform, focal])(rng, unit), tenths(rng, 1, 5, 10)
    stated = ev.discount(source.stated, reliability=trust, frame=(unit(FLOOR), unit(CEILING)))
    return weighted(stated, [source, listed(None, [(FLOOR, CEILING, 1)])], [trust, 1 - trust])


FINITE = (
    *(number, interval, focal, bernoulli, data, confidence_band, histogram, percentiles, nested_intervals),
    *(scipy_discrete, to_focal, conjunction),
)
KINDS = (
    *FINITE,
    *(possibility, uniform, normal, lognormal, triangular, weibull, scipy_continuous, scipy_family, fuzzy_parameter),
    *(distribution_free, truncated, to_pbox, to_possibility, envelope_or_intersection, mixture, mixed_distributions),
    discount,
    *(gamma, weibull_by_moments, gumbel, exponential, beta, pert, confidence_box, focal_parameter),
)
