"""Unwrapping triangles with xatlas, and telling whether a mesh's own UVs can hold a bake."""

import math
from collections.abc import Sequence

import numpy as np

from ..model.arrays import Array, area_vectors, lengths, row_keys, unit
from ..model.errors import DagTexError
from ..model.progress import log
from ..system.libraries import library
from ..texture.atlas import Atlas, pack_triangles
from .uv_image import covered_texels

_BLOCK_TRIANGLES = 2048  # xatlas's time grows with the square of a chart's; fewer make more seams
_PADDING = 2  # texels, besides the one for bilinear filtering; more keeps mip levels apart
_FILL = 0.55  # of an atlas, at the least
_TRIAL_SIDE = 512
_MOST_OVERLAP, _MOST_STARVED = 0.03, 0.05  # shares of a mesh's area
_STARVED = 1 / 6  # of the mean texels for each area


def in_blocks(centres: Array) -> list[Array]:
    """Triangles' numbers, halved across the longest side until each part has few enough."""
    if len(centres) <= _BLOCK_TRIANGLES:
        return [np.arange(len(centres))]
    order = np.argsort(centres[:, np.ptp(centres, axis=0).argmax()], kind="stable")
    return [half[own] for half in np.array_split(order, 2) for own in in_blocks(centres[half])]


def _welded(corners: Array, normals: Array) -> tuple[Array, Array, Array]:
    """Vertices, triangles and normals for xatlas.

    Corners are joined where they lie and face alike, so a sheet's two sides stay apart.
    """
    facing = np.rint(normals * 8) + 0.0
    keys = row_keys(np.dstack((corners, facing)).reshape(-1, 6).astype(np.float32))
    _, firsts, indices = np.unique(keys, return_index=True, return_inverse=True)
    vertices, normals = (
        e.reshape(-1, 3)[firsts].astype(np.float32) for e in (corners, unit(facing))
    )
    return vertices, indices.reshape(-1, 3).astype(np.uint32), normals


def packed_charts(
    blocks: Sequence[tuple[Array, Array]], side: int, padding: int
) -> tuple[list[Array], tuple[int, int]]:
    """The UVs (T, 3, 2) of each block's corners and normals, and the size of their atlas.

    That is about `side` wide, or if that is 0, a texel is 1 wide among the corners.
    """
    xatlas = library("xatlas")
    atlas, packing = xatlas.Atlas(), xatlas.PackOptions()
    for block in blocks:
        atlas.add_mesh(*_welded(*block))
    packing.resolution, packing.padding, packing.blockAlign = side, padding, False
    packing.texels_per_unit = 0 if side else 1
    atlas.generate(xatlas.ChartOptions(), packing)
    meshes = map(atlas.get_mesh, range(len(blocks)))
    return [uvs[triangles].astype(float) for _, triangles, uvs in meshes], (
        atlas.width,
        atlas.height,
    )


def unwrapped(corners: Array, normals: Array, largest_side: int) -> Atlas:
    """For triangles that are measured in texels. They shrink if they must, to fit."""
    area = lengths(area_vectors(corners)).sum()
    widest = max(math.sqrt(area / _FILL), float(np.ptp(corners.reshape(-1, 3), axis=0).max()))
    corners = (corners - corners[0, 0]) * min(largest_side / widest, 1)
    try:
        library("xatlas")
    except DagTexError as error:
        log.warning(f"each triangle gets a rectangle of its own, since {error}")
        return pack_triangles(corners, largest_side)[0]
    blocks, uvs = in_blocks(corners.mean(axis=1)), np.empty((len(corners), 3, 2), np.float32)
    charted, size = packed_charts([(corners[e], normals[e]) for e in blocks], 0, _PADDING)
    uvs[np.concatenate(blocks)] = np.concatenate(charted)
    return Atlas(uvs, (max(size[0], 1), max(size[1], 1)))


def own_atlas(uvs: Array, corners: Array, largest_side: int) -> Atlas | None:
    """Over a mesh's own `uvs`, unless they repeat, overlap or starve a part of it of texels."""
    if not (np.isfinite(uvs).all() and uvs.min() > -1e-3 and uvs.max() < 1 + 1e-3):
        return None
    areas, flat = (
        lengths(area_vectors(e)) for e in (corners, np.pad(uvs, ((0, 0), (0, 0), (0, 1))))
    )
    covered = len(covered_texels(uvs, (_TRIAL_SIDE,) * 2, corners, corners)[0]) / _TRIAL_SIDE**2
    is_starved = flat * areas.sum() < _STARVED * flat.sum() * areas
    if (
        covered <= (1 - _MOST_OVERLAP) * flat.sum()
        or areas @ is_starved > _MOST_STARVED * areas.sum()
    ):
        return None
    side = int(np.clip(math.sqrt(areas.sum() / flat.sum()), 16, largest_side))
    return Atlas(uvs, (side, side))
