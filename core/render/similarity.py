"""Multi-scale structural similarity (Wang, Simoncelli and Bovik, 2003).

The libraries that have it need PyTorch or SciPy, and Blender has neither.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..model.arrays import Array

_SCALE_WEIGHTS = np.array([0.0448, 0.2856, 0.3001, 0.2363, 0.1333])
_WINDOW = np.exp(-np.square(np.arange(-5, 6) / 1.5) / 2)
_LUMA = np.array([0.299, 0.587, 0.114])


def _blurred(image: Array) -> Array:
    for axis in range(2):
        image = sliding_window_view(image, len(_WINDOW), axis) @ (_WINDOW / _WINDOW.sum())
    return image


def ms_ssim(first: Array, second: Array) -> float:
    """Of the luma of two RGB images in 8-bit steps. A small image has fewer scales."""
    short = np.maximum(len(_WINDOW) - np.array(first.shape[:2]), 0)
    a, b = (np.pad(image @ _LUMA, np.outer(short, (0, 1)), "edge") for image in (first, second))
    scores: list[float] = []
    while len(scores) < len(_SCALE_WEIGHTS) and min(a.shape) >= len(_WINDOW):
        mean_a, mean_b = _blurred(a), _blurred(b)
        product, squares = mean_a * mean_b, mean_a**2 + mean_b**2
        structure = (2 * (_blurred(a * b) - product) + 7.65**2) / (
            _blurred(a * a + b * b) - squares + 7.65**2
        )
        scores.append(structure.mean())
        last = (structure * (2 * product + 2.55**2) / (squares + 2.55**2)).mean()
        height, width = a.shape[0] // 2, a.shape[1] // 2
        a, b = (
            i[: 2 * height, : 2 * width].reshape(height, 2, width, 2).mean((1, 3)) for i in (a, b)
        )
    weights = _SCALE_WEIGHTS[: len(scores)]
    return float(np.prod(np.maximum([*scores[:-1], last], 0) ** (weights / weights.sum())))
