"""The tiles that cover some voxels, and the inner nodes that lead to them."""

from typing import NamedTuple

import numpy as np

from ....kernels.gpu import sheets
from ....kernels.texture import records as at
from ....kernels.threads import thread_count
from ...model.arrays import Array, offsets, run_starts
from ..tiles.nodes import Grids, Nodes
from .trees import SortedVoxels

_CUBES_AT_ONCE = 4096
_SLOTS_A_TILE = 6  # the most in a grid, most of which are empty: fewer make a tree deeper


class MapTiles(NamedTuple):
    cubes: Array  # (N,), ascending
    records: Array  # (N, PART_SIZE), as `plan_tiles` gives them
    trees: Array  # (N,)
    offsets: Array  # (N, 3): from places in its cube to the voxels of its tree

    @classmethod
    def over(cls, voxels: SortedVoxels) -> "MapTiles":
        scratch, found = sheets.thread_columns(thread_count()), []
        for first in range(0, len(voxels.trees), _CUBES_AT_ONCE):
            starts = voxels.cubes.starts[first : first + _CUBES_AT_ONCE + 1]
            parts = np.zeros((len(starts) - 1, sheets.PARTS, sheets.PART_SIZE), np.int64)
            sheets.plan_tiles(voxels.cubes._replace(starts=starts), scratch, parts)
            is_tile = np.isin(parts[..., sheets.KIND], (sheets.FLAT, sheets.THICK))
            found.append((first + np.nonzero(is_tile)[0], parts[is_tile]))
        cubes, records = map(np.concatenate, zip(*found, strict=True))
        corners = voxels.corners[cubes] * sheets.CUBE_SPAN - sheets.MARGIN
        return cls(cubes, records, voxels.trees[cubes], corners)

    def _vectors(self, column: int) -> Array:
        return self.records[:, column : column + 3]

    @property
    def voxels(self) -> Grids:
        """The box of each."""
        lows = self.offsets + self._vectors(sheets.LOW)
        return Grids(0 * self.trees, lows, self._vectors(sheets.SIZE))

    @property
    def kinds(self) -> Array:
        is_thick = self.records[:, sheets.KIND] == sheets.THICK
        return self.records[:, sheets.DEPTH_AXIS] + at.NODE_THICK * is_thick

    @property
    def sizes(self) -> Array:
        """(N, 2): the width and height of one map of each, with its slices side by side."""
        axes = (self.records[:, sheets.DEPTH_AXIS, None] + (1, 2, 0)) % 3
        sides = np.take_along_axis(self._vectors(sheets.SIZE), axes, 1)
        widths = sides[:, 0] * np.where(self.kinds >= at.NODE_THICK, sides[:, 2], 1)
        rows = -(-sides[:, 1] // sheets.BLOCK_SIDE) * sheets.BLOCK_SIDE
        return np.column_stack((widths.clip(sheets.NARROWEST), rows))

    def slots_under(self, nodes: Nodes, roots: Array) -> Array:
        """Write the grids below each tree's slot in `roots`. Returns the tiles' own slots."""
        spans = (self.offsets + self._vectors(sheets.CORNER)) // at.TILE_SPAN
        slots, waiting = roots[self.trees], np.arange(len(self.trees))
        while True:
            waiting = waiting[np.argsort(slots[waiting], kind="stable")]
            counts = np.diff(run_starts(slots[waiting]))
            waiting, counts = waiting[(counts > 1).repeat(counts)], counts[counts > 1]
            if not len(waiting):
                return slots
            grids = _grids(spans[waiting], self.records[waiting, sheets.LEVEL], counts)
            levels, origins, sizes = (each.repeat(counts, axis=0) for each in grids)
            (x, y, z), starts = ((spans[waiting] >> levels[:, None]) - origins).T, offsets(counts)
            firsts = offsets(grids.sizes.prod(axis=1))
            cells = firsts[:-1].repeat(counts) + (z * sizes[:, 1] + y) * sizes[:, 0] + x
            is_filled = np.bincount(cells, minlength=firsts[-1]) > 0
            slots[waiting] = nodes.add_grids(slots[waiting[starts[:-1]]], grids, is_filled)[cells]


def _grids(spans: Array, levels: Array, counts: Array) -> Grids:
    """For each run of `counts` tiles, the finest grid that cuts none and is not too sparse."""
    firsts = offsets(counts)[:-1]
    lows, highs = np.minimum.reduceat(spans, firsts), np.maximum.reduceat(spans, firsts)
    levels = np.maximum.reduceat(levels, firsts)
    while True:
        origins = lows >> levels[:, None]
        sizes = (highs >> levels[:, None]) - origins + 1
        is_too_fine = sizes.max(axis=1) > at.NODE_SIDE
        is_too_fine |= sizes.prod(axis=1) > _SLOTS_A_TILE * counts
        if not is_too_fine.any():
            return Grids(levels, origins, sizes)
        levels = levels + is_too_fine
