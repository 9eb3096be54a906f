"""The portable reader, run without a GPU: its CUDA source on the CPU, and its GLSL on Mesa."""

import ctypes
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from dagtex.core.lookup.cpu import CpuBackend
from dagtex.core.lookup.reader_source import reader_source

_SHIM = """
#include <math.h>
#include <stddef.h>
#include <string.h>
#define __device__
#define __global__
#define __shared__ static
struct Index { unsigned x; };
static Index blockIdx, blockDim, threadIdx;
"""
_LAUNCHER = """
extern "C" void launch_{name}(unsigned blocks, unsigned threads, {parameters}) {{
    blockDim.x = threads;
    for (blockIdx.x = 0; blockIdx.x < blocks; blockIdx.x++)
        for (threadIdx.x = 0; threadIdx.x < threads; threadIdx.x++) {name}({names});
}}
"""


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def require_compiles(source, folder, *flags):
    """A fragment shader, by Khronos's reference compiler."""
    (folder / "shader.frag").write_text(source)
    command = [tool("glslangValidator"), *flags, "shader.frag"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


@cache
def native_library(source, language="c"):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "reader.so")
        flags = f"-O1 -Wall -shared -fPIC -x{language} - -lm -o".split()
        subprocess.run([tool("g++"), *flags, path], input=source, text=True, check=True)
        return ctypes.CDLL(str(path))


class HostDevice:
    """Runs each thread of a launch in turn. Arguments go as raw bytes, as they do to a GPU."""

    def __init__(self):
        self.libraries = {}
        self.uploaded_bytes = self.downloaded_bytes = 0

    def _compiled(self, source):
        for name, parameters in re.findall(r"__global__ void (\w+)\(([^)]*)\)", source):
            names = ", ".join(re.findall(r"(\w+)\s*(?:,|$)", parameters))
            source += _LAUNCHER.format(name=name, parameters=parameters, names=names)
        return native_library(_SHIM + source, "c++")

    def upload(self, array):
        self.uploaded_bytes += array.nbytes
        return array.copy()

    def allocate(self, shape):
        return np.full(shape, np.nan, np.float32)

    def launch(self, name, blocks, threads, arguments, source):
        if source not in self.libraries:
            self.libraries[source] = self._compiled(source or reader_source("cuda"))
        packed = [
            ctypes.c_void_p(each.ctypes.data)
            if isinstance(each, np.ndarray)
            else np.ctypeslib.as_ctypes_type(each.dtype)(each)
            for each in arguments
        ]
        getattr(self.libraries[source], f"launch_{name}")(blocks, threads, *packed)

    def download(self, array):
        self.downloaded_bytes += array.nbytes
        return array


def gl_context():
    moderngl = pytest.importorskip("moderngl")
    try:
        return moderngl.create_standalone_context(backend="egl")
    except Exception as error:
        pytest.skip(f"there is no OpenGL context: {error}")


GLSL_WORDS = """
precision highp float;
precision highp int;
uniform highp usampler2D words;
uint dt_word(uint start, uint at) {
    return texelFetch(words, ivec2((start + at) & 1023u, (start + at) >> 10u), 0).r;
}
"""
_BODIES = {
    "textures": """
        dt_query q = dt_query(uint(a.x), int(a.y), setting.x, a.z, b, c, d, e);
        result.xyz = dt_sample(0u, q, setting.y);""",
    "trace": """
        dt_hit hit = dt_trace(0u, uint(setting.x), a, b, c.x, c.y);
        result.xy = vec2(hit.away, float(hit.root));""",
    "shadows": """
        result.x = dt_visibility(0u, uint(setting.x), uint(setting.y), a, b, setting.z, c.x);""",
    "penumbra": """
        result.x = dt_penumbra(0u, dt_word(0u, uint(1 + setting.x)), a, b, c.x, d.x);""",
    "volume": """
        if (setting.x == DT_VOLUME_NEAREST) result.x = dt_volume_nearest(0u, a);
        if (setting.x == DT_VOLUME_TRILINEAR) result.x = dt_volume_trilinear(0u, a);
        if (setting.x == DT_VOLUME_GRADIENT) result.xyz = dt_volume_gradient(0u, a);""",
    "march": """
        dt_fog fog = dt_volume_march(0u, a, b, c.x, setting.x != 0);
        result = vec4(fog.color, fog.alpha);""",
}


class GlslBackend(CpuBackend):
    """Each query is a vertex, and its result is captured by transform feedback."""

    def __init__(self):
        self._context, self._programs = gl_context(), {}

    def _run(self, name, words, setting, *vectors):
        with self._context as context:
            if name not in self._programs:
                inputs = "in vec3 a, b, c, d, e; uniform ivec3 setting; out vec4 result;"
                main = f"void main() {{ result = vec4(0.0); {_BODIES[name]} }}"
                source = f"#version 330\n{GLSL_WORDS}{reader_source('glsl')}{inputs}{main}"
                self._programs[name] = context.program(source, varyings=["result"])
            program = self._programs[name]
            padded = np.pad(words, (0, -len(words) % 1024))
            texture = context.texture((1024, len(padded) // 1024), 1, padded, dtype="u4")
            texture.filter = context.NEAREST, context.NEAREST
            texture.use()
            program["setting"] = (*map(int, setting), 0, 0)[:3]
            count = len(vectors[0])
            arrays = [np.broadcast_to(each.reshape(count, -1), (count, 3)) for each in vectors]
            content = [
                (context.buffer(np.ascontiguousarray(array, "f4")), "3f", letter)
                for array, letter in zip(arrays, "abcde", strict=False)
            ]
            out = context.buffer(reserve=16 * count)
            context.simple_framebuffer((1, 1)).use()
            context.vertex_array(program, content).transform(out, context.POINTS, count)
            return np.frombuffer(out.read(), "f4").reshape(count, 4)

    def textures(self, words, maps, kind, queries):
        ids = np.column_stack((queries.objects, queries.parts, queries.lods))
        return np.array(
            [self._run("textures", words, (kind, slot), ids, *queries[2:6])[:, :3] for slot in maps]
        )

    def trace(self, words, index, rays):
        return self._run("trace", words, (index,), *rays[:2], rays.cones[:, (0, 1, 1)])[:, :2]

    def shadows(self, words, light, frame, pcf, queries, radius=None):
        if radius is not None:
            return self._run(
                "penumbra", words, (light,), *queries[:2], 0 * queries[2] + radius, queries[2]
            )[:, 0]
        return self._run("shadows", words, (light, frame, pcf), *queries)[:, 0]

    def volume(self, words, kind, points):
        return self._run("volume", words, (kind,), points)[:, :3]

    def march(self, words, skip, rays):
        return self._run("march", words, (skip,), *rays)
