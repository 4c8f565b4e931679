"""An engine whose outlines of the whole output are made once, for a window, its plots and its p-box alike."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import tee

from evidence.core.events import Event
from evidence.engines.engine import Engine, Step
from evidence.engines.envelopes import Outline, Stroke
from evidence.rigorous.exact import Array


class KeptOutlines(Engine):
    def __init__(self, engine: Engine) -> None:
        super().__init__(engine.scope)
        self._engine = engine
        self._steps = {sign: self._once_each(sign) for sign in (1, -1)}
        self.made: dict[int, list[Outline]] = {1: [], -1: []}
        """By sign, the outlines so far."""

    def applies(self) -> bool:
        return True

    def sketch(self, event: Event) -> Step | None:
        return self._engine.sketch(event)

    def outlines(self, sign: int, limits: Array | None) -> Iterator[Stroke]:
        self._steps[sign], again = tee(self._steps[sign])
        return again

    def _once_each(self, sign: int) -> Iterator[Stroke]:
        for step in self._engine.outlines(sign, None):
            yield replace(step, run=cache(partial(self._make, sign, step)))

    def _make(self, sign: int, step: Stroke) -> Outline:
        outline = step.run()
        self.made[sign].append(replace(outline, inner=outline.inner and cache(outline.inner)))
        return self.made[sign][-1]
