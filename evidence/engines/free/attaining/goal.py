"""The names by which the engines outside `priced` import `objective`."""

from evidence.engines.free.attaining.objective import FloatObjective as Goal, suits

__all__ = ["Goal", "suits"]
