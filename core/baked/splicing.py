"""Putting new cells among the stored ones of a lighting bake's grid.

A stored value that stays keeps its exact bits, so any number of edits leaves the rest as it was.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...kernels.codecs.pages import PAGE_VALUES
from ...kernels.dag.mips import cell_values_in_post_order
from ...kernels.dag.nodes import LEAF_LEVEL, MAX_HEIGHT
from ...kernels.dag.walk import LEVEL
from ...kernels.voxel.macrocells import LEAF_CODE_BITS
from ..codecs.codec import Pages
from ..codecs.pages import decode
from ..codecs.splice import spliced
from ..model.arrays import Array, offsets, ranges
from ..model.encoding import decoding_tables, to_codes
from ..store.cells import cells_of, walls_of
from ..store.layer_writer import codec_for
from ..voxel.leaves import Cells, morton_codes
from .assemble import PendingPages
from .disassemble import stored_pages
from .texture_set import TextureSet


def key_spans(levels: Array) -> Array:
    """How many keys a node of each level covers."""
    return 1 << 3 * (levels.astype(np.int64) - LEAF_LEVEL)


def _count_between(sorted_keys: Array, firsts: Array, spans: Array) -> Array:
    return np.searchsorted(sorted_keys, firsts + spans) - np.searchsorted(sorted_keys, firsts)


def overlaps(cells: tuple[Array, Array], others: tuple[Array, Array]) -> Array:
    """For each of some cells. Both are keys and their spans, and the `others` are in order."""
    (keys, spans), (starts, lengths) = cells, others
    return np.searchsorted(starts, keys + spans) > np.searchsorted(starts + lengths, keys, "right")


class StoredGrid(NamedTuple):
    """All the nodes of one grid, in the order of their values."""

    textures: TextureSet
    member: int  # the index of one of its objects
    keys: Array  # (nodes,), as in `Cells`
    levels: Array
    leaves: Array  # (cells,): the nodes that have no children
    lows: Array  # (cells, 3), in the grid
    cells: Cells

    @classmethod
    def of(cls, textures: TextureSet, member: int) -> "StoredGrid":
        listed = list(cells_of(textures.records, member, 0, MAX_HEIGHT))
        nodes = np.concatenate([own for _, own in listed])
        roots = np.concatenate([np.full(len(own), root, np.int64) for root, own in listed])
        lows, levels = nodes[:, :LEVEL] << nodes[:, LEVEL, None], nodes[:, LEVEL].astype(np.int8)
        keys = roots << LEAF_CODE_BITS | morton_codes(lows >> LEAF_LEVEL)
        is_inner, walls = walls_of(textures.words, nodes)
        leaves = np.flatnonzero(~is_inner)
        cells = Cells(keys[leaves], levels[leaves], walls[leaves], int(levels.max()))
        return cls(textures, member, keys, levels, leaves, lows[leaves], cells)

    def codes(self, slot: int) -> Array:
        records = self.textures.records
        indices = PAGE_VALUES * records.first_pages(slot)[self.member] + np.arange(len(self.keys))
        return decode(records.map_words(slot), records.storage(slot), indices)

    def spliced(
        self, is_kept: Array, fresh: Cells, sums: Sequence[Array]
    ) -> tuple[Cells, PendingPages]:
        """Some of its cells, and `fresh` ones that overlap none of those.

        `sums` are as `LayerWriter.write_cells` takes them, with a root's area as 1.
        """
        old = self.cells
        subtrees = self._whole_subtrees(np.sort(np.append(old.keys[~is_kept], fresh.keys)))
        spans = key_spans(self.levels[subtrees])
        first_leaves = np.searchsorted(old.keys, self.keys[subtrees])
        running = np.append(0, np.cumsum(4.0 ** (old.levels - old.height)))
        ends = np.searchsorted(old.keys, self.keys[subtrees] + spans)
        areas = (running[ends] - running[first_leaves]).clip(1e-25)[:, None]

        # For the mip levels above it, a subtree is one cell. Its values are a run of the old ones.
        keys = np.append(self.keys[subtrees], fresh.keys)
        order = np.argsort(keys)
        levels = np.append(self.levels[subtrees], fresh.levels)[order]
        coarse = Cells(keys[order], levels, fresh.walls[:0], old.height)
        added = (coarse.finished - levels + 1).astype(np.int64)
        inside = np.append(subtrees - self.leaves[first_leaves], 0 * fresh.keys)[order]
        tops = offsets(inside + added)[:-1] + inside
        is_old, sources = order < len(subtrees), np.full(int((inside + added).sum()), -1)
        counts = inside[is_old] + 1
        sources[ranges(tops[is_old] + 1 - counts, counts)] = ranges(
            subtrees[order[is_old]] + 1 - counts, counts
        )

        def pages(slot: int) -> list[Pages]:
            layer, stored = self.textures.layers[slot], self.codes(slot)
            means = decoding_tables()[layer.encoding][stored[subtrees]]
            every = np.vstack((np.hstack((means * areas, areas)), sums[slot]), dtype=np.float32)
            values = np.empty((coarse.value_count, 3), np.float32)
            open_sums = np.zeros((MAX_HEIGHT + 2, 4))
            cell_values_in_post_order(levels, coarse.finished, every[order], open_sums, values)
            codes = np.empty((len(sources), layer.channels), np.uint16)
            codes[ranges(tops, added)] = to_codes(values, layer)
            codes[sources >= 0] = stored[sources[sources >= 0]]
            (before,) = stored_pages(self.textures, self.member, slot, len(self.keys))
            return [spliced(codec_for(layer, self.textures.settings), before, sources, codes)]

        by_key = np.argsort(np.append(old.keys[is_kept], fresh.keys))
        columns = (
            np.concatenate((getattr(old, name)[is_kept], getattr(fresh, name)))[by_key]
            for name in ("keys", "levels", "walls")
        )
        layers = enumerate(self.textures.layers)
        pending = {layer.name: [partial(pages, slot)] for slot, layer in layers}
        return Cells(next(columns), next(columns), next(columns), old.height), pending

    def _whole_subtrees(self, touched: Array) -> Array:
        """The highest nodes with none of the `touched` keys under them."""
        spans, above = key_spans(self.levels), key_spans(self.levels + 1)
        is_top = _count_between(touched, self.keys & -above, above) > 0
        is_top |= self.levels == self.cells.height
        return np.flatnonzero(is_top & (_count_between(touched, self.keys, spans) == 0))
