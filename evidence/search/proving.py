"""Proofs for bounds that no one engine gave: the bound 1, and one taken over from a problem with fewer statements."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from evidence.core.events import Event
from evidence.engines.engine import Engine
from evidence.engines.free.bounder import trivial_dual
from evidence.engines.free.joints import comonotone
from evidence.engines.scope import Scope
from evidence.proofs.joint import Joint
from evidence.proofs.proof import Proof


def joint_for(scope: Scope, engines: Sequence[Engine], event: Event) -> Joint:
    """A joint mass that fits all that is stated, and that favours the event if an engine has one at hand."""
    for engine in engines:
        if (joint := engine.joint(event)) is not None:
            return joint
    return comonotone(scope.space(scope.slicing.grids(1)), event)


def blunt_proof(scope: Scope, engines: Sequence[Engine], event: Event) -> Proof:
    """That the plausibility is at most 1, or 0 if the event is empty."""
    joint = joint_for(scope, engines, event)
    duals = [[trivial_dual(joint.space, event)]] if event.parts else []
    return Proof(event, Fraction(len(duals)), duals, joint)


def borrowed_proof(scope: Scope, engines: Sequence[Engine], kept: tuple[int, ...], prove: Callable[[], Proof]) -> Proof:
    """The duals of the problem with only the `kept` statements, and a joint mass that fits them all."""
    proof = prove()
    duals = [[replace(dual, ignores_dependence=True) for dual in part] for part in proof.duals]
    return Proof(proof.event, proof.bound, duals, joint_for(scope, engines, proof.event), kept)
