"""Where an error in the light would show, with no camera to tell.

Errors count by the light's square root, and by how large a cell looks from the distance at which
there is room to stand.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...kernels.lighting.sites import Anchors
from ..model.arrays import Array, unit
from ..model.extent import Extent
from .cell_tree import CellTree
from .estimate import LUMA, Measurements, mean_by_cell
from .faces import SIDE_COUNT

DARKEST_SHARE = 0.03  # of the light that the eye adapts to; smaller differences do not show
_WIDEST_ANGLE = 0.35  # of a cell, before any light is known
_SMALLEST_ERROR = 0.012  # of `seen`, that is worth a split
_LARGEST_ERROR = 0.12  # or the edges of a few bright patches would take all the cells
_SMALLEST_NOISE = 0.008  # in the spread of `seen`, that is worth another probe


def seen(brightness: Array, darkest: float) -> Array:
    """From 0 to 1, as an eye that is used to the scene sees it."""
    ratio = brightness * DARKEST_SHARE / darkest
    return np.sqrt(ratio / (ratio + 2))


@dataclass(frozen=True)
class Attention:
    tree: CellTree
    anchors: Anchors
    extent: Extent

    @cached_property
    def _outside(self) -> Array:
        return self.extent.distance_to(self.anchors.points)

    @cached_property
    def distances(self) -> Array:
        """From about how far each cell is seen. A small object in the open is seen from near by."""
        farthest = np.minimum(self.tree.root_sizes, self.extent.diagonal).clip(self.extent.room)
        farthest = np.maximum(2 * self._outside, farthest)
        return self.anchors.clearance.clip(self.extent.room, farthest)

    @cached_property
    def solid_angles(self) -> Array:
        return self.tree.areas / self.distances**2

    @cached_property
    def importance(self) -> Array:
        """A crevice is seldom seen. Nor is the outside of a level that is mostly indoors."""
        anchors = self.anchors
        exposure = np.where(anchors.covered, 0.01, 0.05 + anchors.openness)
        weights = self.solid_angles * np.maximum(exposure, 0.3 * anchors.torn)
        is_seen = np.array([each.instance.is_seen for each in self.tree.faces.objects])
        weights *= np.where(is_seen, 1, 0.01)[self.tree.roots // SIDE_COUNT]
        indoors = np.average(anchors.sky < 0.1, weights=weights)
        return weights * (1 - 0.8 * anchors.sky) ** np.interp(indoors, (0.3, 0.6), (1, 5))

    @cached_property
    def _worth(self) -> Array:
        """Of a split. A cell with little surface has few children, and a bright speck shows."""
        return self.importance * (self.tree.sizes**2 / self.tree.areas / 2).clip(1, 300) ** 0.75

    def typical_light(self, probes: Measurements) -> float:
        """The light that the eye adapts to: a little under the median, where there is any."""
        counts = np.bincount(probes.cells, minlength=len(self.tree))
        brightness = mean_by_cell(probes.cells, probes.light, counts) @ LUMA
        lit = np.flatnonzero(brightness > 1e-3 * np.average(brightness, weights=self.importance))
        if not len(lit):
            return 1.0
        lit = lit[np.argsort(brightness[lit])]
        running = np.cumsum(self.importance[lit])
        return float(brightness[lit[np.searchsorted(running, 0.4 * running[-1])]])

    def gains_by_shape(self) -> Array:
        """What splitting each cell gains, if it is large for the room around it."""
        return (self.tree.sizes / self.distances - _WIDEST_ANGLE).clip(0) * self._worth

    def gains_by_light(self, pairs: Array, values: Array, is_torn: Array) -> Array:
        """What splitting each cell gains, by how far its `seen` value may be from the truth in it.

        Values are denoised, so steps between the neighbours in `pairs` are more than noise. A cell
        that `is_torn` has surfaces that do not share its light.
        """
        anchors, sizes, (i, j) = self.anchors, self.tree.sizes, pairs.T
        steps = np.abs(values[i] - values[j])
        steps += 0.15 * np.abs(anchors.openness[i] - anchors.openness[j]) * (values[i] + values[j])
        steps *= np.where(anchors.covered[i] == anchors.covered[j], 1, 0.3)
        errors = np.zeros(len(values))
        for own, other in ((i, j), (j, i)):
            np.maximum.at(errors, own, steps * 2 * sizes[own] / (sizes[own] + sizes[other]))
        # A cell with little surface, or with several sheets of it, has detail that it cannot hold.
        is_lonely = np.bincount(pairs.ravel(), minlength=len(values)) < 3
        is_crowded = self.tree.areas > 1.5 * sizes**2
        angles = np.sqrt(sizes / self.distances)
        errors += (
            0.15 * (1 + 2 * is_lonely + 3 * is_crowded) * angles * values + 0.3 * angles * is_torn
        )
        return np.where(errors > _SMALLEST_ERROR, self._worth * errors.clip(max=_LARGEST_ERROR), 0)

    def with_walls(self, gains: Array, parted: Array, values: Array) -> Array:
        """Keep cells as fine as those across a wall. `parted` has each such pair both ways.

        What a wall cuts off from a cell takes its light from the next cell on that side, and only
        the tent of one that is as large reaches all of it.
        """
        anchors, sizes = self.anchors, self.tree.sizes
        own, other = parted.T
        steps = np.abs(values[own] - values[other])
        apart = anchors.points[other] - anchors.points[own]
        is_beside = np.abs(np.einsum("ni,ni->n", unit(apart), anchors.normals[own])) < 0.3
        shows = is_beside & (steps > _LARGEST_ERROR) & ~anchors.covered[parted].any(axis=1)
        ratios = sizes[own] / sizes[other]
        leaks = np.where(
            ratios > 1.5, self.importance[other] * ratios * steps, 1.001 * gains[other]
        )
        gains = gains.copy()
        np.maximum.at(gains, own, leaks * (shows & (ratios > 0.75)))
        return gains

    def first_probes(self, most: int) -> Array:
        """How many each cell gets: one, and up to eight more."""
        wanted = np.sqrt(self.importance)
        scale = min(max(most - len(wanted), 0) / wanted.sum(), 8 / wanted.max())
        return 1 + (wanted * scale).astype(int)

    def more_probes(self, have: Array, spread: Array, most: int) -> Array:
        """How many each cell gets, so that the noise that shows is least.

        `spread` is the standard deviation of one probe in each cell, as it is seen.
        """
        # An open wall needs few cells, but a blotch on it shows from any distance.
        nearer = np.maximum(self.distances / (1.3 * self.extent.room + 2 * self._outside), 1)
        weights = spread**0.7 * np.sqrt(self.importance) * self.solid_angles**0.3 * nearer**1.6
        enough = (spread / _SMALLEST_NOISE) ** 2
        low, high = 0.0, 1e6 * most / max(weights.sum(), 1e-100)
        for _ in range(40):
            scale = (low + high) / 2
            lacking = (np.minimum(scale * weights, enough) - have).clip(0)
            low, high = (scale, high) if lacking.sum() < most else (low, scale)
        return np.diff(np.floor(np.cumsum(lacking) + 0.5), prepend=0).astype(int)
