"""Lookups through the numba kernels."""

import numpy as np

from ...kernels.codecs.pages import CODEC_LINES
from ...kernels.dag.nodes import MAX_HEIGHT
from ...kernels.render.trace import Rays, trace
from ...kernels.shadow import lookup as shadow_lookup
from ...kernels.shadow.lookup import Receivers
from ...kernels.texture import records as at
from ...kernels.texture.lookup import CACHE_SIZE, Queries, look_up
from ...kernels.texture.nearest import LEAF_CACHE_SIZE
from ...kernels.texture.taps import thread_taps
from ...kernels.threads import APART, BLOCK, thread_count
from ...kernels.volume import lookup as volume_lookup
from ...kernels.volume.march import Segments, march
from ..model.arrays import Array
from ..model.encoding import decoding_tables


class CpuBackend:
    """Each lookup takes the `words` of one bake, and arrays of N queries."""

    def textures(self, words: Array, maps: Array, kind: int, queries: Queries) -> Array:
        """Float32 (maps, N, 3): the layers in the slots `maps`, through the filter `kind`."""
        threads = thread_count()
        scratch = thread_taps(threads)
        leaves = np.zeros((threads, LEAF_CACHE_SIZE), np.int64)
        caches = np.zeros((threads, len(maps), CACHE_SIZE), np.int64)
        out = np.empty((len(maps), len(queries.objects), 3), np.float32)
        codecs = words[int(words[at.MAPS]) + maps * at.MAP_SIZE + at.MAP_CODEC]
        fixed = bool((codecs != CODEC_LINES).any()) or None
        adaptive = bool(words[words[at.OBJECTS] + at.OBJECT_DOUBLE_SIDED] == at.ADAPTIVE) or None
        look_up(
            words,
            decoding_tables(),
            maps,
            kind,
            queries,
            scratch,
            leaves,
            caches,
            fixed,
            adaptive,
            out,
        )
        return out

    def trace(self, words: Array, index: int, rays: Rays) -> Array:
        """Float32 (N, 2): how far each ray goes to the object `index`, and which root it hits."""
        out = np.empty((len(rays.origins), 2), np.float32)
        trace(words, index, rays, np.zeros((thread_count(), MAX_HEIGHT + APART), np.int64), out)
        return out

    def shadows(
        self,
        words: Array,
        light: int,
        frame: int,
        pcf: int,
        receivers: Receivers,
        radius: float | None = None,
    ) -> Array:
        """Float32 (N,): the lit share of pcf² taps. `frame` counts from the bake's first."""
        points, normals, lods = receivers
        out = np.empty(len(points), np.float32)
        scratch = np.empty((thread_count(), shadow_lookup.SCRATCH_ROWS, BLOCK))
        flat = Receivers(points.ravel(), normals.ravel(), lods)
        shadow_lookup.look_up(words, light, frame, pcf, radius, flat, scratch, out)
        return out

    def volume(self, words: Array, kind: int, points: Array) -> Array:
        """Float32 (N, 3): gradients, or values in the first column."""
        out = np.empty((len(points), 3), np.float32)
        volume_lookup.look_up(words, kind, points, out)
        return out

    def march(self, words: Array, skip: bool, rays: Segments) -> Array:
        """Premultiplied RGBA, float32 (N, 4). `words` must end with a look."""
        out = np.empty((len(rays.origins), 4), np.float32)
        march(words, skip, rays, out)
        return out
