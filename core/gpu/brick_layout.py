"""The fast layout of textures and of the light in the air: hashed bricks of uncompressed values.

It is derived from the file for a GPU, and `kernels/reader/bricks.h` reads it. It starts with the
file's own tables, in which a layer's page table and an object's first pages now locate values.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...kernels.dag.nodes import MAX_HEIGHT
from ...kernels.dag.walk import LEVEL
from ...kernels.texture import records as at
from ..baked.texture_set import TextureSet
from ..model.arrays import Array, offsets
from ..model.encoding import decoding_tables
from ..model.layers import Encoding
from ..model.rgb9e5 import to_rgb9e5
from ..store.cells import cells_of, codes_of, walls_of
from ..store.records import Records
from .brick_table import bricks_of, hash_table
from .fast_head import fast_head, in_texels


class _Nodes(NamedTuple):
    """All of one object's, in post-order."""

    listed: Array  # rows of x, y, z, level and node
    starts: Array  # (roots + 1,)

    @classmethod
    def of(cls, records: Records, index: int) -> "_Nodes":
        roots, parts = zip(*cells_of(records, index, 0, MAX_HEIGHT), strict=True)
        counts = np.bincount(roots, [len(each) for each in parts]).astype(np.int64)
        return cls(np.concatenate(parts), offsets(counts))

    def by_root(self) -> Iterator[tuple[int, slice]]:
        return enumerate(map(slice, self.starts, self.starts[1:]))


def _values(textures: TextureSet, index: int, slot: int, nodes: _Nodes) -> Array:
    """Float32 (nodes, 3). A bake without mips has zeros above its voxels."""
    mips, table = textures.settings.mips, decoding_tables()[textures.layers[slot].encoding]
    codes = np.concatenate(list(codes_of(textures.records, index, slot, "morton", mips)))
    values = np.zeros((len(nodes.listed), 3), np.float32)
    values[slice(None) if mips else nodes.listed[:, LEVEL] == 0] = table[codes]
    return values


def _table(head: Array, start: int, size: int, count: int) -> Array:
    """A view of the records that the header's word `start` points at."""
    return head[head[start] :][: size * count].reshape(count, size)


def brick_words(textures: TextureSet, keeps_dag: bool) -> Array:
    """Each layer has a word for each entry of a brick. Rays need the DAG, and lookups do not."""
    records, layers = textures.records, textures.layers
    head, all_bricks = fast_head(records, 0, keeps_dag), []
    objects = _table(head, at.OBJECTS, at.OBJECT_SIZE, len(records.objects))
    columns, walls = [list[Array]() for _ in layers], [np.empty((0, 4), np.uint32)]
    first_roots, own_pages = records.objects[:, [at.OBJECT_FIRST_ROOT, at.OBJECT_FIRST_PAGE + 1]].T
    mesh_entries = instance_entries = 0
    for first_root in np.unique(first_roots).tolist():
        same_mesh = np.flatnonzero(first_roots == first_root)
        nodes, members, first = _Nodes.of(records, same_mesh[0]), [], mesh_entries
        is_inner, own_walls = np.zeros(len(nodes.listed), bool), None
        if records.has_cells:
            is_inner, own_walls = walls_of(records.words, nodes.listed)
        for number, own in nodes.by_root():
            kept = own.start + np.flatnonzero(~is_inner[own])
            root = int(head[at.ROOTS]) + (first_root + number) * at.ROOT_SIZE
            bricks = bricks_of(nodes.listed[kept, :LEVEL], nodes.listed[kept, LEVEL], root)
            flags = at.BRICK_HAS_WALLS * (own_walls is not None)
            fields = mesh_entries + bricks.starts[:-1] << 4 | flags
            all_bricks.append((bricks.keys, bricks.masks, fields))
            members.append(kept[bricks.members])
            mesh_entries += len(bricks.members)
        order = np.concatenate(members)
        if own_walls is not None:
            walls.append(np.pad(own_walls[order], ((0, 0), (0, 1))))
        _, firsts, instances = np.unique(
            own_pages[same_mesh], return_index=True, return_inverse=True
        )
        objects[same_mesh, at.OBJECT_FIRST_PAGE] = 0
        objects[same_mesh, at.OBJECT_FIRST_PAGE + 1] = (
            instance_entries - first + instances * len(order)
        )
        instance_entries += len(firsts) * len(order)
        for slot, layer in enumerate(layers):
            for index in same_mesh[firsts] if layer.per_instance else same_mesh[:1]:
                values = _values(textures, index, slot, nodes)
                is_signed = layer.encoding == Encoding.DIRECTION
                columns[slot].append(to_rgb9e5(values / 2 + 0.5 if is_signed else values)[order])
    starts = offsets(np.array([sum(map(len, column)) for column in columns]))
    _table(head, at.MAPS, at.MAP_SIZE, len(layers))[:, at.MAP_TABLE] = len(head) + starts[:-1]
    entries = np.concatenate([each for column in columns for each in column])
    table = hash_table(*map(np.concatenate, zip(*all_bricks, strict=True)))
    parts = [head, in_texels(entries), in_texels(np.concatenate(walls)), table.ravel()]
    _, first_entry, first_wall, first_brick, _ = offsets(np.array([len(each) for each in parts]))
    head[at.BRICK_TABLES :][:4] = first_brick, len(table) // 256, first_entry, first_wall
    return np.concatenate(parts)
