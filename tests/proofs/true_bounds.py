"""An oracle for certificates as JSON, in exact fractions. It shares no code with the library.

It knows focal and uniform inputs, formulas whose range on a box is that of its corners, and one statement about the
first two inputs. It finds real joint distributions, so whatever it shows to be false is false.
"""

import json
import operator
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise, product

import numpy as np
from scipy import optimize, sparse

TESTS = {"at_most": operator.le, "below": operator.lt, "at_least": operator.ge, "above": operator.gt}
OPPOSITES = {"at_most": "above", "below": "at_least", "at_least": "below", "above": "at_most"}
UNIFORM_SLICES = 8
ROUNDING = Fraction(1, 10**12)
"""By this share of its size an outer slice of a uniform input may be wider than the exact one."""


def number(value):
    return float(value) if str(value).lstrip("-").lower() in ("inf", "infinity") else Fraction(str(value))


def opposite(event):
    """The complement, as a union of intersections of half-lines."""
    flipped = [[{OPPOSITES[word]: limit} for end in part for word, limit in end.items()] for part in event]
    return [list(part) for part in product(*flipped)]


def holds(event, value):
    ends = ([item for end in part for item in end.items()] for part in event)
    return any(all(TESTS[word](value, number(limit)) for word, limit in part) for part in ends)


def meets(event, low, high):
    """Whether an interval meets the event: at an end, at a limit, or between two neighbours of those."""
    limits = (number(limit) for part in event for end in part for limit in end.values())
    marks = sorted({low, high, *(limit for limit in limits if low < limit < high)})
    return any(holds(event, value) for value in [*marks, *((a + b) / 2 for a, b in pairwise(marks))])


@cache
def function(model, names):
    return eval(f"lambda {', '.join(names)}: {model}")


def image(model, names, box):
    values = [function(model, names)(*corner) for corner in product(*map(set, box))]
    return min(values), max(values)


def pieces(spec):
    """The ends of the cuts on each range of levels, and its mass."""
    if "focal" in spec:
        rows = [tuple(map(number, row)) for row in spec["focal"]]
        return [(lo, hi, mass / sum(row[2] for row in rows)) for lo, hi, mass in rows]
    low, high = (number(spec["uniform"][end]) for end in ("low", "high"))
    edges = [low + (high - low) * k / UNIFORM_SLICES for k in range(UNIFORM_SLICES + 1)]
    return [(lo, hi, Fraction(1, UNIFORM_SLICES)) for lo, hi in pairwise(edges)]


def pair_masses(statement, first, second):
    """Joint masses of two inputs that a statement allows."""
    first, second = ([mass for *_, mass in each] for each in (first, second))

    def by_levels(step):
        spans = [list(pairwise([0, *accumulate(each)])) for each in (first, second[::step])]
        cells = product(enumerate(spans[0]), enumerate(spans[1][::step]))
        return {(i, j): max(0, min(a[1], b[1]) - max(a[0], b[0])) for (i, a), (j, b) in cells}

    independent = {(i, j): a * b for (i, a), (j, b) in product(enumerate(first), enumerate(second))}
    allowed = {
        "independent": [independent],
        "perfect": [by_levels(1)],
        "opposite": [by_levels(-1)],
        "positive_quadrant": [independent, by_levels(1)],
        "negative_quadrant": [independent, by_levels(-1)],
    }
    return allowed[next(iter(statement))]


def packed(cells, supplies):
    """The mass that a real coupling puts on these cells. An LP in floats only suggests their order."""
    if not cells:
        return 0
    rows = {key: row for row, key in enumerate(supplies)}
    index = np.array([(rows[key], column) for column, cell in enumerate(cells) for key in cell]).T
    matrix = sparse.coo_array((np.ones(index.shape[1]), tuple(index)), shape=(len(rows), len(cells)))
    guess = optimize.linprog(-np.ones(len(cells)), A_ub=matrix, b_ub=list(map(float, supplies.values()))).x
    left, total = dict(supplies), 0
    wishes = [(cells[k], Fraction(guess[k]).limit_denominator(10**6)) for k in np.flatnonzero(guess > 0)]
    for cell, wish in [*wishes, *((cell, 1) for cell in cells)]:
        mass = min(wish, *(left[key] for key in cell))
        left |= {key: left[key] - mass for key in cell} if mass else {}
        total += mass
    return total


