"""The CPU lookup: one traversal for a point, and then each map decodes the values it found."""

from typing import NamedTuple

import numpy as np

from ..bits import word
from ..codecs.pages import PAGE_BITS, Storage
from ..codecs.read import read_codes
from ..codecs.vws_decode import BLOCK_CACHE_SIZE
from ..jit import Array, int64
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import clamp, dot, greater, row
from . import records as at
from .nearest import NO_CHOICE, chosen_root, nearest_taps
from .taps import Taps, gather_taps

RECENT = 512
_OPEN_BLOCKS = 64
CACHE_SIZE = 2 * RECENT + _OPEN_BLOCKS * BLOCK_CACHE_SIZE
_FAR = 1e9


class Queries(NamedTuple):
    """Points in the grids of their objects. Every array is float32 or int32."""

    objects: Array  # (N,)
    parts: Array  # (N,)
    positions: Array  # (N, 3)
    normals: Array  # (N, 3), unit or zero
    dx: Array  # (N, 3): how the position changes from one pixel to the next
    dy: Array  # (N, 3)
    lods: Array  # (N,), added to the level that dx and dy give


@parallel_kernel
def look_up(
    thread: int,
    threads: int,
    words: Array,
    tables: Array,
    maps: Array,
    kind: int,
    queries: Queries,
    scratch: Taps,
    leaves: Array,
    caches: Array,
    fixed: bool | None,
    adaptive: bool | None,
    out: Array,
) -> None:
    """Filter `maps` (M,) into `out` (M, N, 3). The three before `fixed` have a row a thread."""
    taps = Taps(scratch.cursor[thread], scratch.indices[thread], scratch.weights[thread])
    query, choice = thread * BLOCK, NO_CHOICE
    while query < len(queries.objects):
        record = word(words, at.OBJECTS) + queries.objects[query] * at.OBJECT_SIZE
        x, y, z = row(queries.positions, query)
        p = clamp(x, -_FAR, _FAR), clamp(y, -_FAR, _FAR), clamp(z, -_FAR, _FAR)
        part, normal = int64(queries.parts[query]), row(queries.normals, query)
        dx, dy, bias = row(queries.dx, query), row(queries.dy, query), queries.lods[query] + 0.0
        count, total = int64(0), 1.0
        if adaptive is None:  # noqa: SIM102
            if kind == at.NEAREST and bias == 0:
                choice = chosen_root(words, choice, record, part, normal)
                footprint = greater(dot(dx, dx), dot(dy, dy))
                count, total = nearest_taps(words, taps, leaves[thread], choice, p, footprint)
        if not count:
            count, total = gather_taps(
                words, taps, record, part, kind, p, normal, dx, dy, bias, adaptive
            )
        for slot in range(len(maps)):
            entry = word(words, at.MAPS) + maps[slot] * at.MAP_SIZE
            storage = Storage(
                word(words, entry + at.MAP_TABLE),
                word(words, entry + at.MAP_CONSTANTS),
                word(words, entry + at.MAP_CODEC),
                word(words, entry + at.MAP_CHANNELS),
                word(words, entry + at.MAP_WIDE) != 0,
            )
            values, cache = tables[word(words, entry + at.MAP_ENCODING)], caches[thread, slot]
            page = record + at.OBJECT_FIRST_PAGE + word(words, entry + at.MAP_PER_INSTANCE)
            base = word(words, page) << PAGE_BITS
            red = green = blue = 0.0
            for tap in range(count):
                # Neighbouring points read mostly the same values, so recent ones are kept.
                index, weight = base + taps.indices[tap], taps.weights[tap]
                kept = cache[2 * (index & (RECENT - 1)) :]
                if kept[0] != index + 1:
                    block = cache[2 * RECENT + (index >> 5 & _OPEN_BLOCKS - 1) * BLOCK_CACHE_SIZE :]
                    codes = read_codes(words, storage, index, block, fixed)
                    kept[0], kept[1] = index + 1, codes[0] | codes[1] << 16 | codes[2] << 32
                red += values[np.uint16(kept[1])] * weight
                green += values[np.uint16(kept[1] >> 16)] * weight
                blue += values[np.uint16(kept[1] >> 32)] * weight
            scale = 1.0 / total
            out[slot, query, 0], out[slot, query, 1] = red * scale, green * scale
            out[slot, query, 2] = blue * scale
        query = next_for_thread(query, threads)
