"""8-bit sRGB colours in CIELAB, under D65."""

import numpy as np

from ..jit import helper, inlined
from ..vector import Vector, dot

_CODES = np.arange(256) / 255
_LINEAR = np.where(_CODES <= 0.04045, _CODES / 12.92, ((_CODES + 0.055) / 1.055) ** 2.4)


@inlined
def _lightness(share: float) -> float:
    return share ** (1 / 3) if share > 216 / 24389 else (24389 / 27 * share + 16) / 116


@helper
def to_cielab(codes: Vector) -> Vector:
    linear = _LINEAR[int(codes[0])], _LINEAR[int(codes[1])], _LINEAR[int(codes[2])]
    x = _lightness(dot(linear, (0.412453, 0.357580, 0.180423)) / 0.95047)
    y = _lightness(dot(linear, (0.212671, 0.715160, 0.072169)))
    z = _lightness(dot(linear, (0.019334, 0.119193, 0.950227)) / 1.08883)
    return 116 * y - 16, 500 * (x - y), 200 * (y - z)