@cache
def images(problem):
    """For each cell, intervals of outputs: a distribution can put all of the cell's mass within any one of them."""
    problem = json.loads(problem)
    names, specs = tuple(problem["inputs"]), list(problem["inputs"].values())
    choices = [
        [{(lo, lo), (hi, hi)} if "focal" in spec else {(lo, hi)} for lo, hi, _ in pieces(spec)] for spec in specs
    ]
    return {
        cell: {image(problem["model"], names, box) for box in product(*map(operator.getitem, choices, cell))}
        for cell in product(*(range(len(each)) for each in choices))
    }


def reached(problem, event):
    """A probability that the event has under some distribution that the problem allows."""
    outside, found = opposite(event), images(json.dumps(problem))
    inside = {span for span in set().union(*found.values()) if not meets(outside, *span)}
    cells = [cell for cell, spans in found.items() if not inside.isdisjoint(spans)]
    sliced = list(map(pieces, problem["inputs"].values()))
    supplies = {(i, j): mass for i, each in enumerate(sliced) for j, (*_, mass) in enumerate(each)}
    if not problem["dependence"]:
        return packed([list(enumerate(cell)) for cell in cells], supplies)
    (statement,) = problem["dependence"]
    cells = [[("pair", cell[:2]), *list(enumerate(cell))[2:]] for cell in cells]
    pairs = ({("pair", key): mass for key, mass in each.items()} for each in pair_masses(statement, *sliced[:2]))
    return max(packed(cells, supplies | each) for each in pairs)


def false_bound(data):
    """Which end of the claim a real distribution refutes, if any."""
    problem, lower, upper = data["problem"], number(data["lower"]), number(data["upper"])
    if "event" in data:
        wrong = 1 - reached(problem, opposite(data["event"])) < lower, reached(problem, data["event"]) > upper
    else:
        level, under = number(data["quantile"]), reached(problem, [[{"below": data["lower"]}]])
        wrong = under >= level and under > 0, reached(problem, [[{"above": data["upper"]}]]) > 1 - level
    return [end for end, refuted in zip(("lower", "upper"), wrong, strict=True) if refuted]


def outer_slices(spec, weights):
    levels = list(pairwise(Fraction(edge, sum(weights)) for edge in [0, *accumulate(weights)]))
    if "uniform" in spec:
        low, high = (number(spec["uniform"][end]) for end in ("low", "high"))
        play = ROUNDING * max(abs(low), abs(high))
        return [(low + (high - low) * a - play, low + (high - low) * b + play) for a, b in levels]
    rows = pieces(spec)
    spans = list(pairwise([0, *accumulate(mass for *_, mass in rows)]))
    members = ([row for row, (c, d) in zip(rows, spans, strict=True) if c < b and a < d] for a, b in levels)
    return [(min(row[0] for row in each), max(row[1] for row in each)) for each in members]


def most_attained(problem, proof):
    """The mass of a joint mass's marked cells that meet its event on the outer slices; 0 if it is no joint mass."""
    joint, specs = proof["joint"], list(problem["inputs"].values())
    grids, cells, kind = list(joint["slices"]), joint["cells"], next(iter([*problem["dependence"], [None]][0]))
    if kind == "independent":
        cells = [[*divmod(cell[0], len(grids[1])), *cell[1:]] for cell in cells]
    elif kind in ("perfect", "opposite"):
        grids.insert(1, grids[0][:: 1 if kind == "perfect" else -1])
        cells = [[cell[0], cell[0] if kind == "perfect" else len(grids[0]) - 1 - cell[0], *cell[1:]] for cell in cells]
    masses = [Fraction(mass, joint["unit"]) for mass in joint["masses"]]
    for i, grid in enumerate(grids):
        sums, total = dict.fromkeys(range(len(grid)), 0), sum(grid)
        for cell, mass in zip(cells, masses, strict=True):
            sums[cell[i]] += mass
        if min(masses) < 0 or list(sums.values()) != [Fraction(weight, total) for weight in grid]:
            return 0
    slices, names = list(map(outer_slices, specs, grids)), tuple(problem["inputs"])
    marked = ((cell, mass) for cell, mass, hit in zip(cells, masses, joint["meets"], strict=True) if hit)
    spans = ((image(problem["model"], names, map(operator.getitem, slices, cell)), mass) for cell, mass in marked)
    return sum(mass for span, mass in spans if meets(proof["event"], *span))
