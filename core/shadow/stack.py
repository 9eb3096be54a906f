"""Joining many shadow maps into one tree, which tells them apart only where they differ.

Each round joins four neighbouring trees. The paper's octree splits x, y and the maps in every node.
Here a node splits either the texels or the maps, so a stack can have any number of maps.
"""

import numpy as np

from ...kernels.shadow.records import CHILD_A, CHILD_BITS, CHILD_FAR
from ...kernels.shadow.rows import FORKED
from ..model.arrays import Array, row_keys
from .store import NodeStore


def stacked(store: NodeStore, grids: list[Array]) -> Array:
    """Join the maps that have these top grids, and return the top grid of the stack."""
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
    """Join up to four entries (N, 4) for the same square into one entry (N,).

    Where they differ, a fork chooses between them by the base-4 `digit` of the map's index.
    """
    entries = layers[:, 0].copy()
    differs = (layers != layers[:, :1]).any(axis=1)
    if not differs.any():
        return entries
    _, firsts, copies = np.unique(row_keys(layers[differs]), return_index=True, return_inverse=True)
    layers = layers[differs][firsts]
    count = layers.shape[1]
    rows = np.tile(np.array((FORKED, digit, *[CHILD_A] * 4), np.int64), (len(layers), 1))
    rows[:, 2 : 2 + count] = layers

    nodes = np.flatnonzero((layers & 7 == CHILD_FAR).all(axis=1))
    own = store.rows[layers[nodes] >> 3]
    kinds = own[..., 2:] & 7
    alike = (own[..., :2] == own[:, :1, :2]).all(axis=(1, 2))
    # A fork must cover more than one texel.
    alike &= ((kinds == CHILD_FAR) | (kinds == CHILD_BITS)).any(axis=(1, 2))
    # A node that has other parents is stored anyway, so joining it would save nothing.
    alike &= (1 / np.maximum(uses[layers[nodes] >> 3], 1)).mean(axis=1) >= 0.5
    nodes, own = nodes[alike], own[alike]
    below = own[..., 2:].transpose(0, 2, 1).reshape(-1, count)
    rows[nodes, :2] = own[:, 0, :2]
    rows[nodes, 2:] = _joined(store, below, digit, uses).reshape(-1, 4)
    entries[differs] = store.add(rows)[copies]
    return entries
