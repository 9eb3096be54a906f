"""The nodes and planes of one light while it is built. All its maps share those that are equal."""

import numpy as np

from ...kernels.shadow.nodes import MOST_HALVES, count_uses, write_nodes
from ...kernels.shadow.records import CHILD_FAR
from ...kernels.shadow.rows import ROW_SIZE, add_rows
from ..model.arrays import Array, float_words, row_keys
from ..system.growth import table_with_room, with_room

_POPULAR = 16_000  # about as many nodes as a short pointer reaches from the start
_DEEPEST = 64


class NodeStore:
    """A node is a row of two registers and four entries. An entry is `data << 3 | kind
    of child`.
    """

    def __init__(self) -> None:
        self._rows = np.zeros((0, ROW_SIZE), np.int64)
        self._count = 0
        self._table = np.zeros(0, np.int64)
        self._planes = np.empty((0, 3), np.float32)

    @property
    def rows(self) -> Array:
        return self._rows[: self._count]

    def add_planes(self, planes: Array) -> Array:
        """The number of each of `planes` (N, 3), float32."""
        known, every = len(self._planes), np.concatenate((self._planes, planes))
        _, firsts, groups = np.unique(row_keys(every), return_index=True, return_inverse=True)
        kept = np.sort(firsts)
        self._planes = every[kept]
        return np.searchsorted(kept, firsts)[groups[known:]]

    def add(self, rows: Array) -> Array:
        """The entry of each of `rows`, whose child nodes are already stored."""
        room = self._count + len(rows) + 1
        self._rows, self._table = with_room(self._rows, room), table_with_room(self._table, room)
        numbers = np.empty(len(rows), np.int64)
        rows = np.ascontiguousarray(rows)
        self._count = add_rows(self._rows, self._count, self._table, rows, numbers)
        return numbers << 3 | CHILD_FAR

    def packed(self, entries: Array) -> tuple[Array, Array, Array]:
        """The words of the top grid `entries`, of the planes and of the nodes that it needs.

        The most used planes and nodes come first, where 16 bits are enough to name them.
        """
        data, is_node = entries >> 3, entries & 7 == CHILD_FAR
        is_plane = ~is_node & (data & 1 == 1)
        row_uses = np.bincount(data[is_node], minlength=self._count)
        plane_uses = np.bincount(data[is_plane] >> 1, minlength=len(self._planes))
        count_uses(self.rows, row_uses, plane_uses)
        by_use = np.argsort(-plane_uses, kind="stable")
        plane_numbers = np.argsort(by_use)
        popular = np.argsort(-row_uses, kind="stable")[:_POPULAR]
        roots = np.concatenate((popular[row_uses[popular] > 2], data[is_node]))
        places, path = np.full(self._count, -1), np.empty(_DEEPEST, np.int64)
        halves = np.zeros(MOST_HALVES * np.count_nonzero(row_uses) + 2, np.uint16)
        used = write_nodes(self.rows, roots, plane_numbers, path, places, halves)
        halves[used] = 0  # an odd half is filled with a node that has four empty children
        data[is_plane] = plane_numbers[data[is_plane] >> 1] << 1 | 1
        data[is_node] = places[data[is_node]]
        return (
            (data << 1 | is_node).astype(np.uint32),
            float_words(self._planes[by_use[: np.count_nonzero(plane_uses)]]).ravel(),
            halves[: used + used % 2].view(np.uint32),
        )
