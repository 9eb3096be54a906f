"""The grids of an updated bake. One stays as it is while any of its objects does."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....kernels.dag.nodes import LEAST_HEIGHT
from ....kernels.texture import records as at
from ...baked.texture_set import TextureSet
from ...lighting.grids import FILE_SCALE, Grid
from ...lighting.joints import joined_pieces
from ...model.arrays import Array, as_square, lengths, transform_points, unit
from ...model.reach import touch_any, widened
from ...model.scene import Instance
from ...voxel.sides import AXES
from ..lighting_plan import LevelShape

_JOINT_GAP = 4  # finest cells: pieces that are further apart are not joined


class UpdatedGrid(NamedTuple):
    grid: Grid
    stored_as: int | None  # the index of one of its objects in the earlier bake, unless it is new


def _all_axes(stored: Array) -> Array:
    """A file lacks the roots with no cells. Those come last, so the others keep their keys."""
    first, others = stored[0].astype(float), np.vstack((stored, AXES))
    second = others[np.abs(others @ first) < 0.6][0]
    second = unit(second - first * (second @ first))
    every = AXES @ np.array((first, second, np.cross(first, second)))
    return np.vstack((stored, every[(every @ stored.T).max(axis=1) < 0.5]))


def _stored_grid(earlier: TextureSet, members: Sequence[Instance], indices: Sequence[int]) -> Grid:
    to_grid = np.linalg.inv(FILE_SCALE) @ np.array([as_square(earlier.to_grid[n]) for n in indices])
    levels = int(earlier.records.objects[indices[0], at.OBJECT_HEIGHT]) - LEAST_HEIGHT
    size = float(lengths((members[0].matrix @ np.linalg.inv(to_grid[0]))[:3, 0]))
    return Grid(members, to_grid, levels, size, _all_axes(earlier.records.axes(indices[0])))


def _with_pieces(grid: Grid, pieces: Sequence[Instance], finest: float) -> Grid | None:
    """None if they do not fit in it, or need finer cells."""
    to_grid = np.linalg.inv(grid.to_world) @ np.array([each.matrix for each in pieces])
    for piece, matrix in zip(pieces, to_grid, strict=True):
        surface = piece.surface
        points = transform_points(matrix, surface.vertices[surface.triangles[surface.usable]])
        is_inside = points.min() >= 0 and points.max() < 2**grid.levels
        if not is_inside or grid.cell_size > 1.01 * finest / piece.options.density:
            return None
    return replace(
        grid, members=[*grid.members, *pieces], to_grid=np.vstack((grid.to_grid, to_grid))
    )


def updated_grids(
    earlier: TextureSet,
    kept: Mapping[str, str],
    shape: LevelShape,
    boxes: Mapping[str, Array],
    finest: float,
) -> list[UpdatedGrid]:
    """`kept` has the old names of the objects that are as they were. `boxes` are of all."""
    indices, first_roots = earlier.object_indices, earlier.records.objects[:, at.OBJECT_FIRST_ROOT]
    by_root, changed = defaultdict[int, list[Instance]](list), list[Instance]()
    for piece in shape.pieces:
        index = indices.get(kept.get(piece.name, ""))
        (changed if index is None else by_root[first_roots[index]]).append(piece)
    grids: list[UpdatedGrid | None] = []
    grid_of: dict[Instance, int] = {}
    for members in by_root.values():
        own = [indices[kept[each.name]] for each in members]
        grid_of |= dict.fromkeys(members, len(grids))
        grids.append(UpdatedGrid(_stored_grid(earlier, members, own), own[0]))
    every = np.reshape([boxes[each.name] for each in shape.pieces], (-1, 2, 3))
    around = np.reshape([boxes[each.name] for each in changed], (-1, 2, 3))
    is_near = touch_any(every, widened(around, _JOINT_GAP * shape.extent.finest))
    near = [each for each, wanted in zip(shape.pieces, is_near, strict=True) if wanted]
    for joined in joined_pieces(near, shape.extent):
        if not (pieces := [each for each in joined if each not in grid_of]):
            continue
        # The largest grid that they join takes in the others, whose objects are then lit anew.
        numbers = sorted({grid_of[each] for each in joined if each in grid_of})
        others = sorted(
            filter(None, (grids[n] for n in numbers)), key=lambda e: len(e.grid.members)
        )
        host = others.pop() if others else None
        pieces += [piece for each in others for piece in each.grid.members]
        grown = host and _with_pieces(host.grid, pieces, finest)
        if host and grown:
            merged = host._replace(grid=grown)
        else:
            merged = UpdatedGrid(
                Grid.of([*(host.grid.members if host else ()), *pieces], finest), None
            )
        grids = [None if n in numbers else each for n, each in enumerate(grids)] + [merged]
        grid_of |= dict.fromkeys(merged.grid.members, len(grids) - 1)
    return [each for each in grids if each]
