"""The names by which the engines outside `priced` import `objective`."""

from evidence.engines.free.attaining.objective import Objective as Goal, suits

__all__ = ["Goal", "suits"]
