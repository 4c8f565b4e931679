"""The small budgets under which most of the campaign runs."""

from contextlib import ExitStack, contextmanager
from unittest import mock

from evidence.engines.resolution import FINE, ROUGH, SKETCH

WORK = 1e5
"""The search's budget for a question. It is counted in work and not in seconds, so a seed always does the same."""


@contextmanager
def budget(small):
    """Little work for each question, and if `small` coarse first slices too. A label must be true at any budget."""
    settings = {"search.loop.DEFAULT_WORK": WORK, "search.stopping.MOST_WORK": 2 * WORK}
    settings |= {
        "search.output._EVEN_POINTS": 15,
        "search.curve._SKETCHES_A_STEP": 6,
        "engines.free.nested.engine._WORK": 2e4,
        "engines.independent.box_tree.envelopes.ENVELOPE_WORK": (2e4,) * 3,
        "search.by_parts._FIRST_WORK": 1e4,
        "engines.layouts._DEFAULT_TIES": 5,
        "engines.layouts._SETTLED_TIES": 60,
        "engines.focal.SMALL_TABLE": 1,
        "geometry.diagrams.tiers.SMALL_TABLE": 1,
    }
    with ExitStack() as stack:
        for name, value in (
            settings | {"engines.independent.box_tree.engine._FIRST_SLICES": 2**11} if small else settings
        ).items():
            stack.enter_context(mock.patch(f"evidence.{name}", value))
        for each in (FINE, ROUGH, SKETCH) if small else ():
            coarse = {name: max(12, value // (40 if value > 5000 else 8)) for name, value in vars(each).items()}
            stack.enter_context(mock.patch.dict(vars(each), coarse))
        yield
