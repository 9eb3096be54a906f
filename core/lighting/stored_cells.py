"""From the cells of a lighting bake to the DAG's cells and their layers' values."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...kernels.dag.nodes import LEAF_LEVEL, LEAST_HEIGHT, WALL_STEPS
from ...kernels.voxel.macrocells import LEAF_CODE_BITS
from ..model.arrays import Array, area_vectors, lengths, run_starts, transform_points, unit
from ..model.layers import GRADIENT_RANGE, LIGHTING_LAYERS
from ..model.srgb import LUMA
from ..voxel.leaves import Cells, morton_codes
from .faces import SIDE_COUNT, LitObject
from .refinement import Refinement

_FILE_SCALE = 2**LEAST_HEIGHT  # the finest cells are nodes of the lowest level that has a header


class LitCells(NamedTuple):
    """One object of a lighting bake."""

    source: LitObject
    to_grid: Array  # (4, 4), to the grid of the file
    cells: Cells
    sums: dict[str, Array]  # for each layer, float32 (cells, 4): its channels times area, and area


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
    return np.rint(packed).clip(-127, 127).astype(np.int8).view(np.uint32)[..., 0]


def lit_cells(refinement: Refinement, gradients: Array | None) -> Iterator[LitCells]:
    """Each object's cells as they are now. Without `gradients`, light ignores shading normals."""
    tree, anchors, light = refinement.tree, refinement.anchors, _with_covered_filled(refinement)
    walls, _ = refinement.graph.walls(anchors, light @ LUMA + refinement.darkest, refinement.bvh)
    first_leaves = morton_codes(tree.lows << LEAST_HEIGHT - LEAF_LEVEL)
    order = np.lexsort((first_leaves, tree.roots))
    for own in np.split(order, run_starts(tree.roots[order] // SIDE_COUNT)[1:-1]):
        source = tree.faces.objects[tree.roots[own[0]] // SIDE_COUNT]
        to_world, widths = (
            source.instance.matrix @ np.linalg.inv(source.to_grid),
            2.0 ** tree.levels[own],
        )
        cells = Cells(
            keys=tree.roots[own] % SIDE_COUNT << LEAF_CODE_BITS | first_leaves[own],
            levels=(tree.levels[own] + LEAST_HEIGHT).astype(np.int8),
            walls=wall_words(walls[own], to_world, tree.lows[own] + widths[:, None] / 2, widths),
            height=source.levels + LEAST_HEIGHT,
        )
        turn = unit(to_world[:3, :3].T).T  # its columns are the grid's axes in the world
        gradient = np.zeros((len(own), 3)) if gradients is None else gradients[own] @ turn
        normals = anchors.normals[own]
        if source.instance.posed is not source.instance.surface:  # lookups give the normal at rest
            faces = tree.fragment_faces[tree.starts[own]]
            at_rest = transform_points(to_world, tree.faces.in_grid[faces])
            posed, rest = (
                unit(area_vectors(each)) for each in (tree.faces.in_world[faces], at_rest)
            )
            sides = np.sign(np.einsum("ni,ni->n", posed, normals))[:, None]
            normals = unit(normals + sides * (rest - posed))
        values = light[own], gradient / GRADIENT_RANGE + 0.5, normals @ turn
        areas = (
            tree.areas[own] / tree.areas[own].max() * np.where(anchors.covered[own], 1e-3, 1)
        ).clip(1e-20)
        sums = [
            (np.column_stack((v, np.ones(len(v)))) * areas[:, None]).astype(np.float32)
            for v in values
        ]
        to_grid = np.diag([_FILE_SCALE] * 3 + [1]) @ source.to_grid
        yield LitCells(source, to_grid, cells, dict(zip(LIGHTING_LAYERS, sums, strict=True)))
