"""Trying tiles on regions, and keeping those that are near enough to the bake."""

from typing import NamedTuple

import numpy as np

from ....kernels.dag.nodes import LEAST_HEIGHT
from ....kernels.gpu.field import TREE_LOD, Field
from ....kernels.gpu.tiles import Tiles, fill_tiles
from ....kernels.texture import records as at
from ....kernels.texture.taps import thread_taps
from ....kernels.threads import thread_count
from ...model.arrays import Array, cells_in_boxes, lengths, offsets, ranges, rows_of
from .field import Pieces
from .splits import Step, cells_around

# Errors are squared contrasts, summed over a tile's cells.
_TILE_ERROR = 0.06
_FLAT_ERROR, _THICK_ERROR, _MIP_ERROR = 0.005, 0.01, 0.06  # and so much more for each cell
# A step shows between wide tiles on a plain wall, so they keep a share of that. Less takes memory.
_PLAIN_WIDTHS, _PLAIN_SLACK = (16, 32), 0.05  # in the finest cells
_ROOM_VALUES = 300_000  # a larger bake has less memory to spare, and only wider tiles count
_LEVEL = 0.998  # the length of the mean normal of such a wall
_COARSE_ERROR = 0.2  # above which a cell gets finer texels
_THICK_GAIN = 0.75, 0.4  # the most that a thick tile, and a finer one, may keep of the error before
_THICK_TEXELS_A_CELL, _SPARE_THICK_TEXELS, _MOST_SLICES = 8, 100, 8


class Leaves(NamedTuple):
    slots: Array  # (N,)
    trees: Array
    levels: Array
    axes: Array  # (N, 3): across, up and depth
    origins: Array  # (N, 3): the first texel's cell
    sizes: Array  # (N, 3), in cells
    is_thick: Array

    @classmethod
    def of(cls, step: Step, is_thick: bool, finer: int = 0) -> "Leaves":
        """The tile that each region would have, so many levels `finer` than its finest cell."""
        finest = np.minimum.reduceat(step.pieces.levels, step.starts[:-1])
        levels = (finest - finer).clip(LEAST_HEIGHT)
        depths = np.abs(np.add.reduceat(step.pieces.normals, step.starts[:-1])).argmax(axis=1)
        # Texels are at the centres of cells, so a filter needs those half a cell around.
        aprons = 2.0 ** (levels - 1)[:, None] * (is_thick | (np.arange(3) != depths[:, None]))
        cells = cells_around(step.boxes + np.stack((-aprons, aprons), axis=1), levels)
        slots, trees, _ = step.regions
        axes = (depths[:, None] + (1, 2, 0)) % 3
        return cls(slots, trees, levels, axes, *cells, np.full(len(levels), is_thick))

    @property
    def sides(self) -> Array:
        """(N, 3): the columns, rows and slices of each."""
        sides = np.take_along_axis(self.sizes, self.axes, 1)
        sides[~self.is_thick, 2] = 1
        return sides

    def fit(self, most_texels: Array) -> Array:
        """Whether a node can describe each, and it has no more than so many texels."""
        sides, is_small = self.sides, self.sizes.max(axis=1) <= at.NODE_SIDE
        return is_small & (sides.prod(axis=1) <= most_texels) & (sides[:, 2] <= _MOST_SLICES)


class Forest(NamedTuple):
    leaves: Leaves
    texels: Array  # (M, 3, 3): light, gradient and tilt, a leaf after another
    pieces: Pieces  # of each leaf; their regions are trees, and their levels the leaf's


