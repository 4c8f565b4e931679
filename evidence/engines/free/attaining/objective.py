"""What the searches of one question share: the output in plain floats, and random numbers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from evidence.core import deadline
from evidence.core.events import Ray
from evidence.engines.free.attaining.guide import guide
from evidence.engines.scope import Scope
from evidence.formulas.program import Program
from evidence.proofs.priced.support import Support
from evidence.rigorous.exact import LARGEST, Array


class FloatObjective:
    """Low values of sign·Y are sought. Where the formula is undefined, it counts as lowest of all."""

    def __init__(self, scope: Scope, sign: int, ray: Ray | None = None) -> None:
        """With a `ray`, outputs need only show whether a point is in it."""
        assert scope.formula is not None
        guided = None if ray is None else guide(scope.formula.root, ray)
        self._program, self._factor = (scope.formula.program, sign) if guided is None else (Program(guided), 1)
        self.case, self.formula, self.sign = scope.case, scope.formula, sign
        self.names = self.formula.names
        self.inputs = [scope.case.inputs[name] for name in self.names]
        self._supports = list(map(Support.of, self.inputs))
        self.random = np.random.default_rng(0)

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For work that may be asked for at any time or never, and so must leave no trace on later steps."""
        random, self.random = self.random, np.random.default_rng(0)
        try:
            yield
        finally:
            self.random = random

    def output(self, values: Sequence[Array] | Array) -> Array:
        """sign·Y, for an array of values of each input. The arrays broadcast against each other."""
        deadline.check()
        possible = (
            x if support is None else _nearest(support, x) for x, support in zip(values, self._supports, strict=True)
        )
        found = self._factor * self._program.points(dict(zip(self.names, possible, strict=True)))
        # A quarter, so that differences of outputs are finite too.
        return np.asarray(np.fmin(np.fmax(found, -LARGEST / 4), LARGEST / 4))


def _nearest(support: Support, values: Array) -> Array:
    """The nearest values in the pieces, less the one float that rounding may have added at each end."""
    lo, hi = support.pieces.lo, support.pieces.hi
    piece = np.searchsorted(hi[:-1] / 2 + lo[1:] / 2, values)
    return np.asarray(np.clip(values, np.nextafter(lo, hi)[piece], np.nextafter(hi, lo)[piece]))


def suits(scope: Scope) -> bool:
    """Whether the model is a formula of at least two inputs, left to us, with nothing stated about dependence."""
    return scope.free and scope.unrestricted and not scope.case.dependence and len(scope.model.names) > 1
