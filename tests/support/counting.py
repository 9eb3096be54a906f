"""The C reader on any layout, with a count of its memory reads for each query.

A read is one word, one aligned texel of four, or one filtered sample of the atlas.
"""

import numpy as np

from dagtex.core.baked.files import Bakes
from dagtex.core.gpu.buffer import GpuBuffer
from dagtex.core.lookup.reader_source import reader_source
from dagtex.core.model.arrays import transform_normals, transform_points
from dagtex.core.render.gbuffer import blank_queries
from support.readers import native_library

_COUNTING = """
static int reads;
#define DT_OWN_TEXEL
#define DT_OWN_WORD \\
    static uint dt_word(dt_buffer b, uint at) { reads++; return b[at]; } \\
    static dt_uvec4 dt_texel(dt_buffer b, uint at) { \\
        reads++; return dt_u4(b[at], b[at + 1], b[at + 2], b[at + 3]); }
"""
_FILTER = "uint atlas = dt_word(b, link);"  # with this, its stand-in for hardware reads five words
_LOOP = """
void run(const uint* words, int count, const int* objects, const dt_vec3* vectors,
         const float* lods, dt_vec3* out, int* counts) {
    for (int i = 0; i < count; i++) {
        dt_query q = dt_query_in_grid(objects[i], vectors[4 * i], vectors[4 * i + 1]);
        q.dx = vectors[4 * i + 2];
        q.dy = vectors[4 * i + 3];
        q.lod = lods[i];
        reads = 0;
        out[i] = %s;
        counts[i] = reads;
    }
}
"""
FIRST_MAP = "dt_sample(words + DT_TEXTURES, q, 0)"
SOFT_LIGHT = "dt_surface_light(words + DT_TEXTURES, q, q.normal, q.normal).light"
LAMPS = "dt_sharp_light(words + DT_LAMPS, words + DT_LAMP_SHADOWS, q.position, q.normal, q.normal)"


def queries_at(textures, name, points, normals):
    """For points in an object's space."""
    index = textures.object_indices[name]
    queries = blank_queries(np.full(len(points), index), np.full(len(points), -1))
    queries.positions[:] = transform_points(textures.to_grid[index], np.asarray(points))
    queries.normals[:] = transform_normals(textures.to_grid[index], np.asarray(normals, float))
    queries.dx[:] = queries.dy[:] = 0
    return queries


def read_with_counts(files, layout, expression, queries):
    """The values (N, 3) of a C `expression` of the query `q`, and its reads (N,)."""
    buffer = GpuBuffer.of(Bakes.of(files), layout=layout).in_one_texture()
    reader = reader_source("c", buffer.layers).replace(_FILTER, f"{_FILTER} reads -= 4;")
    source = buffer.definitions() + _COUNTING + reader + _LOOP % expression
    library = native_library(source)
    count = len(queries.objects)
    values, counts = np.empty((count, 3), np.float32), np.empty(count, np.int32)
    arrays = queries.objects, np.hstack(queries[2:6], dtype="f4"), queries.lods, values, counts
    library.run(buffer.rows.ctypes, count, *(each.ctypes for each in arrays))
    return values, counts
