"""Source images as mip levels in linear light."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...kernels.texture import images as kernels
from ...kernels.threads import in_parallel, thread_count
from ..model.arrays import Array, offsets
from ..model.encoding import decoding_tables
from ..model.layers import Encoding
from ..model.material import Image
from ..model.progress import Listener

WRAPS = {
    "repeat": kernels.REPEAT,
    "extend": kernels.EXTEND,
    "clip": kernels.CLIP,
    "mirror": kernels.MIRROR,
}


@dataclass(frozen=True)
class Pyramid:
    texels: Array  # (n, 4) bfloat16 as uint16, which keeps every 8-bit value apart
    levels: Array  # (levels, 3): first texel, width, height


def build_pyramid(image: Image, listener: Listener | None = None) -> Pyramid:
    pixels, srgb_bytes = image.read(listener)
    sizes = [(pixels.shape[1], pixels.shape[0])]
    while max(sizes[-1]) > 1:
        sizes.append((-(-sizes[-1][0] // 2), -(-sizes[-1][1] // 2)))
    starts = offsets(np.prod(sizes, axis=1))
    texels = np.empty((starts[-1], 4), np.uint16)
    table = np.empty(256 * srgb_bytes, np.uint16)
    kernels.pack_pixels(decoding_tables()[Encoding.SRGB, : len(table)], table[:0], table)
    shares = (
        np.array_split(a.reshape(-1, 4), thread_count()) for a in (pixels, texels[: starts[1]])
    )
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
    """Keeps the mip levels of the images in use, so that meshes which share one decode it once."""

    def __init__(self, listener: Listener | None = None) -> None:
        self._listener = listener
        self._pyramids: dict[Image, Pyramid] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_listener": None}

    def keep_only(self, images: set[Image]) -> None:
        self._pyramids = {i: pyramid for i, pyramid in self._pyramids.items() if i in images}

    def __getitem__(self, image: Image) -> Pyramid:
        if image not in self._pyramids:
            self._pyramids[image] = build_pyramid(image, self._listener)
        return self._pyramids[image]
