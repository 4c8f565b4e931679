"""A table in which a half-line selects, as a rule, a union of orthants. The LP then needs only their corners."""

import numpy as np

from evidence.core.events import Event
from evidence.geometry.cells import Columns
from evidence.geometry.table import Table, TableSelection
from evidence.simulators.inferred import Inferred


class Orthants(Table):
    """The table of a model that is `Inferred` from runs."""

    def select(self, event: Event, *, inner: bool = False) -> TableSelection:
        return _OrthantSelection(self, event, inner)


class _OrthantSelection(TableSelection):
    def columns(self) -> Columns:
        """Whether the cells are a down-set is checked, since copulas and failed runs can spoil it."""
        space, ray = self._table.space, self._event.ray
        model = space.model
        if ray is None or not isinstance(model, Inferred):
            return super().columns()
        signs, orders = dict(zip(model.names, (ray.sign * model.signs).tolist(), strict=True)), []
        for axis in (space.axes[i] for i in space.sliced):
            ends = axis.inner if self._inner else axis.outer
            orders.append(np.lexsort([np.zeros(len(axis)), *(x.signed(signs[name]).lo for name, x in ends.items())]))
        mask = self.mask()
        for dimension, order in enumerate(orders):
            mask = mask.take(order, dimension)
        corners = mask.copy()
        for dimension in range(mask.ndim):
            along = np.moveaxis(mask, dimension, 0)
            if (along[1:] > along[:-1]).any():
                return super().columns()
            np.moveaxis(corners, dimension, 0)[:-1] &= ~along[1:]
        positions = np.unravel_index(np.flatnonzero(corners), mask.shape)
        return Columns([each.astype(np.int32) for each in positions], orders)
