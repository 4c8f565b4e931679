"""Steps from a plan: a generator that works in small portions, and names the cost of each before doing it."""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress

from evidence.core import deadline, work
from evidence.engines.engine import Finding, Step
from evidence.proofs.proof import Proof
from evidence.rigorous.exact import Exact

Plan = Generator[float, None, None]
_LEAST_WORK = 100
"""What a step costs that finds everything already known."""
_STEP_WORK = 200_000
"""A later step gathers portions up to a fifth of a second, so that the search can change engines between them."""


class Record:
    """What a plan has found. `direction` is 1 if a true bound lies above the truth, and -1 if below.

    The first step may take `allowance`. It should reach the exact answer, since the search is content with less.
    """

    def __init__(self, direction: int, allowance: float) -> None:
        self._direction = direction
        self._outer: tuple[Exact, Callable[[], Proof] | None] | None = None
        self.inners: list[Callable[[], Exact]] = []
        self.work, self.allowance = 0.0, allowance
        """What the present step has spent, and what it may."""

    def offer(self, outer: Exact, proof: Callable[[], Proof] | None = None) -> bool:
        """Keep a bound unless a better one is known."""
        kept = self._outer is None or self._direction * outer <= self._direction * self._outer[0]
        if kept:
            self._outer = outer, proof
        return kept

    def _finding(self) -> Finding:
        (outer, proof), inners = self._outer or (None, None), tuple(self.inners)

        def inner() -> Exact:
            return self._direction * max(self._direction * each() for each in inners)

        return Finding(outer, inner if inners else None, proof=proof, work=self.work + _LEAST_WORK)

    def steps(self, plan: Plan) -> Iterator[Step]:
        """The portions of a plan, gathered into steps. A step that runs out of time or work gives what it has."""
        costs = [next(plan)]

        def run() -> Finding:
            self.work = 0.0
            with suppress(deadline.OutOfTimeError, work.OutOfWorkError):
                for cost in plan:
                    if self.work + cost > self.allowance:
                        costs.append(cost)
                        break
                    deadline.check()
            return self._finding()

        yield Step(costs.pop() + _LEAST_WORK, run, promise=0.0)
        self.allowance = _STEP_WORK
        while costs:
            yield Step(max(costs.pop(), _STEP_WORK), run)
