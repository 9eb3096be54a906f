"""How a surface's triangles join.

Importers split vertices at UV seams, so vertices at the same position count as one.
"""

import numpy as np

from ...kernels.voxel.parts import label_loose_parts
from .arrays import Array, row_keys
from .scene import Surface


def _welded(surface: Surface) -> Array:
    positions = row_keys(surface.vertices + np.float32(0))
    return np.unique(positions, return_inverse=True)[1][surface.triangles]


def loose_parts(surface: Surface) -> Array:
    """Each triangle's part, int32, numbered in the order of the parts' first triangles."""
    return _parts(_welded(surface), len(surface.vertices))


def _parts(triangles: Array, vertex_count: int) -> Array:
    labels = np.zeros(len(triangles), np.int32)
    label_loose_parts(triangles, np.arange(vertex_count), labels)
    _, firsts, parts = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts)).astype(np.int32)[parts]


def closed_solids(surface: Surface, opaque: Array) -> Array:
    """Whether each triangle is in a loose part that is closed, opaque and not inside out."""
    start = _welded(surface).astype(np.int64)
    parts, end = _parts(start, len(surface.vertices)), np.roll(start, 1, axis=1)
    keys = np.minimum(start, end) << 32 | np.maximum(start, end)
    edges = np.unique(keys.ravel(), return_inverse=True)[1]
    unmatched = np.bincount(edges, np.sign(end - start).ravel())[edges].reshape(-1, 3).any(axis=1)
    a, b, c = np.nan_to_num(surface.vertices[surface.triangles]).astype(float).transpose(1, 0, 2)
    volumes = np.bincount(parts, np.einsum("ti,ti->t", a, np.cross(b, c)))
    return ((np.bincount(parts, unmatched | ~opaque) == 0) & (volumes > 0))[parts]
