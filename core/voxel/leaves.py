"""Voxels as leaves: blocks of 4³ with one bit for each voxel, sorted in the DAG's order."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from ...kernels.dag.build import finished_levels
from ...kernels.dag.nodes import LEAF_LEVEL
from ...kernels.voxel import macrocells as kernels
from ..model.arrays import Array, offsets

Tag = TypeVar("Tag")
_PAST_EVERY_ROOT = (1 << 63) - 1


@dataclass(frozen=True)
class Leaves:
    keys: Array  # (L,) int64: the root's number, and then the leaf's Morton code
    masks: Array  # (L,) int64: bit i is the voxel with the Morton code i
    finished: Array  # (L,) int8: the level of the highest node whose last leaf it is

    @classmethod
    def of(
        cls, keys: Array, masks: Array, height: int, next_key: int = _PAST_EVERY_ROOT
    ) -> "Leaves":
        """`next_key` is that of the leaf after these, which decides what their last one
        finishes.
        """
        finished = np.empty(len(keys), np.int8)
        finished_levels(keys, next_key, height, finished)
        return cls(keys, masks, finished)

    def __getitem__(self, part: slice) -> "Leaves":
        return Leaves(self.keys[part], self.masks[part], self.finished[part])

    def voxel_offsets(self) -> Array:
        """How many voxels come before each leaf, and then their total: (L + 1,)."""
        counts = np.empty(len(self.masks), np.uint8)
        kernels.count_voxels(self.masks, counts)
        return offsets(counts)

    @property
    def node_count(self) -> int:
        """How many leaves there are, plus the nodes that they finish."""
        return int((self.finished - LEAF_LEVEL + 1).sum(dtype=np.int64))

    @property
    def value_count(self) -> int:
        """How many values a layer with mip levels stores for these leaves and the nodes they
        finish.
        """
        return kernels.count_leaf_values(self.masks) + self.node_count


def in_sequence(
    batches: Iterable[tuple[Array, Array, Tag]], height: int
) -> Iterator[tuple[Leaves, Tag]]:
    """Turn consecutive batches of (keys, masks, tag) into (leaves, tag).

    Each batch is held back until the next one shows which nodes its last leaf finishes.
    """
    held = None
    for batch in (batch for batch in batches if len(batch[0])):
        if held:
            yield Leaves.of(held[0], held[1], height, int(batch[0][0])), held[2]
        held = batch
    if held:
        yield Leaves.of(held[0], held[1], height), held[2]


def morton_codes(cells: Array) -> Array:
    codes = np.empty(len(cells), np.int64)
    kernels.morton_codes(np.ascontiguousarray(cells, np.int64), codes)
    return codes


@dataclass(frozen=True)
class Cells:
    """The cells of one mesh in a lighting bake, in the DAG's order. They may be of any level."""

    keys: Array  # (C,) int64: the key of the first leaf in each
    levels: Array  # (C,) int8
    walls: Array  # (C, CELL_WALLS) uint32
    height: int

    @cached_property
    def finished(self) -> Array:
        return Leaves.of(self.keys, self.keys, self.height).finished

    @property
    def value_count(self) -> int:
        """How many cells there are, plus the nodes above them."""
        return int((self.finished - self.levels + 1).sum(dtype=np.int64))
