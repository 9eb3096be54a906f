"""The fast layout of a texture set: its cells in hashed bricks, and its values uncompressed.

It is derived from the file for a GPU, and `kernels/reader/bricks.h` reads it. It starts with the
file's own tables, in which a layer's page table and an object's first pages now locate values.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.codecs.pages import PAGE_VALUES
from ...kernels.dag.cursor import CURSOR_SIZE
from ...kernels.dag.nodes import CELL_WALLS, MAX_HEIGHT, WIDE_LEVEL
from ...kernels.dag.walk import LEVEL, NODE
from ...kernels.texture import layout as at
from ...kernels.texture.overlaps import STEEPEST_GRADIENT, find_overlaps
from ..model.arrays import Array, offsets, row_keys, unit
from ..model.encoding import decoding_tables
from ..model.layers import GRADIENT_RANGE, LIGHTING_LAYERS, Encoding
from ..model.rgb9e5 import to_rgb9e5
from .brick_table import Bricks, bricks_of, hash_table
from .cells import cells_of, codes_of
from .records import Records
from .texture_set import TextureSet

_ENTRIES_A_VALUE = 2.3  # as bricks overlap


def fast_bytes(textures: TextureSet) -> float:
    """About how large the fast layout will be."""
    pages = sum(int(textures.records.map_words(slot)[0]) for slot in range(len(textures.layers)))
    return 4 * _ENTRIES_A_VALUE * PAGE_VALUES * pages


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

    def walls(self, words: Array) -> tuple[Array, Array]:
        """In a lighting bake, which have children, and the walls (N, CELL_WALLS) of the others."""
        nodes, levels = self.listed[:, NODE], self.listed[:, LEVEL]
        is_inner, first = words[nodes] & 0xFF != 0, nodes + 1 + (levels >= WIDE_LEVEL)
        return is_inner, words.take(
            first[:, None] + np.arange(CELL_WALLS), mode="clip"
        ) * ~is_inner[:, None]


def _values(textures: TextureSet, index: int, slot: int, nodes: _Nodes) -> Array:
    """Float32 (nodes, 3). A bake without mips has zeros above its voxels."""
    mips, table = textures.settings.mips, decoding_tables()[textures.layers[slot].encoding]
    codes = np.concatenate(list(codes_of(textures.records, index, slot, "morton", mips)))
    values = np.zeros((len(nodes.listed), 3), np.float32)
    values[slice(None) if mips else nodes.listed[:, LEVEL] == 0] = table[codes]
    return values


def _in_texels(words: Array) -> Array:
    return np.pad(words.ravel(), (0, -words.size % 4)).astype(np.uint32)


class _Layout:
    """The head of the file with room for more, and the bricks so far."""

    def __init__(self, records: Records, object_texels: int, keeps_dag: bool) -> None:
        words, self._bricks = records.words, list[tuple[Array, Array, Array]]()
        end = records.maps[0, at.MAP_TABLE] if keeps_dag else words[at.DAG]
        room = np.zeros(at.BRICK_OBJECTS + 4 * object_texels, np.uint32)
        self.head = _in_texels(np.concatenate((room, words[words[at.MAPS] : end])))
        tables = [at.MAPS, at.OBJECTS, at.ROOTS, at.DAG]
        self.head[: at.CURVE] = words[: at.CURVE]
        self.head[tables] = words[tables].astype(np.int64) + len(room) - int(words[at.MAPS])

    def table(self, start: int, size: int, count: int) -> Array:
        """A view of the records that the header's word `start` points at."""
        return self.head[self.head[start] :][: size * count].reshape(count, size)

    def add(self, keys: Array, masks: Array, firsts: Array, flags: Array) -> None:
        self._bricks.append((keys, masks, firsts << 4 | flags))

    def words(self, entries: Array, walls: Array) -> Array:
        table = hash_table(*map(np.concatenate, zip(*self._bricks, strict=True)))
        parts = [self.head, _in_texels(entries), _in_texels(walls), table.ravel()]
        _, first_entry, first_wall, first_brick, _ = offsets(
            np.array([len(each) for each in parts])
        )
        self.head[at.BRICK_TABLES :][:4] = first_brick, len(table) // 256, first_entry, first_wall
        return np.concatenate(parts)


