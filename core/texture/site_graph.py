"""Light sites linked to their neighbours on the surface, for denoising and filling.

A site is buried if it lies inside a solid. Its own light would be black, and would bleed into the
visible surface beside it.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...kernels.rays.bvh import Bvh
from ...kernels.texture.denoise import blur_along, double_links, fill_buried
from ...kernels.texture.links import CELL_BITS, NO_LINK, link_sites
from ...kernels.texture.sites import BURIED, VoxelSites, inspect_sites
from ...kernels.threads import thread_count
from ..model.arrays import Array, bounds
from ..rays.bvh import ray_stacks
from ..transport.interface import Points

_CELL = 1.25  # the side of the cells in which neighbours are sought, in site spacings
_FILL_DEPTH = 2  # as far as a filter reaches: what seems a solid may be a room with no floor
_TOLERANCES = (12.0, 12.0, 9.0, 6.0)  # one for each doubling of the blur's reach


@dataclass(frozen=True)
class SiteGraph:
    """N sites, sorted so that neighbours are near in memory. `order` gives their first indices."""

    order: Array
    points: Points  # where their light is measured
    normals: Array
    buried: Array  # (N,) bool
    links: Array  # (N, 6) int32: the neighbours along ±x, ±y and ±z
    paths: Array  # (3, N, 2) int32: the links along each axis that cross no wall

    @classmethod
    def of(cls, sites: VoxelSites, bvh: Bvh) -> "SiteGraph":
        low, high = bounds(sites.positions)
        size = max(_CELL * sites.spacings.max(), (high - low).max() / (2**CELL_BITS - 4))
        cells = ((sites.positions - low) / size).astype(np.int64) + 1
        keys = cells[:, 0] | cells[:, 1] << CELL_BITS | cells[:, 2] << 2 * CELL_BITS
        order = np.argsort(keys, kind="stable")
        sites = VoxelSites(*(array.take(order, axis=0) for array in sites))
        count, threads = len(order), thread_count()
        stacks = ray_stacks()
        squares, states = np.empty((count, 4)), np.empty(count, np.uint8)
        inspect_sites(bvh, stacks, sites, squares, states)
        links, walls = np.empty((count, 6), np.int32), np.zeros((count, 6), bool)
        link_sites(bvh, stacks, np.empty((threads, 32)), sites, states, keys[order], links, walls)
        buried = states == BURIED
        paths = np.where(walls | (buried[links] != buried[:, None]), np.int32(NO_LINK), links)
        paths = np.ascontiguousarray(paths.reshape(count, 3, 2).transpose(1, 0, 2))
        points = Points(squares[:, :3], sites.normals, squares[:, 3])
        return cls(order, points, sites.normals, buried, links, paths)

    def shaded_as(self, normals: Array) -> "SiteGraph":
        """The same sites, measured for other shading normals (N, 3)."""
        points = self.points._replace(shading_normals=normals)
        return replace(self, points=points, normals=normals.astype(np.float32))

    def smoothed(self, values: Array) -> Array:
        """Values (N, 3) averaged over a few voxels, whatever their differences."""
        return self._blur(values, np.ones(len(values), np.float32), (np.inf, np.inf))

    def denoised(self, light: Array, variance: Array) -> Array:
        """Light (N, 3) blurred only as far as its `variance` (N,) can explain the differences."""
        return self._blur(light, variance, _TOLERANCES)

    def _blur(self, values: Array, variance: Array, tolerances: tuple[float, ...]) -> Array:
        """An à-trous filter: each round reaches twice as far, by following links twice."""
        source = np.column_stack((values, variance)).astype(np.float32, copy=False)
        target, paths = np.empty_like(source), list(self.paths)
        for tolerance in tolerances:
            for axis, links in enumerate(paths):
                blur_along(links, self.normals, tolerance, source, target)
                source, target = target, source
                paths[axis] = np.empty_like(links)
                double_links(links, paths[axis])
        return np.ascontiguousarray(source[:, :3])

    def fill(self, light: Array) -> None:
        """Replace the light of buried sites by that of the visible surface next to them."""
        buried = np.flatnonzero(self.buried)
        depths = np.where(self.buried, _FILL_DEPTH + 1, 0).astype(np.uint8)
        for depth in range(1, _FILL_DEPTH + 1):
            fill_buried(buried, self.links, depth, depths, light)
