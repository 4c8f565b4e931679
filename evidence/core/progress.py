"""How long work reports on itself. The library never prints; the command draws the bar."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with what is being done, how many steps are finished, and how many there are."""


def silent(task: str, done: int, total: int) -> None:
    """Report to nobody."""
