"""An engine whose envelopes of the whole output are made once, for a window, its plots and its p-box alike."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import tee

from evidence.core.events import Event
from evidence.engines.engine import Engine, Step
from evidence.engines.envelopes import EnvelopeFinding, EnvelopeStep
from evidence.rigorous.exact import Array


class KeptEnvelopes(Engine):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine.scope)
        self._engine = engine
        self._steps = {sign: self._once_each(sign) for sign in (1, -1)}
        self.made: dict[int, list[EnvelopeFinding]] = {1: [], -1: []}
        """By sign, the envelopes so far."""

    def applies(self) -> bool:
        return True

    def sketch(self, event: Event) -> Step | None:
        return self._engine.sketch(event)

    def envelopes(self, sign: int, limits: Array | None) -> Iterator[EnvelopeStep]:
        self._steps[sign], again = tee(self._steps[sign])
        return again

    def _once_each(self, sign: int) -> Iterator[EnvelopeStep]:
        for step in self._engine.envelopes(sign, None):
            yield replace(step, run=cache(partial(self._make, sign, step)))

    def _make(self, sign: int, step: EnvelopeStep) -> EnvelopeFinding:
        envelope = step.run()
        self.made[sign].append(replace(envelope, inner=envelope.inner and cache(envelope.inner)))
        return self.made[sign][-1]
