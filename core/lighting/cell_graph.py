"""Cells linked to their neighbours on the surface, across levels, sides and objects."""

import math
from dataclasses import dataclass

import numpy as np

from ...kernels.dag.nodes import CELL_WALLS
from ...kernels.lighting.neighbours import (
    LINKS,
    NOBODY,
    Buckets,
    bucket_keys,
    find_walls,
    link_cells,
)
from ...kernels.lighting.sites import Anchors
from ...kernels.rays.bvh import Bvh
from ...kernels.threads import thread_count
from ..model.arrays import Array, ranges
from ..rays.bvh import ray_stacks

_MOST_CANDIDATES = 512
WALL_CONTRAST = 1.4  # across less than this ratio, a wall's leak would not show


@dataclass(frozen=True)
class CellGraph:
    open_pairs: Array  # (E, 2) int32: neighbours that see each other
    parted_pairs: Array  # (W, 2) int32: neighbours in one root with something between them

    @classmethod
    def of(cls, anchors: Anchors, sizes: Array, roots: Array, bvh: Bvh) -> "CellGraph":
        octaves = np.ceil(np.log2(sizes / sizes.min()) - 1e-6).astype(np.int64)
        keys, finest = np.empty(len(sizes), np.int64), 1.3 * float(sizes.min())
        bucket_keys(anchors.points, octaves, finest, keys)
        order = np.argsort(keys, kind="stable")
        links, blocked = (
            np.empty((len(keys), LINKS), np.int32),
            np.empty((len(keys), LINKS), bool),
        )
        scratch = np.empty((thread_count(), _MOST_CANDIDATES), np.int64)
        buckets = Buckets(keys[order], order, octaves, sizes, roots, finest)
        link_cells(bvh, ray_stacks(), scratch, anchors, buckets, links, blocked)

        def pairs(chosen: Array) -> Array:
            cells, others = np.nonzero(chosen)[0], links[chosen].astype(np.int64)
            unique = np.unique(np.minimum(cells, others) << 32 | np.maximum(cells, others))
            return np.column_stack(np.divmod(unique, 1 << 32)).astype(np.int32)

        parted = pairs(blocked)  # only the cells of one root are blended, so only they need walls
        return cls(pairs((links != NOBODY) & ~blocked), parted[np.equal(*roots[parted].T)])

    def walls(self, anchors: Anchors, brightness: Array, bvh: Bvh) -> tuple[Array, Array]:
        """Planes (N, CELL_WALLS, 4) that keep each cell from others whose light is unlike its own.

        Also returns which cells have too few planes for that.
        """
        near = both_ways(self.open_pairs)
        parted = both_ways(self.parted_pairs)
        # A cell's tent reaches past its nearest neighbours, so it takes over their walls too.
        starts = np.searchsorted(parted[:, 0], np.arange(len(brightness) + 1))
        counts = np.diff(starts)[near[:, 1]]
        beyond = np.column_stack(
            (near[:, 0].repeat(counts), parted[ranges(starts[near[:, 1]], counts), 1])
        )
        pairs = np.concatenate((parted, beyond))
        contrast = np.abs(np.diff(np.log(brightness)[pairs])[:, 0])
        pairs = pairs[contrast > math.log(WALL_CONTRAST)]
        return walls_between(pairs[np.argsort(pairs[:, 0], kind="stable")], anchors, bvh)


def walls_between(pairs: Array, anchors: Anchors, bvh: Bvh) -> tuple[Array, Array]:
    """As `CellGraph.walls`, for `pairs` (W, 2) that are sorted by their first cell."""
    count = len(anchors.points)
    starts = np.searchsorted(pairs[:, 0], np.arange(count + 1))
    walls, unparted = np.zeros((count, CELL_WALLS, 4)), np.zeros(count, bool)
    find_walls(bvh, ray_stacks(), anchors, starts, pairs[:, 1].copy(), walls, unparted)
    return walls, unparted


def both_ways(pairs: Array) -> Array:
    both = np.concatenate((pairs, pairs[:, ::-1]))
    return both[np.argsort(both[:, 0], kind="stable")]
