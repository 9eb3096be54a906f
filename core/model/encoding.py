"""Turning a layer's scene-linear values into integer codes, and back."""

from functools import cache

import numpy as np

from ...kernels.texture.images import quantize
from .arrays import Array
from .layers import HDR_FLOOR, HDR_STEPS, Encoding, Layer
from .srgb import linear_to_srgb, srgb_to_linear

_FINE_STEPS = 0xFFFF  # of the table from values in [0, 1] to codes


@cache
def decoding_tables() -> Array:
    """The value of each code, float32 (encodings, 65536)."""
    codes = np.arange(0x10000, dtype=np.float64)
    tables = np.empty((len(Encoding), len(codes)), np.float32)
    tables[Encoding.LINEAR] = codes / 255
    tables[Encoding.SRGB] = srgb_to_linear(codes / 255)
    tables[Encoding.DIRECTION] = codes / 127.5 - 1
    tables[Encoding.HDR] = HDR_FLOOR * np.expm1(codes / HDR_STEPS)
    return tables


@cache
def _encoding_table(srgb: bool) -> Array:
    values = np.linspace(0, 1, _FINE_STEPS + 1)
    return np.rint(255 * (linear_to_srgb(values) if srgb else values)).astype(np.uint16)


def to_codes(values: Array, layer: Layer) -> Array:
    """Float32 (n, 3) values as uint16 (n, channels). NaN becomes the lowest code."""
    if layer.encoding == Encoding.HDR:
        logarithms = np.log1p(np.fmax(values, 0) * np.float32(1 / HDR_FLOOR))
        return np.fmin(logarithms * np.float32(HDR_STEPS) + 0.5, 0xFFFF).astype(np.uint16)
    codes = np.empty(values.shape, np.uint16)
    low = -1.0 if layer.encoding == Encoding.DIRECTION else 0.0
    quantize(values.ravel(), low, _encoding_table(layer.encoding == Encoding.SRGB), codes.ravel())
    return codes[:, : layer.channels]


def to_steps(values: Array, layer: Layer) -> Array:
    """Values on the 8-bit scale that errors are reported in. Bright light goes past 255."""
    if layer.is_color:
        return 255 * linear_to_srgb(values.astype(np.float64), np.inf)
    return values * (127.5 if layer.encoding == Encoding.DIRECTION else 255.0)
