"""How much work the search for ranges may do. A cell that is stopped keeps a wider range."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from evidence.rigorous.exact import Array

_BOXES, _AT_ONCE = 50_000, 4096
"""The boxes that the cells of a batch share for each end, and the most that one cell may keep at once."""
_OWN_BOXES, _OWN_AT_ONCE = 600, 48
"""The same for a cell by itself: enough to close in on an inner extreme in two or three repeated inputs."""
_WORK_A_SAMPLE, _LEAST_WORK = 9000, 2e8
"""Operations of the quick search, at about 4 ns each: on average for a sample, and for a batch however small."""
_PATIENCE = 6
"""A cell forfeits its own boxes if so many rounds have not halved its gap, as at a pole or along a ridge."""


class Shared:
    """For the cells of a table. They are many and small, so a range that stays a little wide costs little."""

    batch = 16_384

    @staticmethod
    def together(size: int, cost: float) -> float:
        """The boxes for the quick search on `size` cells, if one box takes `cost` operations."""
        return 2 * size + _BOXES

    def __init__(self, size: int, share: float = 1.0) -> None:
        """`share` is how much of the common boxes these cells may have."""
        boxes = int(share * _BOXES)
        self._left, self._at_once = 3 * size + boxes, min(_AT_ONCE, max(24, boxes // size))

    def exhausted(self, turn: int, owner: Array, gaps: Array) -> Any:
        """Charge for one round of boxes, each with its cell and its gap, and tell which may not be split."""
        self._left -= len(owner)
        return (np.bincount(owner)[owner] > self._at_once) | (self._left < 0)


class Apart:
    """For samples, which stay wide however many are drawn.

    In the thorough search, only a cell that outruns its own boxes shares the rest.
    """

    batch = 4096

    @staticmethod
    def together(size: int, cost: float) -> float:
        return max(min(_LEAST_WORK / cost, 2 * (_BOXES + _OWN_BOXES * size)), _WORK_A_SAMPLE * size / cost)

    def __init__(self, size: int, share: float = 1.0) -> None:
        self._spent, self._left = np.zeros(size, int), int(share * _BOXES)
        self._sharing, self._gap = np.zeros(size, bool), np.full(size, np.inf)

    def exhausted(self, turn: int, owner: Array, gaps: Array) -> Any:
        live = np.bincount(owner, minlength=len(self._spent))
        self._spent += live
        self._sharing |= (self._spent > _OWN_BOXES) | (live > _OWN_AT_ONCE)
        if turn % _PATIENCE == 0:
            gap = np.zeros(len(live))
            np.maximum.at(gap, owner, np.where(np.isnan(gaps), np.inf, gaps))
            self._sharing |= (turn > 0) & (gap >= self._gap / 2)
            self._gap = gap
        shared = live[self._sharing]
        self._left -= int(shared.sum())
        at_once = min(_AT_ONCE, _BOXES // max(1, len(shared[shared > 0]))) if self._left > 0 else 0
        return (self._sharing & (live > at_once))[owner]


Budget = Shared | Apart


@dataclass
class Effort:
    """The operations in rational arithmetic that may still be done, at some five microseconds each."""

    left: float = math.inf
