"""The sRGB transfer curve."""

import numpy as np

from .arrays import Array

LUMA = np.array([0.3, 0.5, 0.2])  # a colour's brightness; unlike luminance, it gives blue its due


def srgb_to_linear(encoded: Array) -> Array:
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def linear_to_srgb(linear: Array, brightest: float = 1.0) -> Array:
    linear = np.clip(linear, 0, brightest)
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * linear ** (1 / 2.4) - 0.055)
