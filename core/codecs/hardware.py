"""What the GPU's block formats share: each 16 values fill a block of 4×4 texels, along a curve."""

from collections.abc import Callable

import numpy as np

from ...kernels.codecs.fixed import BLOCK_TEXELS
from ...kernels.codecs.pages import PAGE_VALUES
from ..model.arrays import Array
from .codec import Codec, Pages, Request
from .curves import square_curve
from .pages import fixed_pages
from .texels import as_rgb, to_bytes

# Takes RGBA bytes, and the width and height of their image.
Compress = Callable[[bytes, int, int], bytes]


def hardware_codec(request: Request, number: int, compress: Compress, tables: Array) -> Codec:
    """`number` names the decoder in the readers, and `tables` are the constants that it needs."""
    texels = square_curve(request.order, 2) @ (1, 4)

    def encode(codes: Array) -> Pages:
        colors, ranges = to_bytes(codes, request.largest_code)
        colors = np.pad(as_rgb(colors), ((0, -len(codes) % BLOCK_TEXELS), (0, 0)), "edge")
        blocks = np.full((len(colors) // BLOCK_TEXELS, BLOCK_TEXELS, 4), 255, np.uint8)
        blocks[:, texels, :3] = colors.reshape(-1, BLOCK_TEXELS, 3)
        payload = np.frombuffer(compress(blocks.tobytes(), 4, 4 * len(blocks)), np.uint32)
        full_size = len(payload) // len(blocks) * PAGE_VALUES // BLOCK_TEXELS
        return fixed_pages(ranges[:, None], payload, full_size, len(codes))

    order = (texels[::2] | texels[1::2] << 4).astype(np.uint8).view(np.uint32)
    return Codec(encode, number, False, np.concatenate((order, tables.astype(np.uint32))))
