"""Finding the nearest of many points. SciPy would do it, but Blender does not ship that."""

import numpy as np

from ...kernels.rays.nearest import PointTree, find_nearest
from ..model.arrays import Array

_LEAF_POINTS = 8


class Nearest:
    def __init__(self, points: Array) -> None:
        """Among `points` (N, 3), of which there is at least one."""
        count, self._order = len(points), np.arange(len(points))
        leaves, nodes = 1 << (count // _LEAF_POINTS).bit_length(), 1
        axes, cuts = np.zeros(leaves, np.int64), np.zeros(leaves)
        while nodes < leaves:
            starts, own = (
                np.arange(2 * nodes + 1, dtype=np.int64) * count // (2 * nodes),
                points[self._order],
            )
            spans = np.maximum.reduceat(own, starts[:-1:2]) - np.minimum.reduceat(
                own, starts[:-1:2]
            )
            axes[nodes : 2 * nodes] = widest = spans.argmax(axis=1)
            owners = np.arange(nodes).repeat(np.diff(starts[::2]))
            self._order = self._order[np.lexsort((own[np.arange(count), widest[owners]], owners))]
            cuts[nodes : 2 * nodes] = points[self._order[starts[1::2]], widest]
            nodes *= 2
        starts = np.arange(leaves + 1, dtype=np.int64) * count // leaves
        self._tree = PointTree(points[self._order].astype(float), starts, axes, cuts)

    def to(self, queries: Array, most: int) -> tuple[Array, Array]:
        """The distances and the numbers (Q, up to `most`), nearest first."""
        squares = np.full((len(queries), min(most, len(self._order))), np.inf)
        found = np.zeros(squares.shape, np.int64)
        find_nearest(self._tree, np.ascontiguousarray(queries, float), squares, found)
        return np.sqrt(squares), self._order[found]
