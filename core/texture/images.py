"""Source images, loaded when first read and mipmapped in linear light."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ...kernels.lanes import in_parallel, lane_count
from ...kernels.texture import images as kernels
from ..arrays import Array, offsets
from ..jobs.digest import digest
from .encoding import decoding_tables
from .maps import Encoding

WRAPS = {
    "repeat": kernels.REPEAT,
    "extend": kernels.EXTEND,
    "clip": kernels.CLIP,
    "mirror": kernels.MIRROR,
}


@dataclass(frozen=True, eq=False)
class Image:
    # Gives float32 RGBA (height, width, 4), bottom row first, and whether that is 8-bit sRGB.
    read: Callable[[], tuple[Array, bool]]
    describe: Callable[[], object]  # gives all that its pixels depend on, for less than they cost

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.describe())

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets its pyramid, and nothing that leads to Blender."""
        return {}


@dataclass(frozen=True)
class Pyramid:
    texels: Array  # (n, 4) bfloat16 as uint16, which keeps every 8-bit value apart
    levels: Array  # (levels, 3): first texel, width, height


def build_pyramid(image: Image) -> Pyramid:
    pixels, srgb_bytes = image.read()
    sizes = [(pixels.shape[1], pixels.shape[0])]
    while max(sizes[-1]) > 1:
        sizes.append((-(-sizes[-1][0] // 2), -(-sizes[-1][1] // 2)))
    starts = offsets(np.prod(sizes, axis=1))
    texels = np.empty((starts[-1], 4), np.uint16)
    table = np.empty(256 * srgb_bytes, np.uint16)
    kernels.pack_pixels(decoding_tables()[Encoding.SRGB, : len(table)], table[:0], table)
    shares = (np.array_split(a.reshape(-1, 4), lane_count()) for a in (pixels, texels[: starts[1]]))
    in_parallel(
        lambda pair: kernels.pack_pixels(pair[0].reshape(-1), table, pair[1].reshape(-1)),
        list(zip(*shares, strict=True)),
    )
    del pixels
    views = [
        texels[start : start + width * height].reshape(height, width, 4)
        for start, (width, height) in zip(starts, sizes, strict=False)
    ]
    for finer, coarser in pairwise(views):
        kernels.halve(finer, coarser)
    return Pyramid(texels, np.column_stack((starts[:-1], sizes)))


class PyramidCache:
    """Keeps the images of the mesh being baked, and those that the next mesh shares."""

    def __init__(self) -> None:
        self._pyramids: dict[Image, Pyramid] = {}

    def keep_only(self, images: set[Image]) -> None:
        self._pyramids = {i: pyramid for i, pyramid in self._pyramids.items() if i in images}

    def __getitem__(self, image: Image) -> Pyramid:
        if image not in self._pyramids:
            self._pyramids[image] = build_pyramid(image)
        return self._pyramids[image]
