"""Building the quadtree of one shadow map.

Squares are split from the top down wherever an outline crosses them, and only the buckets at the
bottom are rasterized. Squares whose children can share one value are then merged from the bottom
up.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...kernels.shadow.buckets import BUCKET_NODES, FIT_ROWS, build_buckets
from ...kernels.shadow.casters import Casters, split_squares
from ...kernels.shadow.nodes import leaf_values
from ...kernels.shadow.raster import BUCKET_LEVELS, BUCKET_ROWS, BUCKET_SIDE, BUCKET_TEXELS
from ...kernels.shadow.records import CHILD_FAR, CHILD_LONG
from ...kernels.shadow.rows import ROW_SIZE, UNSET
from ...kernels.threads import thread_count
from ..jobs.cache import Arrays
from ..jobs.runner import Call, Runner
from ..model.arrays import Array, offsets, ranges
from ..model.progress import Progress
from .store import NodeStore

_QUADRANTS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
_BUCKETS_AT_ONCE = 2048


@dataclass(frozen=True)
class _Level:
    """Squares of one size. The four children of each split one follow in the next level."""

    squares: Array  # (N, 2)
    split: Array  # indices
    leaves: Array  # (N, 3): plane, least constant, most constant
    nodes: Array  # (N,) entries, UNSET for leaves


class MapBuilder:
    def __init__(self, store: NodeStore, casters: Casters, runner: Runner) -> None:
        self._store, self._casters, self._runner = store, casters, runner

    def top_grid(self, height: int, top_levels: int, progress: Progress) -> Array:
        """Store the map's nodes, and return the entries (4^top_levels,) of its top grid.

        The map is 2^height texels wide. `progress` advances by 1 in all.
        """
        triangles = np.arange(len(self._casters.planes), dtype=np.int32)
        lists, squares = np.array([(0, len(triangles))]), np.zeros((1, 2), np.int64)
        levels = []
        for level in range(height, BUCKET_LEVELS - 1, -1):
            triangles, lists, leaves = _filtered(self._casters, squares, level, triangles, lists)
            split = np.flatnonzero(lists[:, 1] > lists[:, 0])
            levels.append(_Level(squares, split, leaves, np.full(len(squares), UNSET, np.int64)))
            if level > BUCKET_LEVELS:
                squares = (2 * squares[split, None] + _QUADRANTS).reshape(-1, 2)
                lists = lists[split].repeat(4, axis=0)
        self._build_buckets(levels[-1], triangles, lists, progress)
        for depth in range(len(levels) - 2, top_levels - 1, -1):
            self._merge(levels[depth], levels[depth + 1])
        grid = np.zeros((1, 1), np.int64)
        for depth, own in enumerate(levels[: top_levels + 1]):
            grid = grid.repeat(2, axis=0).repeat(2, axis=1) if depth else grid
            grid[own.squares[:, 1], own.squares[:, 0]] = self._entries(own)
        return grid.ravel()

    def _build_buckets(
        self, level: _Level, triangles: Array, lists: Array, progress: Progress
    ) -> None:
        def prepare(part: Array) -> Call:
            starts, ends = lists[part].T
            own = triangles[ranges(starts, ends - starts)]
            corners = level.squares[part] * BUCKET_SIDE
            return _bucket_chunk, self._casters, corners, own, offsets(ends - starts)

        def store(part: Array, arrays: Arrays) -> None:
            level.leaves[part], is_node, *depths = arrays
            below = np.empty(0, np.int64)
            for rows in map(np.array, depths):
                registers, children = rows[:, :2], rows[:, 2:]
                children[children == CHILD_FAR] = below
                is_leaf = children & 7 == CHILD_LONG
                children[is_leaf] = self._numbered(children[is_leaf] >> 3) << 3 | CHILD_LONG
                registers[:] = self._numbered(registers)
                below = self._store.add(rows)
            level.nodes[part[is_node]] = below
            progress.advance(len(part) / len(level.split) if len(part) else 1)

        key = self._runner.key(lambda: (self._casters, level.squares))
        parts = np.array_split(level.split, len(level.split) // _BUCKETS_AT_ONCE + 1)
        for index, part in enumerate(parts):
            self._runner.submit(
                key and f"{key}/{index}", partial(prepare, part), partial(store, part)
            )
        self._runner.finish()

    def _merge(self, parents: _Level, children: _Level) -> None:
        leaves, nodes = children.leaves.reshape(-1, 4, 3), children.nodes.reshape(-1, 4)
        planes = leaves[..., 0]
        shared_plane = np.where((planes == planes[:, :1]).all(axis=1), planes[:, 0], -1)
        merged = np.column_stack((shared_plane, leaves[..., 1].max(1), leaves[..., 2].min(1)))
        parents.leaves[parents.split] = merged
        inner = (_values(merged) == UNSET) | (nodes != UNSET).any(axis=1)
        entries = self._entries(children).reshape(-1, 4)[inner]
        rows = np.hstack((np.full((len(entries), 2), UNSET), entries))
        parents.nodes[parents.split[inner]] = self._store.add(rows)

    def _entries(self, level: _Level) -> Array:
        leaves = self._numbered(_values(level.leaves)) << 3 | CHILD_LONG
        return np.where(level.nodes == UNSET, leaves, level.nodes)

    def _numbered(self, values: Array) -> Array:
        """Change the planes in `values` from indices of triangles to the light's own
        plane numbers.
        """
        is_plane, numbered = (values != UNSET) & (values & 1 == 1), values.copy()
        numbered[is_plane] = self._casters.plane_numbers[values[is_plane] >> 1] << 1 | 1
        return numbered


def _bucket_chunk(casters: Casters, corners: Array, triangles: Array, starts: Array) -> Arrays:
    """Rasterize and compress the buckets whose low corners are `corners` (N, 2).

    Returns each bucket as a leaf (N, 3), which buckets need nodes instead (N,), and then the rows
    of those nodes, one array for each depth from the deepest up.
    """
    buckets = np.zeros((thread_count(), BUCKET_ROWS, BUCKET_TEXELS))
    fits = np.zeros((thread_count(), FIT_ROWS, BUCKET_TEXELS), np.uint8)
    rows = np.empty((len(corners), BUCKET_NODES, ROW_SIZE), np.int64)
    used, leaves = np.zeros((len(corners), BUCKET_NODES), bool), np.empty((len(corners), 3))
    build_buckets(casters, corners, triangles, starts, buckets, fits, rows, used, leaves)
    depths = [
        slice((4**d - 1) // 3, (4 ** (d + 1) - 1) // 3) for d in reversed(range(BUCKET_LEVELS))
    ]
    return leaves, used[:, 0], *(rows[:, own][used[:, own]] for own in depths)


def _values(leaves: Array) -> Array:
    values = np.empty(len(leaves), np.int64)
    leaf_values(leaves, values)
    return values


def _filtered(
    casters: Casters, squares: Array, level: int, triangles: Array, lists: Array
) -> tuple[Array, Array, Array]:
    """Narrow each square's list of triangles down to those that can be seen in it.

    Returns the new triangles, each square's range (N, 2) in them, and the squares as leaves (N, 3).
    """
    places = offsets(lists[:, 1] - lists[:, 0] + 1)
    kept, counts = np.empty(places[-1], np.int32), np.empty(len(squares), np.int64)
    leaves = np.empty((len(squares), 3))
    side = float(1 << level)
    split_squares(casters, squares, side, triangles, lists, kept, places, counts, leaves)
    return kept, np.column_stack((places[:-1], places[:-1] + counts)), leaves
