"""Voxels as blocks of 4³, in the DAG's order."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...kernels.dag.build import finished_levels
from ...kernels.dag.nodes import LEAF_LEVEL
from ...kernels.voxel import bricks as kernels
from ..model.arrays import Array, offsets

Tag = TypeVar("Tag")
_PAST_EVERY_ROOT = (1 << 63) - 1


@dataclass(frozen=True)
class Leaves:
    keys: Array  # (L,) int64
    masks: Array  # (L,) int64
    finished: Array  # (L,) int8: the highest level that each one completes

    @classmethod
    def of(
        cls, keys: Array, masks: Array, height: int, next_key: int = _PAST_EVERY_ROOT
    ) -> "Leaves":
        finished = np.empty(len(keys), np.int8)
        finished_levels(keys, next_key, height, finished)
        return cls(keys, masks, finished)

    def __getitem__(self, part: slice) -> "Leaves":
        return Leaves(self.keys[part], self.masks[part], self.finished[part])

    def voxel_offsets(self) -> Array:
        counts = np.empty(len(self.masks), np.uint8)
        kernels.count_voxels(self.masks, counts)
        return offsets(counts)

    @property
    def node_count(self) -> int:
        """The leaves, and the nodes that they finish."""
        return int((self.finished - LEAF_LEVEL + 1).sum(dtype=np.int64))

    @property
    def value_count(self) -> int:
        return kernels.count_values(self.masks) + self.node_count


def in_sequence(
    runs: Iterable[tuple[Array, Array, Tag]], height: int
) -> Iterator[tuple[Leaves, Tag]]:
    """Runs of keys and masks as leaves. What a run's last leaf finishes depends on the next run."""
    held = None
    for run in (run for run in runs if len(run[0])):
        if held:
            yield Leaves.of(held[0], held[1], height, int(run[0][0])), held[2]
        held = run
    if held:
        yield Leaves.of(held[0], held[1], height), held[2]


def morton_codes(cells: Array) -> Array:
    codes = np.empty(len(cells), np.int64)
    kernels.morton_codes(np.ascontiguousarray(cells, np.int64), codes)
    return codes
