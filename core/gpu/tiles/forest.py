"""Splitting each root's surface until every part is one tile. All parts go a step at a time.

A region is split by a grid if its tile would be wasteful or wrong, and by a plane at a wall.
"""

import numpy as np

from ....kernels.gpu.field import Field
from ....kernels.texture import records as at
from ...model.arrays import Array, rows_of, stacked
from .field import Pieces
from .leaves import Forest, Leaves, try_tiles
from .nodes import Grids, Nodes
from .splits import Regions, Step, by_grids, by_planes, cells_around
from .walls import Planes, Walls, best_planes

_TEXELS_A_CELL, _SPARE_TEXELS = 2.2, 50  # the most that a flat tile may have
_WALL_ERROR = 0.3  # the most that a tile may blur: squared contrasts, summed over its walls
_PLANE_SHARE = 0.15  # of that error, which a plane must remove
_MOST_PLANES = 6  # around a region
_BLOCK_LEVELS = 2  # a grid's blocks are at least this much larger than the cells
_CELLS_A_BLOCK, _CELLS_A_SMALL_BLOCK = 3, 16  # the fewest; a small block cuts through some cell


def _grids(step: Step, leaves: Leaves, is_wrong: Array) -> Grids:
    """How a grid would split each region: into blocks of cells, or else about in halves."""
    firsts, counts, boxes = step.starts[:-1], np.diff(step.starts), step.boxes
    spans = cells_around(boxes, leaves.levels)[1]
    # A wrong tile mostly has two sheets in it, and those part with no cut across either.
    is_depth = np.arange(3) == leaves.axes[:, 2:]
    is_level = np.abs(np.add.reduceat(step.pieces.normals, firsts)).max(axis=1) > 0.97 * counts
    is_deep = (spans[is_depth] > 1) & (is_level | (2 * spans[is_depth] >= spans.max(axis=1)))
    is_cut = is_depth | ~(is_wrong & is_deep)[:, None]
    levels = leaves.levels + np.frexp((spans * is_cut).max(axis=1) - 1)[1].clip(1) - 1
    coarsest = np.maximum.reduceat(step.pieces.levels, firsts)
    usual = np.add.reduceat(step.pieces.levels, firsts) // counts
    for _ in range(at.NODE_SIDE.bit_length() - 1):
        sizes = cells_around(boxes, levels - 1)[1]
        fewest = np.where(levels > coarsest, _CELLS_A_BLOCK, _CELLS_A_SMALL_BLOCK)
        is_finer = (levels > usual + _BLOCK_LEVELS) & (sizes.max(axis=1) <= at.NODE_SIDE)
        levels = levels - (is_finer & (fewest * sizes.prod(axis=1) < counts) & ~is_wrong)
    origins, sizes = cells_around(boxes, levels)
    return Grids(levels, origins, np.where(is_cut, sizes, 1))


def _planes(step: Step, leaves: Leaves, fits: Array) -> tuple[Array, Array, Planes]:
    """Whether each region that `fits` a tile has walls, which of them a plane splits, and those."""
    errors = np.bincount(step.walls.regions, step.walls.errors, len(fits))
    is_walled = fits & (errors > _WALL_ERROR) & ~step.regions.planes[:, -1].any(axis=1)
    planes = best_planes(rows_of(step.walls, is_walled[step.walls.regions]))
    # Many small walls make a deep tree, so a grid sorts them first.
    is_small = cells_around(step.boxes, leaves.levels)[1].max(axis=1) <= 2
    is_worth = (planes.errors > _PLANE_SHARE * errors[is_walled]) | is_small[is_walled]
    return is_walled, np.flatnonzero(is_walled)[is_worth], rows_of(planes, is_worth)


def grow(field: Field, nodes: Nodes, slots: Array, pieces: Pieces, walls: Walls) -> Forest:
    """Write the inner `nodes` of the field's trees, whose roots have `slots`."""
    no_planes = np.zeros((len(slots), _MOST_PLANES, 4))
    step, found = Step(Regions(slots, np.arange(len(slots)), no_planes), pieces, walls), []
    while count := len(step.regions.slots):
        step, flat = step.without_stray_walls(), Leaves.of(step, is_thick=False)
        fits = flat.fit(_TEXELS_A_CELL * np.diff(step.starts) + _SPARE_TEXELS)
        is_walled, parted, planes = _planes(step, flat, fits)
        done, forests = try_tiles(field, step, flat, np.flatnonzero(fits & ~is_walled))
        found += forests
        rest = np.setdiff1d(np.arange(count), np.concatenate((done, parted)))
        grids = rows_of(_grids(step, flat, fits & ~is_walled), rest)
        step = Step.joined(
            by_grids(nodes, step.of(rest), grids), by_planes(nodes, step.of(parted), planes)
        )
    all_leaves, all_texels, all_pieces = zip(*found, strict=True)
    return Forest(stacked(all_leaves), np.concatenate(all_texels), stacked(all_pieces))
