"""How a surface's triangles join.

Importers split vertices at UV seams, so vertices at the same position count as one.
"""

import numpy as np

from ...kernels.voxel.parts import label_loose_parts
from .arrays import Array, area_vectors, row_keys, unit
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


def _edges(triangles: Array) -> tuple[Array, Array]:
    """For each side of each triangle, its edge's number and which way it runs along it, as ±1."""
    start = triangles.astype(np.int64)
    end = np.roll(start, 1, axis=1)
    keys = np.minimum(start, end) << 32 | np.maximum(start, end)
    return np.unique(keys.ravel(), return_inverse=True)[1], np.sign(end - start).ravel()


def has_flipped_faces(surface: Surface) -> bool:
    """Whether the two faces on any edge disagree on which side is the front."""
    edges, ways = _edges(surface.triangles)
    return bool(((np.bincount(edges) == 2) & (np.abs(np.bincount(edges, ways)) == 2)).any())


def closed_solids(surface: Surface, opaque: Array) -> Array:
    """Whether each triangle is in a loose part that is closed, opaque and not inside out."""
    parts = _parts(welded := _welded(surface), len(surface.vertices))
    edges, ways = _edges(welded)
    unmatched = np.bincount(edges, ways)[edges].reshape(-1, 3).any(axis=1)
    a, b, c = np.nan_to_num(surface.vertices[surface.triangles]).astype(float).transpose(1, 0, 2)
    volumes = np.bincount(parts, np.einsum("ti,ti->t", a, np.cross(b, c)))
    return ((np.bincount(parts, unmatched | ~opaque) == 0) & (volumes > 0))[parts]


def rims(surface: Surface, least_cosine: float) -> tuple[Array, Array]:
    """Where a smooth stretch of the surface ends, as bool (usable triangles, 3) for their sides.

    Side k runs from corner k − 1 to corner k. The second array has those that no other face shares.
    """
    edges, _ = _edges(_welded(surface)[surface.usable])
    corners = surface.vertices[surface.triangles[surface.usable]].astype(float)
    normals, counts = unit(area_vectors(corners)).repeat(3, axis=0), np.bincount(edges)[edges]
    sums = np.column_stack([np.bincount(edges, column) for column in normals.T])[edges]
    cosines = np.einsum("ni,ni->n", sums - normals, normals)
    return (np.abs(cosines) < least_cosine).reshape(-1, 3), (counts == 1).reshape(-1, 3)
