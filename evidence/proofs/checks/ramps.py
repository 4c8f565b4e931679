"""Checks 11 and 12: ramps on the terms of a sum, in rational arithmetic."""

import math
from fractions import Fraction

from evidence.formulas.structure import INSIDE
from evidence.geometry.terms import additive
from evidence.problem.space import Space
from evidence.proofs.checks.cells import invalid, require
from evidence.proofs.proof import Ramps
from evidence.proofs.trust import Trust
from evidence.rigorous.exact import Exact
from evidence.rigorous.rational import Span


def check_ramps(space: Space, dual: Ramps, trusted: set[Trust]) -> Fraction:
    """The bound that the ramps prove. If they add up to less than 1, the terms stay below Σ starts + width."""
    form, starts, width = additive(space), list(map(Fraction, dual.starts)), Fraction(dual.width)
    if form is None or len(form.terms) != len(starts):
        raise invalid("the model is not a sum of so many terms")
    require(width > 0 and dual.sign in (1, -1), "the ramps do not rise")
    value, least, most = Fraction(0), list[Exact](), list[Exact]()
    fixed = space.exact_box([0] * len(space.axes))
    for term, i, start in zip(form.terms, form.axes, starts, strict=True):
        spans = {} if i is None else space.axes[i].spans
        images = [
            form.span(term.span({**fixed, **{name: span(j) for name, span in spans.items()}})).signed(dual.sign)
            for j in range(1 if i is None else space.shape[i])
        ]
        for j, image in enumerate(images):
            require(image.lo <= image.hi, "a term has no range")
            height = Fraction(max(start, min(image.hi, start + width)) - start) / width
            value += height * (1 if i is None else space.axes[i].grid.mass(j))
        least.append(min(image.lo for image in images))
        most.append(max(image.hi for image in images))
    # An infinite end is a float, and adding one to fractions could give NaN or overflow.
    floor = sum(least) if all(isinstance(end, Fraction) for end in least) else -math.inf
    top = sum(most) if all(isinstance(end, Fraction) for end in most) else math.inf
    ceiling = min(sum(starts) + width, top)
    below = Span(min(floor, ceiling), ceiling).signed(dual.sign)
    misses = form.outside.may_meet({**fixed, INSIDE: below}, dual.event) is False
    require(misses, f"a sum below the ramps may meet {dual.event.about(space.case.outputs[0])}")
    trusted |= {Trust.RANGES, Trust.TERMS}
    return value
