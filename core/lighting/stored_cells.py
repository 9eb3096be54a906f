"""From the cells of a lighting bake to the DAG's cells and their layers' values."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.dag.nodes import LEAST_HEIGHT, WALL_STEPS
from ..model.arrays import Array, area_vectors, lengths, rows_of, run_starts, unit
from ..model.layers import GRADIENT_RANGE
from ..model.srgb import LUMA
from ..voxel.leaves import Cells
from .cell_tree import CellTree
from .grids import Grid
from .refinement import Refinement


class LitCells(NamedTuple):
    """Finished cells, in any order."""

    grids: Array  # (N,) int32
    keys: Array  # (N,) int64; these three are as in `Cells`
    levels: Array
    walls: Array
    values: Array  # (N, 3, 3) float32: of each of the lighting layers
    areas: Array  # (N,) float32: what it weighs in the mip levels


def _with_covered_filled(refinement: Refinement) -> Array:
    """A cell inside a leg or a wall, or under a rug, is black, and its tent would darken the floor
    around it.

    So where it borders on open cells it takes the light of the darkest.
    """
    light, graph, anchors = refinement.estimate.light.copy(), refinement.graph, refinement.anchors
    covered = anchors.covered | refinement.buried
    pairs = np.concatenate((graph.open_pairs, graph.parted_pairs))
    pairs = np.concatenate((pairs, pairs[:, ::-1]))
    brightness, (own, other) = light @ LUMA, pairs[covered[pairs[:, 0]]].T
    order = np.argsort(brightness)
    ranks, darkest = np.argsort(order), np.full(len(order), len(order))
    np.minimum.at(darkest, own[~covered[other]], ranks[other[~covered[other]]])
    cells = np.flatnonzero(darkest < len(order))
    # A wall's inside may border on a bright room here, and on a dark one a cell further on.
    np.minimum.at(darkest, own, np.where(refinement.buried[own], darkest[other], len(order)))
    darkest = order[darkest[cells]]
    is_black = brightness[cells] < 0.3 * brightness[darkest]
    light[cells[is_black]] = light[darkest[is_black]]
    return light


def wall_words(walls: Array, to_world: Array, centres: Array, widths: Array) -> Array:
    """World planes (N, walls, 4) as four signed bytes each, about their cells' centres."""
    planes = walls @ to_world
    planes = planes / np.maximum(lengths(planes[..., :3]), 1e-300)[..., None]
    offsets = (np.einsum("nwi,ni->nw", planes[..., :3], centres) + planes[..., 3]) / widths[:, None]
    packed = np.concatenate((127 * planes[..., :3], WALL_STEPS * offsets[..., None]), axis=2)
    words = np.rint(packed).clip(-127, 127).astype(np.int8).view(np.uint32)[..., 0]
    # Equal cells are stored once, so a wall that misses the tent goes, and the rest are sorted.
    words[offsets > np.abs(planes[..., :3]).sum(axis=2)] = 0
    return np.sort(words)[:, ::-1]


def _normals_at_rest(tree: CellTree, normals: Array) -> Array:
    """Lookups on a posed mesh give those."""
    own = np.flatnonzero(tree.faces.grids.is_posed[tree.grids])
    faces, turns = tree.first_faces[own], tree.faces.grids.to_world[tree.grids[own], :3, :3]
    at_rest = tree.faces.in_grid[faces] @ turns.transpose(0, 2, 1)
    posed, rest = (unit(area_vectors(each)) for each in (tree.faces.in_world[faces], at_rest))
    sides, normals = np.sign(np.einsum("ni,ni->n", posed, normals[own])), normals.copy()
    normals[own] = unit(normals[own] + sides[:, None] * (rest - posed))
    return normals


def lit_cells(refinement: Refinement, gradients: Array | None = None) -> LitCells:
    """A region's own cells as they are now. Without `gradients`, light ignores shading normals."""
    tree, anchors, light = refinement.tree, refinement.anchors, _with_covered_filled(refinement)
    walls, _ = refinement.graph.walls(anchors, light @ LUMA + refinement.darkest, refinement.bvh)
    to_world, widths = tree.faces.grids.to_world, 2.0**tree.levels
    words, walled = np.zeros(walls.shape[:2], np.uint32), np.flatnonzero(walls[:, 0].any(axis=1))
    centres = tree.lows[walled] + widths[walled, None] / 2
    words[walled] = wall_words(walls[walled], to_world[tree.grids[walled]], centres, widths[walled])
    axes = unit(to_world[:, :3, :3].transpose(0, 2, 1)).astype(np.float32)[tree.grids]
    gradients, normals = (
        np.einsum("nij,nj->ni", axes, each)
        for each in (
            0 * light if gradients is None else gradients,
            _normals_at_rest(tree, anchors.normals),
        )
    )
    every = LitCells(
        tree.grids.astype(np.int32),
        tree.keys(),
        (tree.levels + LEAST_HEIGHT).astype(np.int8),
        words,
        np.stack((light, gradients / GRADIENT_RANGE + 0.5, normals), axis=1, dtype=np.float32),
        (tree.areas / tree.root_sizes**2 * np.where(anchors.covered, 1e-3, 1)).astype(np.float32),
    )
    return rows_of(every, refinement.cells.marks.is_own)


def by_grid(lit: LitCells, grids: Sequence[Grid]) -> Iterator[tuple[int, Cells, list[Array]]]:
    """Each grid's number, its cells in the DAG's order, and their sums for `pages_of_cells`."""
    order = np.lexsort((lit.keys, lit.grids))
    for own in np.split(order, run_starts(lit.grids[order])[1:-1]):
        number, areas = int(lit.grids[own[0]]), lit.areas[own, None].clip(1e-25)
        height = grids[number].levels + LEAST_HEIGHT
        cells = Cells(lit.keys[own], lit.levels[own], lit.walls[own], height)
        yield number, cells, [np.hstack((lit.values[own, n] * areas, areas)) for n in range(3)]
