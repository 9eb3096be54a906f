"""The compact layout with a count beside each pointer: the values before that child.

A walk then reads one word where it would have added up siblings, and the DAG takes twice the room.
"""

import numpy as np

from ...kernels.dag.nodes import LEAF_LEVEL, MAX_HEIGHT, WIDE_LEVEL
from ...kernels.texture import layout as at
from ..model.arrays import Array
from .records import Records


def words_with_offsets(records: Records) -> Array:
    """In Hilbert order a shared node has other offsets on each path, so it gets none."""
    if records.words[at.CURVE]:
        return records.words
    dag, slots = records.dag, np.arange(8)
    table, nodes = np.zeros(len(dag), np.uint32), np.empty(0, np.int64)
    meshes = np.unique(
        records.objects[:, [at.OBJECT_FIRST_ROOT, at.OBJECT_ROOT_COUNT, at.OBJECT_HEIGHT]], axis=0
    )
    heights = meshes[:, 2].repeat(meshes[:, 1])
    for level in range(MAX_HEIGHT, LEAF_LEVEL + 1, -1):
        nodes = np.unique(np.concatenate((nodes, records.roots[heights == level, at.ROOT_NODE])))
        is_used = slots < (dag[nodes, None] >> slots & 1).sum(axis=1, keepdims=True)
        pointers = (nodes[:, None] + 1 + (level >= WIDE_LEVEL) + slots)[is_used]
        nodes, counts = dag[pointers].astype(np.int64), np.zeros(is_used.shape, np.int64)
        own = dag[nodes + 1] if level > WIDE_LEVEL else dag[nodes] >> 8
        counts[is_used] = own & 0xFFFF if level == LEAF_LEVEL + 2 else own
        table[pointers] = (counts.cumsum(axis=1) - counts)[is_used]
    words = np.concatenate((records.words, table))
    words[at.CURVE] = len(records.words)
    return words
