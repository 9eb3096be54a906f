"""The one rule for colours in scans, whose type says little about their range."""

import numpy as np

from ..model.arrays import Array

_BRIGHTEST_FLOAT = 4.0  # up to here, floats that are not whole run from 0 to 1 and overshoot


def unit_colors(stored: Array) -> Array:
    """Float32 from 0 to 1. The range is the least of 1, 255 and 65,535 that holds every value."""
    if stored.dtype.kind == "i" and stored.dtype.itemsize <= 2:  # bytes written as signed
        stored = stored.astype(f"u{1 if -128 <= stored.min(initial=0) < 0 else stored.itemsize}")
    values = np.nan_to_num(stored.astype(np.float32), posinf=0).clip(0)
    most = float(values.max(initial=0))
    is_fraction = most <= 1 or (most <= _BRIGHTEST_FLOAT and (values % 1).any())
    if stored.dtype.kind == "f" and is_fraction:
        return values.clip(0, 1)
    return values / np.float32(next((top for top in (255, 65535, 2**31) if most <= top), 2**32))
