"""Many maps as one tree, which splits across maps only where they differ.

Each round joins four neighbouring trees. The paper's octree splits all three axes in every node;
here a node splits either the texels or the maps, so a stack needs no particular shape.
"""

import numpy as np

from ...kernels.shadow.layout import CHILD_A, CHILD_BITS, CHILD_FAR
from ...kernels.shadow.rows import FORKED
from ..model.arrays import Array, row_keys
from .store import NodeStore


def stacked(store: NodeStore, grids: list[Array]) -> Array:
    """The top grid of the tree whose layers have these top grids."""
    digit = 0
    while len(grids) > 1:
        children = store.rows[:, 2:]
        uses = np.bincount(children[children & 7 == CHILD_FAR] >> 3, minlength=len(store.rows))
        grids = [
            _joined(store, np.column_stack(grids[first : first + 4]), digit, uses)
            for first in range(0, len(grids), 4)
        ]
        digit += 1
    return grids[0]


def _joined(store: NodeStore, layers: Array, digit: int, uses: Array) -> Array:
    """One entry for each row of `layers` (N, 4 at most), which are entries for one square."""
    entries = layers[:, 0].copy()
    differs = (layers != layers[:, :1]).any(axis=1)
    if not differs.any():
        return entries
    _, firsts, copies = np.unique(row_keys(layers[differs]), return_index=True, return_inverse=True)
    layers = layers[differs][firsts]
    count = layers.shape[1]
    rows = np.tile((FORKED, digit, *[CHILD_A] * 4), (len(layers), 1))
    rows[:, 2 : 2 + count] = layers

    nodes = np.flatnonzero((layers & 7 == CHILD_FAR).all(axis=1))
    own = store.rows[layers[nodes] >> 3]
    kinds = own[..., 2:] & 7
    alike = (own[..., :2] == own[:, :1, :2]).all(axis=(1, 2))
    # A fork must cover more than one texel.
    alike &= ((kinds == CHILD_FAR) | (kinds == CHILD_BITS)).any(axis=(1, 2))
    # Nodes that others use too are stored anyway.
    alike &= (1 / np.maximum(uses[layers[nodes] >> 3], 1)).mean(axis=1) >= 0.5
    nodes, own = nodes[alike], own[alike]
    below = own[..., 2:].transpose(0, 2, 1).reshape(-1, count)
    rows[nodes, :2] = own[:, 0, :2]
    rows[nodes, 2:] = _joined(store, below, digit, uses).reshape(-1, 4)
    entries[differs] = store.add(rows)[copies]
    return entries
