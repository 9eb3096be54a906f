"""The light that the eye adapts to in each place: a little under the median of what is lit
there.
"""

import numpy as np

from ..model.arrays import Array, row_keys, run_starts
from ..rays.nearest import Nearest
from .tuning import TUNING

_NEAREST = 6  # places that a point takes its light from


def _quantiles(places: Array, brightness: Array, weights: Array) -> Array:
    """Of the `brightness` in each of the `places`, which count up from 0."""
    order = np.lexsort((brightness, places))
    running, starts = np.append(0, np.cumsum(weights[order])), run_starts(places[order])
    wanted = running[starts[:-1]] + TUNING.adapted_quantile * np.diff(running[starts])
    return brightness[
        order[(np.searchsorted(running, wanted) - 1).clip(starts[:-1], starts[1:] - 1)]
    ]


def adapted_light(points: Array, brightness: Array, importance: Array, room: float) -> Array:
    """At each of the `points` (N, 3), which have that `brightness` and `importance`."""
    lit = np.flatnonzero(brightness > 1e-3 * np.average(brightness, weights=importance))
    if not len(lit):
        return np.ones(len(points))
    width, weights = TUNING.place_width * room, importance[lit] + 1e-30
    cubes = row_keys(np.floor(points[lit] / width).astype(np.int64))
    places = np.unique(cubes, return_inverse=True)[1]
    totals = np.bincount(places, weights)
    centres = np.column_stack([np.bincount(places, weights * x) / totals for x in points[lit].T])
    overall = _quantiles(0 * places, brightness[lit], weights)
    stops = np.log(_quantiles(places, brightness[lit], weights) / overall)
    gaps, nearest = Nearest(centres).to(points, _NEAREST)
    shares = totals[nearest] / (1 + np.square(gaps / width)) ** 3
    local = np.exp(np.average(stops[nearest], axis=1, weights=shares + 1e-300))
    return overall * local.clip(1 / TUNING.most_adaptation, TUNING.most_adaptation)
