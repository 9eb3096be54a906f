"""The trees of a bake of textures, and their voxels sorted into cubes.

An object has a tree for each side and mip level. One that is split has those for all its parts
together, and again for each part.
"""

from typing import NamedTuple

import numpy as np

from ....kernels.dag import walk
from ....kernels.dag.nodes import MAX_HEIGHT
from ....kernels.gpu.sheets import CUBE_SPAN, MARGIN, PLACE_BITS, Cubes
from ....kernels.texture import records as at
from ...baked.texture_set import TextureSet
from ...model.arrays import Array, bit_fields, row_keys, run_starts
from ...store.cells import cells_of

_CUBE_BITS = 12  # of each coordinate of a cube, in a key below its tree


class ObjectTrees(NamedTuple):
    """They are numbered by part, then by level and then by side."""

    object_index: int
    axes: Array  # (sides, 3)
    levels: int
    parts: int  # 0 unless it is split
    sides_of_roots: Array

    @classmethod
    def all_of(cls, textures: TextureSet) -> tuple[list["ObjectTrees"], Array]:
        """Those that differ, and for each object which of them it has."""
        records, found = textures.records, []
        column = at.OBJECT_FIRST_PAGE + 1 if textures.has_instance_layers else at.OBJECT_FIRST_ROOT
        _, firsts, owners = np.unique(records.objects[:, column], True, True)
        for index in firsts.tolist():
            height = int(records.objects[index, at.OBJECT_HEIGHT])
            own, parts = records.axes(index), records.roots_of(index)[:, at.ROOT_PART]
            _, distinct, sides = np.unique(row_keys(own), True, True)
            order, levels = np.argsort(distinct), 1 + height * textures.settings.mips
            split = int(parts.max() + 1) if np.ptp(parts) else 0
            found.append(cls(index, own[distinct[order]], levels, split, np.argsort(order)[sides]))
        return found, owners

    @property
    def shape(self) -> tuple[int, int, int]:
        return 1 + self.parts, self.levels, len(self.axes)


class SortedVoxels(NamedTuple):
    cubes: Cubes
    trees: Array  # (N,): of each cube
    corners: Array  # (N, 3): in cubes


def _in_cubes(trees: Array, voxels: Array) -> tuple[Array, Array]:
    """The key of each cube that a voxel or its margin reaches, and the voxel's place there."""
    cubes, places = np.divmod(voxels + MARGIN, CUBE_SPAN)
    keys = trees << 3 * _CUBE_BITS | cubes @ bit_fields(_CUBE_BITS)
    places = (places @ bit_fields(PLACE_BITS)).astype(np.int32)
    for axis in range(3):
        is_shared = places >> axis * PLACE_BITS & (1 << PLACE_BITS) - 1 <= 2 * MARGIN
        is_shared &= keys >> axis * _CUBE_BITS & (1 << _CUBE_BITS) - 1 > 0
        keys = np.append(keys, keys[is_shared] - (1 << axis * _CUBE_BITS))
        places = np.append(places, places[is_shared] + np.int32(CUBE_SPAN << axis * PLACE_BITS))
    return keys, places


def sorted_voxels(textures: TextureSet, objects: list[ObjectTrees], firsts: Array) -> SortedVoxels:
    """`firsts` has the number of each object's first tree."""
    records, found = textures.records, []
    for own, first in zip(objects, firsts, strict=True):
        parts = records.roots_of(own.object_index)[:, at.ROOT_PART]
        for root, cells in cells_of(
            records, own.object_index, 0, MAX_HEIGHT * textures.settings.mips
        ):
            for part in (0, 1 + parts[root]) if own.parts else (0,):
                trees = (part * own.levels + cells[:, walk.LEVEL]) * len(own.axes)
                found.append(_in_cubes(first + trees + own.sides_of_roots[root], cells[:, :3]))
    keys, places = map(np.concatenate, zip(*found, strict=True))
    del found
    order = np.argsort(keys, kind="stable")
    starts = run_starts(keys[order])
    keys = keys[order[starts[:-1]]]
    corners = keys[:, None] >> _CUBE_BITS * np.arange(3) & (1 << _CUBE_BITS) - 1
    return SortedVoxels(Cubes(starts, places[order]), keys >> 3 * _CUBE_BITS, corners)