class _Trial(NamedTuple):
    """Tiles for some regions, which may be too wrong to keep."""

    regions: Array
    leaves: Leaves  # without their spare rims
    errors: Array
    texels: Array

    @classmethod
    def of(cls, field: Field, step: Step, leaves: Leaves, tried: Array) -> "_Trial":
        own = rows_of(leaves, tried)
        sides, planes = own.sides, step.regions.planes[tried]
        starts, spans = offsets(sides.prod(axis=1)), step.starts[tried[:, None] + (0, 1)]
        tiles = Tiles(own.trees, own.levels, own.axes, own.origins, sides, planes, spans, starts)
        texels, errors = np.empty((starts[-1], 3, 3), np.float32), np.empty(len(tried))
        spare, rows = np.zeros((len(tried), 3, 2), np.int64), np.arange(len(tried))[:, None]
        scratch = thread_taps(thread_count())
        fill_tiles(field, scratch, tiles, step.pieces.boxes, texels, errors, spare)
        own.origins[rows, own.axes] += spare[..., 0]
        own.sizes[rows, own.axes] -= spare.sum(axis=2)
        owners, places = cells_in_boxes(own.sides)
        strides = np.cumprod(sides, axis=1) // sides
        kept = starts[owners] + ((places + spare[owners, :, 0]) * strides[owners]).sum(axis=1)
        return cls(tried, own, errors, texels[kept])

    def forest(self, step: Step, is_kept: Array) -> Forest:
        leaves, done = rows_of(self.leaves, is_kept), self.regions[is_kept]
        counts = np.diff(step.starts)[done]
        pieces = rows_of(step.pieces, ranges(step.starts[done], counts))._replace(
            regions=leaves.trees.repeat(counts), levels=leaves.levels.repeat(counts)
        )
        return Forest(leaves, self.texels[is_kept.repeat(self.leaves.sides.prod(axis=1))], pieces)


def try_tiles(field: Field, step: Step, flat: Leaves, tried: Array) -> tuple[Array, list[Forest]]:
    """Which of the regions `tried` get a tile, and the tiles.

    A flat tile is tried first, then a thick one, and for a region that cannot split a finer one.
    """
    cells, is_mip = np.diff(step.starts), field.trees[step.regions.trees, TREE_LOD] > 0
    is_last = (cells == 1) | (cells_around(step.boxes, flat.levels)[1].max(axis=1) == 1)
    trials, errors = [_Trial.of(field, step, flat, tried)], np.full(len(cells), np.nan)
    errors[tried], chosen = trials[0].errors, np.zeros(len(cells), np.int64)
    widths = np.median(np.ptp(step.boxes, axis=1), axis=1) / 2**LEAST_HEIGHT
    widths /= max(len(field.values) / _ROOM_VALUES, 1) ** 2
    is_level = lengths(np.add.reduceat(step.pieces.normals, step.starts[:-1])) > _LEVEL * cells
    slack = np.where(is_mip | ~is_level, 1, np.interp(widths, _PLAIN_WIDTHS, (1, _PLAIN_SLACK)))
    allowed = slack * (_TILE_ERROR + np.where(is_mip, _MIP_ERROR, _FLAT_ERROR) * cells)
    is_wrong = ~is_mip & (errors > allowed)
    for finer in range(2):
        thick = Leaves.of(step, True, finer)
        is_wrong &= thick.fit(_THICK_TEXELS_A_CELL * cells + _SPARE_THICK_TEXELS)
        trials.append(trial := _Trial.of(field, step, thick, np.flatnonzero(is_wrong)))
        allowed[is_wrong] = (slack * (_TILE_ERROR + _THICK_ERROR * cells))[is_wrong]
        is_better = trial.errors < _THICK_GAIN[finer] * errors[is_wrong]
        better = trial.regions[is_better]
        errors[better], chosen[better] = trial.errors[is_better], len(trials) - 1
        is_wrong &= is_last & (errors > _COARSE_ERROR)
    is_done = (errors <= allowed) | (is_last & ~np.isnan(errors))
    kept = (is_done[each.regions] & (chosen[each.regions] == n) for n, each in enumerate(trials))
    forests = [each.forest(step, own) for each, own in zip(trials, kept, strict=True)]
    return np.flatnonzero(is_done), forests
