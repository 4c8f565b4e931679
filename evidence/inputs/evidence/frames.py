"""Belief functions on a finite frame of labels."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from fractions import Fraction
from types import MappingProxyType
from typing import Any, TypeAlias

from evidence.core.errors import EvidenceError, listed, shown, suggest
from evidence.core.guard import Guarded
from evidence.core.numbers import Number, finite
from evidence.inputs.evidence.elements import check_total

Labels: TypeAlias = frozenset[Hashable]


def _labels(value: Any) -> Labels:
    """Text is one label; a tuple, list or set holds several."""
    return frozenset(value if isinstance(value, tuple | list | set | frozenset) else [value])


class MassFunction(Guarded):
    """Masses on sets of labels.

    Args:
        masses: The mass of each label, or of each tuple of labels. They add up to 1.
        frame: All labels that are possible. By default, those that are named.
        normalise: Whether to rescale masses that do not add up to 1.

    Example:
        >>> witness = MassFunction({"pump": 0.6, ("pump", "valve"): 0.4})
        >>> witness.belief("pump"), witness.plausibility("valve")
        (0.6, 0.4)
    """

    def __init__(
        self,
        masses: Mapping[Any, Number],
        frame: Iterable[Hashable] | None = None,
        *,
        normalise: bool = False,
    ) -> None:
        if not isinstance(masses, Mapping):
            raise EvidenceError(f"expected a dict from labels to masses, not {shown(masses)}")
        read: defaultdict[Labels, Fraction] = defaultdict(Fraction)
        for key, value in masses.items():
            mass = finite(value, f"the mass of {shown(key)}")
            if mass < 0 or (mass and not _labels(key)):
                raise EvidenceError(f"{shown(key)} cannot have the mass {value}")
            read[_labels(key)] += mass
        total = sum(read.values(), Fraction(0))
        check_total(total, normalise)
        self._masses = {labels: mass / total for labels, mass in read.items() if mass}
        self.frame: Labels = frozenset().union(*read) if frame is None else frozenset(frame)
        self.conflict: float | None = None
        for labels in read:
            self._known(labels)

    @property
    def masses(self) -> Mapping[Labels, Fraction]:
        return MappingProxyType(self._masses)

    def _known(self, value: Any) -> Labels:
        labels = _labels(value)
        for label in labels - self.frame:
            raise EvidenceError(f"{shown(label)} is not in the frame. {suggest(label, sorted(map(str, self.frame)))}")
        return labels

    def belief(self, labels: Any) -> float:
        """The mass that must lie on these labels.

        Args:
            labels: One label or several.

        Example:
            >>> import evidence as ev
            >>> ev.MassFunction({"pump": 0.6, ("pump", "valve"): 0.4}).belief("pump")
            0.6
        """
        asked = self._known(labels)
        return float(sum(mass for each, mass in self._masses.items() if each <= asked))

    def plausibility(self, labels: Any) -> float:
        """The mass that may lie on these labels.

        Args:
            labels: One label or several.

        Example:
            >>> import evidence as ev
            >>> ev.MassFunction({"pump": 0.6, ("pump", "valve"): 0.4}).plausibility("valve")
            0.4
        """
        asked = self._known(labels)
        return float(sum(mass for each, mass in self._masses.items() if each & asked))

    def pignistic(self) -> dict[Hashable, float]:
        """The betting probabilities: each mass shared equally among its labels."""
        return {
            label: float(sum(mass / len(each) for each, mass in self._masses.items() if label in each))
            for label in sorted(self.frame, key=str)
        }

    def __repr__(self) -> str:
        parts = (f"{{{listed(sorted(map(str, each)))}}}: {float(mass):.4g}" for each, mass in self._masses.items())
        return f"MassFunction({', '.join(parts)})"
