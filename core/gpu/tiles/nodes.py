"""The nodes of tile trees as texels of four words. `kernels/reader/tile_tree.h` draws them."""

from typing import NamedTuple

import numpy as np

from ....kernels.texture import records as at
from ...model.arrays import Array, bit_fields, cells_in_boxes, float_words


class Grids(NamedTuple):
    """Boxes of cells: the blocks of an inner node, or the texels of a tile."""

    levels: Array  # (N,)
    origins: Array  # (N, 3), from -1
    sizes: Array  # (N, 3)


def packed_vectors(vectors: Array, bits: int) -> Array:
    """A word for each of (N, 3) from -1 to 1. None is 0."""
    half = 1 << bits - 1
    fields = np.rint((half - 1) * vectors.clip(-1, 1)).astype(np.int64) + half
    return fields @ bit_fields(bits)


def _nearest_filled(sizes: Array, is_filled: Array) -> Array:
    """For each block of some grids, the nearest in its own grid that is filled."""
    grids, places = cells_in_boxes(sizes)
    strides = np.cumprod(sizes, axis=1) // sizes
    found, empty = np.where(is_filled, np.arange(len(grids)), -1), np.flatnonzero(~is_filled)
    while len(empty):
        steps, ends = strides[grids[empty]], sizes[grids[empty]] - 1
        around = np.hstack((-steps * (places[empty] > 0), steps * (places[empty] < ends)))
        found[empty] = found[empty[:, None] + around].max(axis=1)
        empty = empty[found[empty] < 0]
    return found


class Nodes:
    """Slots count texels from the start of the layout, whose head takes the first `count`."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._written: list[tuple[Array, Array]] = []
        self._copies: list[tuple[Array, Array]] = []

    def reserve(self, counts: Array) -> Array:
        """The first of so many slots each."""
        firsts = self.count + np.cumsum(counts) - counts
        self.count += int(counts.sum())
        return firsts

    def write(self, slots: Array, grids: Grids, places: Array | int, links: Array) -> None:
        (x, y, z), sizes = (grids.origins + 1).T, grids.sizes @ bit_fields(5)
        words = x | y << 16, z | sizes << 16, places << 5 | grids.levels, links
        self._written.append((slots, np.column_stack(words)))

    def add_grids(self, slots: Array, grids: Grids, is_filled: Array) -> Array:
        """Returns their blocks' slots. An empty block repeats the nearest, for stray points."""
        blocks = self.count + np.arange(len(is_filled))
        self.write(slots, grids, 0, self.reserve(grids.sizes.prod(axis=1)) << 3 | at.NODE_GRID)
        self._copies.append((blocks, blocks[_nearest_filled(grids.sizes, is_filled)]))
        return blocks

    def add_planes(self, slots: Array, points: Array, normals: Array) -> tuple[Array, Array]:
        """Returns the slots of what is behind each, and of what is in front."""
        firsts = self.reserve(np.full(len(slots), 2))
        distances = np.einsum("ni,ni->n", points, normals)
        # Divided by its distance from the origin, a plane takes just three floats.
        scaled = normals / np.copysign(np.abs(distances).clip(1e-6), distances)[:, None]
        links = firsts << 3 | at.NODE_PLANE
        self._written.append((slots, np.column_stack((float_words(scaled), links))))
        is_flipped = np.signbit(distances)
        return firsts + is_flipped, firsts + ~is_flipped

    def texels(self) -> Array:
        texels = np.zeros((self.count, 4), np.uint32)
        for slots, words in self._written:
            texels[slots] = words
        for slots, sources in self._copies:
            texels[slots] = texels[sources]
        return texels
