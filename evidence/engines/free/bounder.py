"""What a dependence-free bounder offers beyond a bound: the two halves of its proof."""

from abc import abstractmethod
from collections.abc import Callable

from evidence.core.events import Event
from evidence.engines.bounder import Bounder
from evidence.problem.space import Space
from evidence.proofs.joint import Joint
from evidence.proofs.proof import Dual, Proof, Weights


def trivial_dual(space: Space, event: Event) -> Weights:
    """Weight 1 on all of one axis, which proves the bound 1."""
    return Weights(event, space.grids, [[int(i == 0)] * slices for i, slices in enumerate(space.shape)], 1)


class FreeBounder(Bounder):
    """One whose bounds hold for every dependence between the axes, and which can prove them."""

    certifies = True

    @abstractmethod
    def dual(self, event: Event) -> Dual: ...

    @abstractmethod
    def joint(self, event: Event) -> Joint: ...

    def prover(self, event: Event) -> Callable[[], Proof] | None:
        if not event.parts or not (~event).parts:
            return None
        return lambda: Proof(event, self.upper(event), [[self.dual(event)]], self.joint(event))
