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
from .anchored import AnchoredCells
from .cell_tree import CellTree
from .tuning import TUNING

_WALL_PASSES = 4
_IN_PLANE = 0.3  # the sine of the angle within which a neighbour counts as beside a cell
_LARGER, _NO_SMALLER = 1.5, 0.75  # between the ratios that two cells' sizes can have: 2, 1 and 1/2


def seen(brightness: Array, darkest: Array) -> Array:
    """From 0 to 1, as an eye that is used to the scene sees it."""
    ratio = brightness * TUNING.darkest_share / darkest
    return np.sqrt(ratio / (ratio + 2))


@dataclass(frozen=True)
class Attention:
    cells: AnchoredCells

    @property
    def tree(self) -> CellTree:
        return self.cells.tree

    @property
    def anchors(self) -> Anchors:
        return self.cells.anchors

    @property
    def extent(self) -> Extent:
        return self.cells.level.extent

    @cached_property
    def _outside(self) -> Array:
        return self.extent.distance_to(self.anchors.points)

    @cached_property
    def distances(self) -> Array:
        """From about how far each cell is seen. A small object in the open is seen from near by."""
        farthest = np.minimum(self.tree.root_sizes, self.extent.diagonal).clip(self.extent.room)
        farthest = np.maximum(2 * self._outside, farthest)
        return self.anchors.clearance.clip(self.extent.room, farthest) / self.cells.marks.densities

    @cached_property
    def solid_angles(self) -> Array:
        return self.tree.areas / self.distances**2

    @cached_property
    def importance(self) -> Array:
        """A crevice is seldom seen, nor is a place where no player stands. Sky light is smooth."""
        anchors = self.anchors
        exposure = np.where(
            anchors.covered, TUNING.hidden_exposure, TUNING.least_exposure + anchors.openness
        )
        weights = self.solid_angles * np.maximum(exposure, TUNING.torn_exposure * anchors.torn)
        weights *= np.where(
            self.tree.faces.is_seen[self.tree.first_faces], 1, TUNING.hidden_exposure
        )
        # A few viewpoints miss much of a room, so what has a roof counts even if none sees it.
        sheltered = TUNING.sheltered_presence * (1 - anchors.sky) ** TUNING.shelter_exponent
        sheltered *= self.tree.outer_shares.clip(TUNING.inner_presence)
        presence = np.maximum(self.cells.marks.watched, sheltered).clip(TUNING.least_presence)
        return weights * presence * (1 - TUNING.sky_discount * anchors.sky)

    @cached_property
    def _worth(self) -> Array:
        """Of a split. A cell with little surface has few children, and a bright speck shows."""
        emptiness = (self.tree.sizes**2 / self.tree.areas / 2).clip(1, TUNING.speck_limit)
        return self.importance * emptiness**TUNING.speck_exponent

    def gains_by_shape(self, widest_angle: float) -> Array:
        """What splitting each cell gains, if it is large for the room around it."""
        return (self.tree.sizes / self.distances - widest_angle).clip(0) * self._worth

    def gains_by_light(self, pairs: Array, values: Array, hues: Array, is_torn: Array) -> Array:
        """What splitting each cell gains, by how far its `seen` value may be from the truth in it.

        Values are denoised, so steps between the neighbours in `pairs` are more than noise. `hues`
        are their steps in colour. A cell that `is_torn` has surfaces that do not share its light.
        """
        anchors, sizes, (i, j) = self.anchors, self.tree.sizes, pairs.T
        contrasts = np.abs(values[i] - values[j]) + hues.clip(max=2) * (values[i] + values[j]) / 8
        opening = np.abs(anchors.openness[i] - anchors.openness[j])
        steps = contrasts + TUNING.openness_error * opening * (values[i] + values[j])
        steps *= np.where(anchors.covered[i] == anchors.covered[j], 1, TUNING.covered_error)
        errors = np.zeros(len(values))
        for own, other in ((i, j), (j, i)):
            np.maximum.at(errors, own, steps * 2 * sizes[own] / (sizes[own] + sizes[other]))
        # A cell with little surface, or with several sheets of it, has detail that it cannot hold.
        is_lonely = np.bincount(pairs.ravel(), minlength=len(values)) < TUNING.few_neighbours
        is_crowded = self.tree.areas > TUNING.crowded_area * sizes**2
        angles = np.sqrt(sizes / self.distances)
        detail = 1 + TUNING.lonely_factor * is_lonely + TUNING.crowded_factor * is_crowded
        errors += (
            TUNING.detail_error * detail * angles * values + TUNING.torn_error * angles * is_torn
        )
        gains = self._worth * errors.clip(max=TUNING.largest_error)
        # What a wall cuts off from a strip, such as a pillar's, has no neighbour to take light
        # from.
        gains *= np.where(is_lonely & anchors.torn, TUNING.stranded_factor, 1)
        # Open ground counts little, since sky light is smooth. The edge of a lamp's pool is not.
        is_edge = np.zeros(len(values), bool)
        is_edge[pairs[(contrasts > TUNING.pool_edge) & anchors.outdoors[pairs].all(axis=1)]] = True
        pools = TUNING.pool_presence * TUNING.largest_error * self.solid_angles * is_edge
        return np.maximum(gains * (errors > TUNING.smallest_error), pools)

    def with_walls(self, gains: Array, parted: Array, values: Array) -> Array:
        """Keep cells as fine as those across a wall. `parted` has each such pair both ways.

        What a wall cuts off from a cell takes its light from the next cell on that side, and only
        the tent of one that is as large reaches all of it.
        """
        anchors, sizes = self.anchors, self.tree.sizes
        own, other = parted.T
        steps = np.abs(values[own] - values[other])
        apart = anchors.points[other] - anchors.points[own]
        is_beside = np.abs(np.einsum("ni,ni->n", unit(apart), anchors.normals[own])) < _IN_PLANE
        shows = is_beside & (steps > TUNING.largest_error) & ~anchors.covered[parted].any(axis=1)
        ratios = sizes[own] / sizes[other]
        gains, is_larger = gains.copy(), shows & (ratios > _LARGER)
        np.maximum.at(gains, own, self.importance[other] * ratios * steps * is_larger)
        follows = shows & (ratios > _NO_SMALLER)
        for _ in range(_WALL_PASSES):  # one that follows its neighbour may have others to follow it
            np.maximum.at(gains, own[follows], 1.001 * gains[other[follows]])
        return gains

    def first_sites(self, most: int) -> Array:
        """How many each cell gets: one, and a few more."""
        wanted = np.sqrt(self.importance)
        scale = min(
            max(most - len(wanted), 0) / wanted.sum(), TUNING.most_first_sites / wanted.max()
        )
        return 1 + (wanted * scale).astype(int)

    def more_sites(self, have: Array, spread: Array, most: int) -> Array:
        """How many each cell gets, so that the noise that shows is least.

        `spread` is the standard deviation of one site in each cell, as it is seen.
        """
        # An open wall needs few cells, but a blotch on it shows from any distance.
        nearer = np.maximum(
            self.distances / (TUNING.blotch_distance * self.extent.room + 2 * self._outside), 1
        )
        weights = spread**TUNING.noise_exponent * np.sqrt(self.importance)
        weights = (
            weights * self.solid_angles**TUNING.size_exponent * nearer**TUNING.distance_exponent
        )
        enough = (spread / TUNING.smallest_noise) ** 2
        low, high = 0.0, 1e6 * most / max(weights.sum(), 1e-100)
        for _ in range(40):
            scale = (low + high) / 2
            lacking = (np.minimum(scale * weights, enough) - have).clip(0)
            low, high = (scale, high) if lacking.sum() < most else (low, scale)
        return np.diff(np.floor(np.cumsum(lacking) + 0.5), prepend=0).astype(int)
