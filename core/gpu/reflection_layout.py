"""Reflection probes and the sky on a GPU, as `kernels/reader/reflections.h` draws them."""

import numpy as np

from ..baked.reflections import Reflections
from ..model.arrays import Array, float_words
from ..model.rgb9e5 import to_rgb9e5
from .atlas import Atlas

_LEVEL_PLACES = (0, 0), (0, 33), (17, 33), (17, 42)  # in the atlas, right of the mirror's map
ATLAS_LINK, _HEADER_SIZE = 19, 20


def reflection_words(reflections: Reflections, atlas: Atlas) -> Array:
    """As a shader reads them. Each probe's maps lie together in the `atlas`."""
    side, sky_side = reflections.maps.shape[1], len(reflections.sky)
    strips = np.zeros(
        (len(reflections.lit), side, side + reflections.levels[1].shape[1]), np.uint32
    )
    for level, (x, y) in zip(reflections.levels, ((-side, 0), *_LEVEL_PLACES), strict=True):
        strips[:, y:, side + x :][:, : level.shape[1], : level.shape[1]] = to_rgb9e5(level[:-1])
    sizes = np.array([strips.shape[:0:-1]] * len(strips) + [reflections.sky.shape])
    places = atlas.add(sizes, np.concatenate((strips.ravel(), reflections.sky.ravel()))) @ (
        1,
        1 << 16,
    )
    cells = np.pad(reflections.cells.ravel(), (0, -reflections.cells.size % 16)).view(np.uint32)
    header = np.zeros(_HEADER_SIZE, np.uint32)
    probes = np.zeros((len(reflections.boxes), 3, 4), np.uint32)
    probes[..., :3] = float_words(reflections.boxes)
    probes[reflections.lit, 0, 3] = places[:-1] + 1
    header[:12] = float_words(reflections.to_grid).ravel()
    header[12:16] = *reflections.cells.shape[2::-1], side - 1
    header[16:19] = _HEADER_SIZE + probes.size, places[-1], sky_side - 1
    return np.concatenate((header, probes.ravel(), cells))
