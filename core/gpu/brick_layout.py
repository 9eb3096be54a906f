"""The fast layout of the light in the air: hashed bricks of uncompressed values.

`kernels/reader/bricks.h` reads it. It starts with the file's own tables, in which a layer's page
table now locates its values.
"""

import numpy as np

from ...kernels.dag.nodes import MAX_HEIGHT
from ...kernels.dag.walk import LEVEL
from ...kernels.texture import records as at
from ..baked.texture_set import TextureSet
from ..model.arrays import Array, offsets, run_starts
from ..model.encoding import decoding_tables
from ..model.rgb9e5 import to_rgb9e5
from ..store.cells import cells_of, codes_of, walls_of
from .brick_table import bricks_of, hash_table
from .fast_head import fast_head, in_texels


def brick_words(air: TextureSet) -> Array:
    """Each layer has a word for each entry of a brick."""
    records = air.records
    numbers, parts = zip(*cells_of(records, 0, 0, MAX_HEIGHT), strict=True)
    roots, nodes = np.repeat(numbers, [len(each) for each in parts]), np.concatenate(parts)
    head, (is_inner, walls) = fast_head(records, 0, False), walls_of(records.words, nodes)
    cells, found, order = np.flatnonzero(~is_inner), [], np.empty(0, np.int64)
    for own in np.split(cells, run_starts(roots[cells])[1:-1]):
        root = int(head[at.ROOTS] + roots[own[0]] * at.ROOT_SIZE)
        bricks = bricks_of(nodes[own, :LEVEL], nodes[own, LEVEL], root)
        found.append((bricks.keys, bricks.masks, len(order) + bricks.starts[:-1] << 4))
        order = np.append(order, own[bricks.members])
    entries = []
    for slot, layer in enumerate(air.layers):
        codes = np.concatenate(list(codes_of(records, 0, slot, "morton", True)))
        entries.append(to_rgb9e5(decoding_tables()[layer.encoding][codes[order]]))
        head[head[at.MAPS] + slot * at.MAP_SIZE + at.MAP_TABLE] = len(head) + slot * len(order)
    table = hash_table(*map(np.concatenate, zip(*found, strict=True)))
    own_walls = np.pad(walls[order], ((0, 0), (0, 1)))
    words = [head, in_texels(np.concatenate(entries)), in_texels(own_walls), table.ravel()]
    _, first_entry, first_wall, first_brick, _ = offsets(np.array([len(each) for each in words]))
    head[at.BRICK_TABLES :][:4] = first_brick, len(table) // 256, first_entry, first_wall
    return np.concatenate(words)
