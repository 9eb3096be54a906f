"""Codes as the bytes of an image, for the codecs that were made for images."""

import numpy as np

from ...kernels.codecs.pages import PAGE_VALUES
from ..model.arrays import Array


def _each_value(ranges: Array, count: int) -> tuple[Array, Array]:
    words = ranges.astype(np.int64).repeat(PAGE_VALUES)[:count, None]
    return words & 0xFFFF, (words >> 16) - (words & 0xFFFF)


def to_bytes(codes: Array, largest_code: int) -> tuple[Array, Array]:
    """Codes as bytes (n, channels), and each page's range as `most << 16 | least`.

    16-bit codes are scaled so that the 256 byte values span their page's range.
    """
    starts = np.arange(0, len(codes), PAGE_VALUES)
    if largest_code == 255:
        return codes.astype(np.uint8), np.full(len(starts), 255 << 16, np.uint32)
    most = np.maximum.reduceat(codes, starts).max(axis=1).astype(np.uint32)
    ranges = most << 16 | np.minimum.reduceat(codes, starts).min(axis=1)
    least, span = _each_value(ranges, len(codes))
    return np.rint((codes - least) * 255 / np.maximum(span, 1)).astype(np.uint8), ranges


def from_bytes(texels: Array, ranges: Array) -> Array:
    least, span = _each_value(ranges, len(texels))
    return (least + (texels * span + 127) // 255).astype(np.uint16)


def as_rgb(texels: Array) -> Array:
    """Texels (n, 1 to 3) as (n, 3), by repeating the last channel."""
    return texels[:, np.minimum(np.arange(3), texels.shape[1] - 1)]
