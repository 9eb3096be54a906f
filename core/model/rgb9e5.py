"""Colours of high range in one word each: three 9-bit mantissas and their shared exponent."""

import numpy as np

from .arrays import Array

_SHIFTS = np.array([0, 9, 18], np.uint32)


def to_rgb9e5(colors: Array) -> Array:
    """Uint32 (…) from (…, 3)."""
    colors = np.nan_to_num(colors).clip(0, 65408).astype(np.float32)
    largest = np.maximum(np.maximum(colors[..., 0], colors[..., 1]), colors[..., 2])
    exponents = np.where(largest > 0, np.frexp(largest * np.float32(512 / 511.49))[1] + 15, 0).clip(
        0, 31
    )
    mantissas = np.rint(np.ldexp(colors, 24 - exponents[..., None])).astype(np.uint32)
    return mantissas @ (np.uint32(1) << _SHIFTS) | exponents.astype(np.uint32) << np.uint32(27)


def from_rgb9e5(words: Array) -> Array:
    mantissas = (words[..., None] >> _SHIFTS & np.uint32(511)).astype(np.float32)
    return np.ldexp(mantissas, (words[..., None] >> np.uint32(27)).astype(np.int32) - 24)
