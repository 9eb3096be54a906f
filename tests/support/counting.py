"""The C reader on any layout, with a count of its memory reads for each query.

A read is one word, or in the fast layout one aligned texel of four.
"""

import ctypes
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from dagtex.core.format.files import Bakes
from dagtex.core.format.gpu_buffer import GpuBuffer
from dagtex.core.lookup.reader_source import reader_source
from support.readers import tool

_COUNTING = """
static int reads;
#define DT_OWN_TEXEL
#define DT_OWN_WORD \\
    static uint dt_word(dt_buffer b, uint at) { reads++; return b[at]; } \\
    static dt_uvec4 dt_texel(dt_buffer b, uint at) { reads++; return dt_u4(b[at], b[at + 1], b[at + 2], b[at + 3]); }
"""
_LOOP = """
void run(const uint* words, int count, const int* objects, const dt_vec3* vectors, const float* lods, dt_vec3* out, int* counts) {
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


def read_with_counts(files, layout, expression, queries):
    """The values (N, 3) of a C `expression` of the query `q`, and its reads (N,)."""
    buffer = GpuBuffer.of(Bakes.of(files), layout=layout)
    source = (
        buffer.definitions() + _COUNTING + reader_source("c", buffer.layers) + _LOOP % expression
    )
    with tempfile.TemporaryDirectory() as folder:
        command = [
            tool("gcc"),
            "-O1",
            "-shared",
            "-fPIC",
            "-xc",
            "-",
            "-o",
            Path(folder, "a.so"),
            "-lm",
        ]
        subprocess.run(command, input=source, text=True, check=True)
        library = ctypes.CDLL(str(Path(folder, "a.so")))
    count = len(queries.objects)
    values, counts = np.empty((count, 3), np.float32), np.empty(count, np.int32)
    arrays = queries.objects, np.hstack(queries[2:6], dtype="f4"), queries.lods, values, counts
    library.run(buffer.rows.ctypes, count, *(each.ctypes for each in arrays))
    return values, counts
