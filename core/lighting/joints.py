"""Finding the pieces of a kit that go on in each other, such as the tiles of one floor.

Two pieces are joined if each one's surface begins where the other's ends. A poster on a wall is
not, since the wall does not end there. Nor is a crate, whose underside faces the other way.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...kernels.voxel.parts import label_loose_parts
from ..model.arrays import (
    Array,
    area_vectors,
    lengths,
    ranges,
    run_starts,
    stacked,
    transform_normals,
    transform_points,
    unit,
)
from ..model.extent import Extent
from ..model.scene import Instance, Surface
from ..model.topology import rims
from ..rays.bvh import bvh_of, cast_rays

_SMOOTH = 0.85  # the cosine between two faces that light should cross without a step
_GAPS = 0.3, 2.5  # in finest cells: how far past a rim the next piece is sought, as past a bevel
_STEP = 0.25  # in finest cells: by how much two pieces may be out of line
_SPACING, _SHORTEST = 1 / 4, 1 / 16  # in rooms: of the points on a rim, and of a joint
_MOST_POINTS = 16  # on one edge


class _Border(NamedTuple):
    """The triangles that have a corner on a rim."""

    corners: Array  # (T, 3, 3)
    normals: Array  # (T, 3)
    is_rim: Array  # (T, 3), as `rims` has them
    is_open: Array
    pieces: Array  # (T,)


def _border(surface: Surface) -> _Border:
    (is_rim, is_open), triangles = rims(surface, _SMOOTH), surface.triangles[surface.usable]
    own = np.isin(triangles, triangles[is_rim]).any(axis=1)
    corners = surface.vertices[triangles[own]].astype(float)
    normals = unit(area_vectors(corners))
    return _Border(corners, normals, is_rim[own], is_open[own], np.zeros(len(corners), np.int64))


def _placed(border: _Border, matrix: Array, number: int) -> _Border:
    return border._replace(
        corners=transform_points(matrix, border.corners),
        normals=transform_normals(matrix, border.normals),
        pieces=border.pieces + number,
    )


def _continued(border: _Border, extent: Extent) -> Array:
    """Pairs (E, 2) of pieces, of which the first ends and the second goes on."""
    triangles, sides = np.nonzero(border.is_rim)
    starts, ends, apexes = (border.corners[triangles, sides - back] for back in (1, 0, 2))
    spans, outward = (
        lengths(ends - starts),
        unit(np.cross(ends - starts, border.normals[triangles])),
    )
    outward *= np.sign(np.einsum("ni,ni->n", outward, starts - apexes))[:, None]
    counts = np.ceil(spans / (_SPACING * extent.room)).clip(1, _MOST_POINTS).astype(np.int64)
    edges = np.arange(len(counts)).repeat(counts)
    shares = (ranges(0 * counts, counts) + 0.5) / counts[edges]
    points = starts[edges] + shares[:, None] * (ends - starts)[edges]
    own, step = triangles[edges], _STEP * extent.finest * border.normals[triangles[edges]]
    bvh, found = bvh_of(border.corners, np.arange(len(border.corners))), []
    for gap in _GAPS:
        above = points + gap * extent.finest * outward[edges] + step
        distances, hits = cast_rays(bvh, above, -step)
        cosines = np.einsum("ni,ni->n", border.normals[own], border.normals[hits])
        # A single sheet may be wound either way.
        cosines = np.where(border.is_open[triangles, sides][edges], np.abs(cosines), cosines)
        goes_on = (distances < 2) & (cosines > _SMOOTH)
        keys = border.pieces[own[goes_on]] << 32 | border.pieces[hits[goes_on]]
        keys, joints = np.unique(keys, return_inverse=True)
        lengths_in_all = np.bincount(joints, (spans / counts)[edges[goes_on]])
        found.append(keys[lengths_in_all > _SHORTEST * extent.room])
    return np.column_stack(np.divmod(np.unique(np.concatenate(found)), 1 << 32))


def joined_pieces(instances: Sequence[Instance], extent: Extent) -> list[list[Instance]]:
    """All of `instances`, in sets that are joined. Those of one set are lit by the same lamps."""
    border_of = cache(_border)
    borders = [
        _placed(border_of(each.surface), each.matrix, number)
        for number, each in enumerate(instances)
        if each.posed is each.surface and len(instances) > 1
    ]
    if not any(each.is_rim.any() for each in borders):
        return [[each] for each in instances]
    pairs = _continued(stacked(borders), extent)
    linking = {each.unlit_by: number for number, each in enumerate(instances)}
    is_alike = np.equal(*np.array([linking[each.unlit_by] for each in instances])[pairs.T])
    is_mutual = np.isin(pairs[:, 0] << 32 | pairs[:, 1], pairs[:, 1] << 32 | pairs[:, 0])
    # As triangles over the pieces, with one more for each piece alone, they make loose parts.
    every = np.arange(len(instances))
    links = np.vstack((every[:, None].repeat(3, axis=1), pairs[is_alike & is_mutual][:, (0, 1, 1)]))
    labels = np.zeros(len(links), np.int32)
    label_loose_parts(links, every.copy(), labels)
    order = np.argsort(labels[every], kind="stable")
    sets = sorted(np.split(order, run_starts(labels[order])[1:-1]), key=min)
    return [[instances[number] for number in each] for each in sets]
