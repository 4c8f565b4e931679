"""A formula's range on boxes by plain intervals, for where a search would cost more than it gains."""

from evidence.core import work
from evidence.formulas.program import Doubt, Program
from evidence.ranges.formula import Formula
from evidence.rigorous.intervals import REALS, Box, Interval, choose


def plain_range(program: Program, box: Box) -> Interval:
    """The whole line on a box where the formula may be undefined."""
    image = program.intervals(box, doubt := Doubt())
    return choose(doubt.maybe, REALS, image)


def range_within(formula: Formula, box: Box, most_work: float) -> Interval:
    """The range that a search finds, unless that takes more than this work."""
    if not formula.searches:
        return formula.enclose(box)
    with work.metered(most_work):
        return formula.enclose(box)
    return formula.rough_enclosure(box)
