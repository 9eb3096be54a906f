"""Lookups through the numba kernels."""

import numpy as np

from ...kernels.codecs.vws_decode import BLOCK_CACHE_SIZE
from ...kernels.dag.cursor import CURSOR_SIZE
from ...kernels.jit import lane_count
from ...kernels.texture.lookup import Queries, look_up
from ...kernels.texture.taps import MAX_TAPS, Taps
from ..arrays import Array
from ..texture.encoding import decoding_tables

_APART = 16  # spare integers after each lane's state, so that no two share a cache line


class CpuBackend:
    def textures(self, words: Array, maps: Array, kind: int, queries: Queries) -> Array:
        """Float32 (maps, N, 3)."""
        lanes = lane_count()
        scratch = Taps(
            np.zeros((lanes, CURSOR_SIZE + _APART), np.int64),
            np.empty((lanes, MAX_TAPS), np.int64),
            np.empty((lanes, MAX_TAPS)),
        )
        caches = np.zeros((lanes, len(maps), BLOCK_CACHE_SIZE + _APART), np.int64)
        out = np.empty((len(maps), len(queries.objects), 3), np.float32)
        look_up(words, decoding_tables(), maps, kind, queries, scratch, caches, out)
        return out
