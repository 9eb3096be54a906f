"""One DAG for all meshes: equal subtrees are stored once, whichever root they hang from."""

import numpy as np

from ...kernels.dag import build
from ...kernels.dag.check import check_level
from ...kernels.dag.nodes import LEAF_LEVEL, MAX_HEIGHT
from ...kernels.voxel.bricks import LEAF_CODE_BITS
from ..arrays import Array
from ..container import expect
from ..growth import table_with_room, with_room
from .bricks import Leaves

_LEAVES_AT_ONCE = 1 << 16


class DagBuilder:
    def __init__(self) -> None:
        self._store = build.Store(
            words=np.zeros(1024, np.uint32),
            table=np.full(1024, -1, np.int64),
            used=np.zeros(2, np.int64),
            open_nodes=np.zeros((MAX_HEIGHT + 1, build.OPEN_NODE_SIZE), np.int64),
        )

    @property
    def words(self) -> Array:
        return self._store.words[: self._store.used[build.USED_WORDS]]

    def add(self, leaves: Leaves, height: int) -> Array:
        """Add a mesh. Returns (roots, 2): each root's pointer and values, which are 0 if empty."""
        roots = np.zeros(((leaves.keys[-1] >> LEAF_CODE_BITS) + 1, 2), np.int64)
        for first in range(0, len(leaves.keys), _LEAVES_AT_ONCE):
            part = leaves[first : first + _LEAVES_AT_ONCE]
            self._reserve(int((part.finished - LEAF_LEVEL + 1).sum(dtype=np.int64)))
            build.add_leaves(self._store, part.keys, part.masks, part.finished, height, roots)
        return roots

    def _reserve(self, nodes: int) -> None:
        words, table, used, _ = self._store
        # A node is two words and a pointer to it; open ancestors hold earlier pointers too.
        needed = used[build.USED_WORDS] + 3 * nodes + self._store.open_nodes.size
        self._store = self._store._replace(
            words=with_room(words, needed),
            table=table_with_room(table, used[build.USED_SLOTS] + nodes),
        )


def check_dag(dag: Array, roots: Array, heights: Array) -> None:
    """Raise unless every walk from `roots` stays in `dag`, and every count is right."""
    nodes = np.empty(0, np.int64)
    for level in range(int(heights.max(initial=0)), LEAF_LEVEL - 1, -1):
        nodes = np.unique(np.concatenate((nodes, roots[heights == level])))
        children = np.empty(8 * len(nodes) if level > LEAF_LEVEL else 0, np.int64)
        count = check_level(dag, nodes, level, children)
        expect(count >= 0, f"a DAG node of level {level} is malformed")
        nodes = children[:count]
