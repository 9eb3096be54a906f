"""The codes as they are: the reference for the other codecs."""

import numpy as np

from ...kernels.codecs.pages import CODEC_RAW, PAGE_VALUES
from ..model.arrays import Array
from .codec import Codec, Pages, Request
from .pages import fixed_pages


def codec(request: Request) -> Codec:
    wide = request.largest_code > 255

    def encode(codes: Array) -> Pages:
        data = np.ascontiguousarray(codes, np.uint16 if wide else np.uint8).view(np.uint8).ravel()
        payload = np.pad(data, (0, -len(data) % 4)).view(np.uint32)
        headers = np.empty((-(-len(codes) // PAGE_VALUES), 0))
        full_size = PAGE_VALUES * request.channels * (1 + wide) // 4
        return fixed_pages(headers, payload, full_size, len(codes))

    return Codec(encode, CODEC_RAW, wide)
