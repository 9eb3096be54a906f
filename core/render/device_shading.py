"""Shading a depth peel on a CUDA device, by the function that the engines use.

The bakes stay on the device for as long as they live here, and only colours come back.
"""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, ref

import numpy as np

from ..baked.files import Bakes
from ..baked.light_groups import Tints, tints_of
from ..gpu.buffer import GpuBuffer
from ..lookup.cuda import CudaBackend
from ..lookup.reader_source import reader_source
from ..model.arrays import Array, float_words
from ..model.settings import FILTERS
from .gbuffer import NOT_BAKED
from .lit_shading import Pixels

# Where the bakes start is an argument, so a new bake of the same kind needs no compiling.
_PLACES = """__shared__ const int* dt_places;
#define DT_PLACE(start) dt_places[start]
#define DT_TINT(group) ((const dt_vec3*)(dt_places + {}))[group]
"""


class _Program(NamedTuple):
    source: str
    words: Array
    places: Array
    shadows: "ref[Any] | None"


_programs: "WeakKeyDictionary[object, _Program]" = WeakKeyDictionary()


def _program(bakes: Bakes) -> _Program:
    key, shadows = bakes.textures or bakes.shadows, ref(bakes.shadows) if bakes.shadows else None
    if key not in _programs or _programs[key].shadows != shadows:
        buffer = GpuBuffer.of(Bakes(bakes.textures, bakes.shadows), layout="compact")
        buffer = buffer.in_one_texture()
        text = buffer.definitions(**buffer.slots, row_shift=0) + _PLACES.format(len(buffer.slots))
        source = text + reader_source("cuda", buffer.layers, with_scene=True)
        places = np.array(list(buffer.starts.values()), np.int32)
        _programs[key] = _Program(source, buffer.rows, places, shadows)
    return _programs[key]


def shade_on_device(
    backend: CudaBackend, bakes: Bakes, pixels: Pixels, filter: str, groups: Tints
) -> Array | None:
    """RGBA (N, 4), or None if the CPU must find it."""
    program, (world, grid, point, finish) = _program(bakes), pixels
    tints = tints_of(bakes.textures.light_groups, groups) if bakes.textures else np.ones(3)
    places = np.concatenate((program.places, float_words(tints).view(np.int32).ravel()))
    directions = (point.to_eye, point.shading_normal) if point else (world.normals,) * 2
    vectors = np.hstack((*world[2:6], *grid[2:6], *directions), dtype=np.float32)
    finishes = np.hstack(finish) if finish else vectors[:, :0]
    colors = np.empty((len(vectors), 4), np.float32)
    is_moving = (grid.objects == NOT_BAKED) & bakes.is_lighting
    for moving in np.unique(is_moving):
        own = np.flatnonzero(is_moving == moving)
        arrays = (each[own] for each in (grid.objects, grid.parts, vectors, finishes))
        inputs = np.int32(FILTERS.index(filter)), *arrays, places
        source = f"#define DT_MOVING {moving:d}\n{program.source}"
        shape = len(own), 4
        found = backend.run("dt_shade_pixels", program.words, shape, len(own), inputs, source)
        if found is None:
            return None
        colors[own] = found
    return colors