def fast_words(textures: TextureSet, keeps_dag: bool) -> Array:
    """Rays need the DAG, and lookups do not."""
    is_surface_light = tuple(layer.name for layer in textures.layers) == LIGHTING_LAYERS
    return (_light_words if is_surface_light else _layer_words)(textures, keeps_dag)


def _layer_words(textures: TextureSet, keeps_dag: bool) -> Array:
    """Each layer has a word for each entry of a brick."""
    records, layers = textures.records, textures.layers
    layout, count = _Layout(records, 0, keeps_dag), len(records.objects)
    objects = layout.table(at.OBJECTS, at.OBJECT_SIZE, count)
    columns, walls = [list[Array]() for _ in layers], [np.empty((0, 4), np.uint32)]
    first_roots, own_pages = records.objects[:, [at.OBJECT_FIRST_ROOT, at.OBJECT_FIRST_PAGE + 1]].T
    mesh_entries = instance_entries = 0
    for first_root in np.unique(first_roots).tolist():
        same_mesh = np.flatnonzero(first_roots == first_root)
        nodes, members, first = _Nodes.of(records, same_mesh[0]), [], mesh_entries
        is_inner, own_walls = np.zeros(len(nodes.listed), bool), None
        if textures.settings.lighting:
            is_inner, own_walls = nodes.walls(records.words)
        for number, own in nodes.by_root():
            kept = own.start + np.flatnonzero(~is_inner[own])
            root = int(layout.head[at.ROOTS]) + (first_root + number) * at.ROOT_SIZE
            bricks = bricks_of(nodes.listed[kept, :LEVEL], nodes.listed[kept, LEVEL], root)
            flags = np.full(len(bricks.keys), at.BRICK_HAS_WALLS * (own_walls is not None))
            layout.add(bricks.keys, bricks.masks, mesh_entries + bricks.starts[:-1], flags)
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
    layout.table(at.MAPS, at.MAP_SIZE, len(layers))[:, at.MAP_TABLE] = (
        len(layout.head) + starts[:-1]
    )
    entries = np.concatenate([each for column in columns for each in column])
    return layout.words(entries, np.concatenate(walls))


def _packed_fields(values: Array, width: int) -> Array:
    """Vectors (…, 3) from -1 to 1, as `dt_fields` reads them."""
    middle = 1 << width - 1
    fields = np.rint(values.clip(-1, 1) * (middle - 1)).astype(np.int64) + middle
    return fields @ (1 << width * np.arange(3))


def _sides(axes: Array) -> tuple[Array, list[int]]:
    """Up to three perpendicular axes, and for each of `axes` a bit for one of them and a sign."""
    frame, bits = np.zeros((3, 3)), []
    for axis in axes:
        cosines = frame @ axis
        line = (
            np.abs(cosines).argmax() if np.abs(cosines).max() > 0.5 else frame.any(axis=1).sum() % 3
        )
        frame[line] = frame[line] if frame[line].any() else axis
        bits.append(1 << 2 * int(line) + int(frame[line] @ axis < 0))
    return frame, bits


def _light_entries(layers: Sequence[Array], axis: Array, overlaps: Array) -> Array:
    """Uint32 (N, 2). The light is turned from each cell's own normal to its side's axis."""
    light, gradient, normals = layers[0], GRADIENT_RANGE * (layers[1] - 0.5), unit(layers[2])
    factors = np.maximum(1 + np.einsum("ni,ni->n", gradient, axis - normals), 0.2)[:, None]
    fields = _packed_fields(gradient / factors / STEEPEST_GRADIENT, 9)
    flags = overlaps[:, 0] << 27 | overlaps[:, 1] << 28
    return np.column_stack((to_rgb9e5(light * factors), fields | flags)).astype(np.uint32)


