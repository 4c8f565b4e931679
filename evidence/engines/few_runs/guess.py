"""A guess at the simulator near one threshold, fitted to the runs. It chooses runs, and no bound rests on it."""

from __future__ import annotations

import numpy as np

from evidence.rigorous.exact import Array

_FITTED = 250
"""How many runs are fitted: those whose outputs are nearest the threshold."""
_STRAIGHT = 3.0
"""Inputs and outputs are taken as they are up to about this many spreads out, and by their logarithm beyond."""
_SMOOTHING = 1e-6
_LEAST_ERROR = 1e-6
_LEAST_SLOPE = 0.1
"""Every input is taken to have at least this share of the mean effect, in case the fit has missed it."""


def compressed(spreads: Array) -> Array:
    return np.asarray(_STRAIGHT * np.arcsinh(np.clip(spreads, -1e12, 1e12) / _STRAIGHT))


class Guess:
    """A cubic radial spline with a linear part, through `excess`: how far each run's output is above the threshold.

    `places` are the runs' inputs, in units of their spreads.
    """

    def __init__(self, places: Array, excess: Array) -> None:
        nearest = np.argsort(np.abs(excess), kind="stable")[:_FITTED]
        sizes = np.abs(excess[np.isfinite(excess) & (excess != 0)])
        excess = np.clip(excess, -sizes.max(initial=1e-300), sizes.max(initial=1e-300))  # an output may be infinite
        places, excess = (
            places[nearest],
            compressed(excess[nearest] / (np.quantile(sizes, 0.8) if len(sizes) else 1e-300)),
        )
        count, linear = len(places), _with_ones(places)
        slopes = np.abs(np.linalg.lstsq(linear, excess, rcond=None)[0][1:])
        varied = (places != places[:1]).any(axis=0)  # of an input that no run has varied, nothing is known yet
        usual = slopes[varied].mean() if slopes[varied].any() else 1.0
        self.slopes = np.where(varied, slopes / usual, 1.0) + _LEAST_SLOPE
        """How much each input matters."""
        self._stretch = np.sqrt(self.slopes)
        self._centres = places * self._stretch
        size = linear.shape[1]
        system = np.block([[self._kernel(places), linear], [linear.T, np.zeros((size, size))]])
        inverse = np.linalg.inv(system + np.diag(np.repeat([_SMOOTHING, -_SMOOTHING], [count, size])))
        self._weights = inverse[:, :count] @ excess
        left_out = self._weights[:count] / np.maximum(np.diag(inverse)[:count], 1e-300)
        self.error = max(_LEAST_ERROR, float(np.quantile(np.abs(left_out), 0.7))) if count else 1.0
        """The usual error at a run that is left out of the fit."""

    def _kernel(self, places: Array) -> Array:
        from scipy.spatial.distance import cdist

        distance = cdist(places * self._stretch, self._centres)
        return np.asarray(distance * distance * distance)

    def __call__(self, places: Array) -> Array:
        count = len(self._centres)
        return np.asarray(self._kernel(places) @ self._weights[:count] + _with_ones(places) @ self._weights[count:])


def _with_ones(places: Array) -> Array:
    return np.column_stack([np.ones(len(places)), places])
