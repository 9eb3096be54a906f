"""A UV layout that needs no unwrapping: every triangle has a rectangle of its own.

Cycles bakes procedural materials into one. It also stands in where xatlas is missing.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..model.arrays import Array, area_vectors, batches, lengths, offsets

_BASE = 0.48  # the longest edge lies just under a row of texel centres, so slivers have texels
_GAP = 2


@dataclass(frozen=True)
class Atlas:
    uvs: Array  # (T, 3, 2) float32
    size: tuple[int, int]


def pack_triangles(corners: Array, largest_side: int) -> tuple[Atlas, float]:
    """An atlas for triangles (T, 3, 3) that are measured in texels.

    Also returns the scale, at most 1, by which they had to shrink to fit in `largest_side`.
    """
    scale = 1.0
    while True:
        atlas = _pack(corners * scale)
        excess = max(atlas.size) / largest_side
        if excess <= 1 or scale < 1e-3:
            return atlas, scale
        scale /= 1.05 * excess


def _pack(corners: Array) -> Atlas:
    """Lay each triangle on its longest edge, and fill shelves with them from tallest to
    shortest.
    """
    rows = np.arange(len(corners))[:, None]
    edges = lengths(np.roll(corners, -1, axis=1) - corners)
    order = (edges.argmax(axis=1)[:, None] + np.arange(3)) % 3
    start, end, apex = corners[rows, order].transpose(1, 0, 2)
    base = edges.max(axis=1)
    along = np.einsum("ti,ti->t", apex - start, end - start) / base
    # With the apex over a column of centres, every point has a covered texel in bilinear reach.
    left, right = np.maximum(np.rint(along), 1), np.maximum(np.rint(base - along), 1)
    height = np.maximum(2 * lengths(area_vectors(corners)) / base, 1)
    local = np.zeros((len(corners), 3, 2))
    local[:, 1, 0], local[:, 2, 0], local[:, 2, 1] = left + right, left, height

    widths, heights = (
        (left + right + _GAP).astype(np.int64),
        np.ceil(height).astype(np.int64) + _GAP,
    )
    width = max(math.isqrt(int(widths @ heights)) + 1, int(widths.max()))
    tallest_first = np.argsort(-heights, kind="stable")
    starts = offsets(widths[tallest_first])
    origins, top = np.empty((len(corners), 2)), 1
    for first, stop in batches(starts, width):
        shelf = tallest_first[first:stop]
        origins[shelf, 0], origins[shelf, 1] = starts[first:stop] - starts[first], top
        top += int(heights[shelf[0]])
    uvs = np.empty((len(corners), 3, 2), np.float32)
    uvs[rows, order] = (local + origins[:, None] + (1.5, _BASE)) / (width + 1, top)
    return Atlas(uvs, (width + 1, top))