def _with_inner_flags(bricks: Bricks) -> tuple[Array, Array, Array]:
    """The keys and masks, with an empty brick of cells wherever there are only inner nodes.

    Last comes whether each has such nodes beside it.
    """
    twins = bricks.keys[bricks.keys[:, 3] & at.INNER_BRICKS != 0] - (0, 0, 0, at.INNER_BRICKS)
    lone = twins[~np.isin(row_keys(twins), row_keys(bricks.keys))]
    keys = np.concatenate((bricks.keys, lone))
    return keys, np.pad(bricks.masks, (0, len(lone))), np.isin(row_keys(keys), row_keys(twins))


def _light_words(textures: TextureSet, keeps_dag: bool) -> Array:
    """An entry is two words, or four in a brick that has walls."""
    records, count = textures.records, len(textures.objects)
    layout, cursor = _Layout(records, count, keeps_dag), np.zeros(CURSOR_SIZE, np.int64)
    pairs, spare_walls, used = list[Array](), [np.empty((0, 4), np.uint32)], 0
    for index in range(count):
        nodes, roots = _Nodes.of(records, index), records.roots_of(index)
        levels, (is_inner, walls) = nodes.listed[:, LEVEL], nodes.walls(records.words)
        layers = [_values(textures, index, slot, nodes) for slot in range(len(LIGHTING_LAYERS))]
        axes = roots[:, at.ROOT_AXIS :].astype(np.uint32).view(np.float32)
        (frame, bits), height = _sides(axes), int(records.objects[index, at.OBJECT_HEIGHT])
        # Pixels fall on large cells more often, but the largest ones are far away.
        seen = np.cumsum(np.bincount(levels[~is_inner], 2.0 ** levels[~is_inner].clip(max=8)))
        first, coarsest = int(np.searchsorted(seen, seen[-1] / 2)), len(seen) - 1
        summary = sum(bits) | first << 8 | coarsest << 16 | height << 24
        layout.head[at.BRICK_OBJECTS + 4 * index :][:4] = *_packed_fields(frame, 10), summary
        crowded = np.flatnonzero(walls[:, 2])
        places = sum(map(len, spare_walls)) + np.arange(len(crowded))
        spare_walls.append(np.pad(walls[crowded, 1:], ((0, 0), (0, 2))))
        walls[crowded, 1] = places << 8 | 128
        for number, own in nodes.by_root():
            listed, overlaps = nodes.listed[own], np.empty((own.stop - own.start, 2), np.int64)
            root = int(roots[number, at.ROOT_NODE])
            find_overlaps(records.words, root, height, coarsest, cursor, listed, overlaps)
            overlaps[is_inner[own], 0] = 1
            entries = _light_entries([each[own] for each in layers], axes[number], overlaps)
            kinds = levels[own] + at.INNER_BRICKS * is_inner[own]
            bricks = bricks_of(listed[:, :LEVEL], kinds, (index << 6) + bits[number])
            whole, counts = (
                np.hstack((entries, walls[own, :2]))[bricks.members],
                np.diff(bricks.starts),
            )
            has_walls = np.logical_or.reduceat(whole[:, 2] != 0, bricks.starts[:-1])
            firsts = np.zeros(len(counts), np.int64)
            for width, chosen in ((2, has_walls), (1, ~has_walls)):
                firsts[chosen] = used + width * offsets(counts[chosen])[:-1]
                pairs.append(_in_texels(whole[chosen.repeat(counts), : 2 * width]))
                used += len(pairs[-1]) // 2
            keys, masks, has_finer = _with_inner_flags(bricks)
            firsts, has_walls = (
                np.pad(each, (0, len(keys) - len(each))) for each in (firsts, has_walls)
            )
            layout.add(
                keys, masks, firsts, at.BRICK_HAS_WALLS * has_walls | at.BRICK_HAS_FINER * has_finer
            )
    return layout.words(np.concatenate(pairs), np.concatenate(spare_walls))
