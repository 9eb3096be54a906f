"""One view's quadtree: split top-down as far as outlines run, then merged bottom-up."""

from dataclasses import dataclass

import numpy as np

from ...kernels.lanes import lane_count
from ...kernels.shadow import nodes as node_kernels
from ...kernels.shadow.casters import Casters, split_squares
from ...kernels.shadow.layout import CHILD_A, CHILD_FAR, CHILD_LONG
from ...kernels.shadow.nodes import MOST_HALVES, USED_HALVES, USED_ROWS, NodeStore
from ...kernels.shadow.raster import TILE_LEVELS, TILE_ROWS, TILE_SIDE, TILE_TEXELS
from ...kernels.shadow.tiles import FIT_ROWS, ROW_SIZE, TILE_NODES, UNSET, build_tiles
from ..arrays import Array, offsets
from ..growth import table_with_room, with_room
from ..progress import Progress

_QUADRANTS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
_TILES_AT_ONCE = 512


@dataclass(frozen=True)
class _Level:
    """Squares of one size. The four children of each split one follow in the next level."""

    squares: Array  # (N, 2)
    split: Array  # indices
    leaves: Array  # (N, 3): plane, least constant, most constant
    nodes: Array  # (N,), UNSET for leaves


class HierarchyBuilder:
    """The nodes and planes of one light. All its views share equal subtrees."""

    def __init__(self) -> None:
        self._store = NodeStore(
            np.zeros(0, np.uint16),
            np.zeros((0, ROW_SIZE + 1), np.int64),
            np.zeros(0, np.int64),
            np.zeros(3, np.int64),
        )
        self._planes = [np.empty((0, 3), np.float32)]
        self._plane_numbers = np.empty(0, np.int64)

    @property
    def planes(self) -> Array:
        return np.concatenate(self._planes)

    @property
    def node_words(self) -> Array:
        """An odd half is filled with a node that has four empty children."""
        halves = self._store.halves[: self._store.used[USED_HALVES]]
        return np.pad(halves, (0, len(halves) % 2)).view(np.uint32)

    def add_view(self, casters: Casters, height: int, top_levels: int, progress: Progress) -> Array:
        """Returns the view's dense top grid. `progress` advances by 1."""
        self._plane_numbers = np.full(len(casters.planes), -1, np.int64)
        triangles = np.arange(len(casters.planes), dtype=np.int32)
        lists, squares = np.array([(0, len(triangles))]), np.zeros((1, 2), np.int64)
        levels = []
        for level in range(height, TILE_LEVELS - 1, -1):
            triangles, lists, leaves = _filtered(casters, squares, level, triangles, lists)
            split = np.flatnonzero(lists[:, 1] > lists[:, 0])
            levels.append(_Level(squares, split, leaves, np.full(len(squares), UNSET)))
            if level > TILE_LEVELS:
                squares = (2 * squares[split, None] + _QUADRANTS).reshape(-1, 2)
                lists = lists[split].repeat(4, axis=0)
        self._build_tiles(casters, levels[-1], triangles, lists, progress)
        for depth in range(len(levels) - 2, top_levels - 1, -1):
            self._merge(levels[depth], levels[depth + 1])
        return self._top_grid(levels[: top_levels + 1], casters)

    def _add(self, rows: Array) -> Array:
        halves, known, table, used = self._store
        count = used[USED_ROWS] + len(rows) + 1
        self._store = NodeStore(
            with_room(halves, used[USED_HALVES] + MOST_HALVES * len(rows) + 2),
            with_room(known, count),
            table_with_room(table, count),
            used,
        )
        nodes = np.empty(len(rows), np.int64)
        node_kernels.add_nodes(self._store, np.ascontiguousarray(rows), self._plane_numbers, nodes)
        return nodes

    def _build_tiles(
        self, casters: Casters, level: _Level, triangles: Array, lists: Array, progress: Progress
    ) -> None:
        tiles = np.zeros((lane_count(), TILE_ROWS, TILE_TEXELS))
        fits = np.zeros((lane_count(), FIT_ROWS, TILE_TEXELS), np.uint8)
        rows = np.empty((_TILES_AT_ONCE, TILE_NODES, ROW_SIZE), np.int64)
        for part in np.array_split(level.split, len(level.split) // _TILES_AT_ONCE + 1):
            used, leaves = np.zeros((len(part), TILE_NODES), bool), np.empty((len(part), 3))
            corners = level.squares[part] * TILE_SIDE
            build_tiles(casters, corners, triangles, lists[part], tiles, fits, rows, used, leaves)
            below = np.empty(0, np.int64)
            for depth in range(TILE_LEVELS - 1, -1, -1):
                own = slice((4**depth - 1) // 3, (4 ** (depth + 1) - 1) // 3)
                picked = rows[: len(part), own][used[:, own]]
                children = picked[:, 2:]
                children[children == CHILD_FAR] = below << 3 | CHILD_FAR
                below = self._add(picked)
            level.leaves[part], level.nodes[part[used[:, 0]]] = leaves, below
            progress.advance(len(part) / len(level.split) if len(part) else 1)

    def _merge(self, parents: _Level, children: _Level) -> None:
        leaves, nodes = children.leaves.reshape(-1, 4, 3), children.nodes.reshape(-1, 4)
        planes = leaves[..., 0]
        shared_plane = np.where((planes == planes[:, :1]).all(axis=1), planes[:, 0], -1)
        merged = np.column_stack((shared_plane, leaves[..., 1].max(1), leaves[..., 2].min(1)))
        parents.leaves[parents.split] = merged
        inner = (_values(merged) == UNSET) | (nodes != UNSET).any(axis=1)

        nodes = nodes[inner]
        values = np.where(nodes == UNSET, _values(children.leaves).reshape(-1, 4)[inner], UNSET)
        # The commonest value moves up into register A, and its leaves become empty.
        votes = ((values[:, :, None] == values[:, None]) & (values[:, None] != UNSET)).sum(axis=2)
        mode = np.take_along_axis(values, votes.argmax(axis=1)[:, None], axis=1)
        mode[votes.max(axis=1) < 2] = UNSET
        entries = np.where(values == mode, CHILD_A, values << 3 | CHILD_LONG)
        entries = np.where(nodes == UNSET, entries, nodes << 3 | CHILD_FAR)
        rows = np.hstack((mode, np.full_like(mode, UNSET), entries))
        parents.nodes[parents.split[inner]] = self._add(rows)

    def _top_grid(self, levels: list[_Level], casters: Casters) -> Array:
        grid = np.zeros((1, 1), np.uint32)
        for level in levels:
            if level is not levels[0]:
                grid = grid.repeat(2, axis=0).repeat(2, axis=1)
            values = np.where(level.nodes == UNSET, _values(level.leaves), UNSET)
            node_kernels.number_planes(values, self._plane_numbers, self._store.used)
            entries = np.where(level.nodes == UNSET, values << 1, level.nodes << 1 | 1)
            grid[level.squares[:, 1], level.squares[:, 0]] = entries
        in_use = np.flatnonzero(self._plane_numbers >= 0)
        in_order = in_use[np.argsort(self._plane_numbers[in_use])]
        self._planes.append(casters.planes[in_order].astype(np.float32))
        return grid.ravel()


def _values(leaves: Array) -> Array:
    values = np.empty(len(leaves), np.int64)
    node_kernels.leaf_values(leaves, values)
    return values


def _filtered(
    casters: Casters, squares: Array, level: int, triangles: Array, lists: Array
) -> tuple[Array, Array, Array]:
    """Each square's own triangles, as one array and ranges in it; and the leaves."""
    places = offsets(lists[:, 1] - lists[:, 0] + 1)
    kept, counts = np.empty(places[-1], np.int32), np.empty(len(squares), np.int64)
    leaves = np.empty((len(squares), 3))
    side = float(1 << level)
    split_squares(casters, squares, side, triangles, lists, kept, places, counts, leaves)
    return kept, np.column_stack((places[:-1], places[:-1] + counts)), leaves
