"""The dependence-free bound of a formula of many inputs, by prices on their values.

**What.** The greatest plausibility of a half-line, and the ends of quantiles, each with an attained value and a proof.

**When.** The model is a formula of up to 30 inputs, and nothing is stated about their dependence.

**Why it is true.** Give each input a price φ_i ≥ 0 on its values. If Σ φ_i(x_i) ≥ 1 wherever the event holds or the
formula is undefined, then for every dependence the plausibility is at most Σ E[max of φ_i over the cut]. The prices are
piecewise linear. They are the duals of an LP whose columns are points of the event (`master.py`), but the bound
does not rest on that LP: their sum is proved by branch and bound, and their expectations are taken on outer slices,
both rounded outward (`proofs/priced`). The attained value is that of a real joint mass (`rearrangement.py`), each of
whose cells is checked by enclosure.

**Cost.** The LP has some 15 rows for each input and takes a few tenths of a second. The proof takes from a hundred
boxes, where the formula is nearly a sum or a product, to millions. Its gap falls as boxes^(−2/d) for d inputs that
interact.

**Source.** It is the dual of the LP of Baudrit, Dubois and Fargier (2003, section 4.2), before any slicing.
"""

from collections.abc import Iterator

from evidence.core.events import Event
from evidence.engines.engine import End, Engine, Step
from evidence.engines.free.attaining.objective import suits
from evidence.engines.free.priced.plausibility import PlausibilitySearch
from evidence.engines.free.priced.quantile import QuantileSearch
from evidence.rigorous.exact import is_moderate

MOST_INPUTS = 30
"""With more, the LP alone takes longer than a default question may."""
_LEAST_LEVEL = 1e-10
"""Nearer to 0 the slices of levels run out."""
_MOST_LEVEL = 1 - 1e-6
"""Nearer to 1 the LP's tolerances hide the difference."""


class Priced(Engine):
    def applies(self) -> bool:
        return suits(self.scope) and len(self.scope.model.names) <= MOST_INPUTS

    def plausibility(self, event: Event) -> Iterator[Step]:
        if event.ray is not None and is_moderate(event.ray.limit):
            yield from PlausibilitySearch(self.scope, event.ray).steps()

    def quantile(self, end: End) -> Iterator[Step]:
        if _LEAST_LEVEL < end.level < _MOST_LEVEL:
            yield from QuantileSearch(self.scope, end).steps()
