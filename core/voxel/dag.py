"""One DAG for all meshes: equal subtrees are stored once, whichever root they hang from."""

from dataclasses import dataclass, field

import numpy as np

from ...kernels.dag import build
from ...kernels.dag.nodes import MAX_HEIGHT
from ...kernels.voxel.macrocells import LEAF_CODE_BITS
from ..model.arrays import Array
from ..system.growth import table_with_room, with_room
from .leaves import Cells, Leaves

_LEAVES_AT_ONCE = 1 << 16


@dataclass
class Roots:
    """The roots of one mesh, as its leaves are added."""

    height: int
    # For each root: its pointer into the DAG, and its number of values.
    table: Array = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    voxels: int = 0

    @property
    def values(self) -> int:
        """How many values each layer of the mesh has, with its mip levels."""
        return int(self.table[:, 1].sum())


class DagBuilder:
    """Takes each mesh's leaves in order, and writes a node as soon as its last child has come."""

    def __init__(self, mips: bool = True) -> None:
        self._mips = int(mips)
        self._store = build.Store(
            words=np.zeros(1024, np.uint32),
            table=np.full(1024, -1, np.int64),
            used=np.zeros(2, np.int64),
            open_nodes=np.zeros((MAX_HEIGHT + 1, build.OPEN_NODE_SIZE), np.int64),
        )

    @property
    def words(self) -> Array:
        return self._store.words[: self._store.used[build.USED_WORDS]]

    def add(self, leaves: Leaves, roots: Roots) -> int:
        """Add a mesh's next leaves, and return their number of voxels."""
        roots.table = with_room(roots.table, (leaves.keys[-1] >> LEAF_CODE_BITS) + 1)
        for first in range(0, len(leaves.keys), _LEAVES_AT_ONCE):
            part = leaves[first : first + _LEAVES_AT_ONCE]
            self._reserve(part.node_count)
            arrays = part.keys, part.masks, part.finished
            build.add_leaves(self._store, *arrays, roots.height, self._mips, roots.table)
        voxels = int(leaves.voxel_offsets()[-1])
        roots.voxels += voxels
        return voxels

    def add_cells(self, cells: Cells) -> Roots:
        table = np.zeros(((cells.keys[-1] >> LEAF_CODE_BITS) + 1, 2), np.int64)
        self._reserve(2 * cells.value_count)  # a cell's walls make it twice as large as a node
        arrays = cells.keys, cells.levels, cells.walls, cells.finished
        build.add_cells(self._store, *arrays, cells.height, table)
        return Roots(cells.height, table, len(cells.keys))

    def _reserve(self, nodes: int) -> None:
        words, table, used, _ = self._store
        # A node is two words and a pointer to it; open ancestors hold earlier pointers too.
        needed = used[build.USED_WORDS] + 3 * nodes + self._store.open_nodes.size
        self._store = self._store._replace(
            words=with_room(words, needed),
            table=table_with_room(table, used[build.USED_SLOTS] + nodes),
        )
