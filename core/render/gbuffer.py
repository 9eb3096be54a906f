"""Rasterizing a scene into the points that a lookup reads, one depth peel at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.render.raster import NO_TRIANGLE, interpolate_pixels, rasterize
from ...kernels.texture import records as at
from ...kernels.texture.lookup import Queries
from ..baked.texture_set import TextureSet
from ..material.own import SurfacePoints
from ..model.arrays import Array, lengths, offsets, run_starts, transform_normals, transform_points
from ..model.camera import Camera
from ..model.scene import Instance
from ..voxel.meshes import parts_of

NOT_BAKED = -1
BARYCENTRIC_CORNERS = np.array(
    [(0.0, 0, 0), (1, 0, 0), (0, 1, 0)]
)  # interpolated, they give u and v
_STRIP = 4
_PEEL = 1e-11  # in depth; it keeps a shared edge from being found twice


@dataclass(frozen=True)
class DepthPeel:
    """The nearest surface at each pixel that lies behind the peels before it."""

    pixels: Array  # (N,) indices into the picture, bottom row first
    triangles: Array  # (N,) indices into `visible`
    visible: Array  # the view's triangles that show
    depths: Array  # (N,), from -1 to 1


def blank_queries(objects: Array, parts: Array) -> Queries:
    """Queries for `interpolate_pixels` to fill."""
    positions, normals, dx, dy = np.empty((4, len(objects), 3), np.float32)
    lods = np.zeros(len(objects), np.float32)
    return Queries(
        objects.astype(np.int32), parts.astype(np.int32), positions, normals, dx, dy, lods
    )


def footprints(points: Queries) -> Array:
    """Half the width (N,) of each pixel on its surface."""
    return 0.5 * np.sqrt(lengths(np.cross(points.dx, points.dy)))


class View:
    """Some instances as a camera sees them."""

    def __init__(
        self, instances: Sequence[Instance], camera: Camera, size: tuple[int, int]
    ) -> None:
        self._instances, self.camera, self._size = instances, camera, size
        width, height = size
        to_pixels = np.diag([width / 2, height / 2, 1, 1])
        to_pixels[:2, 3] = (width - 1) / 2, (height - 1) / 2
        matrix = to_pixels @ camera.world_to_clip
        corners = np.concatenate([np.empty((0, 3, 3)), *(i.world_corners() for i in instances)])
        self._clip = (corners.reshape(-1, 3) @ matrix[:, :3].T + matrix[:, 3]).reshape(-1, 3, 4)
        self._starts = offsets(np.array([len(i.posed.usable) for i in instances], np.int64))
        self._floor = np.full((height, width), -1.0)
        # Lookups share more work along narrow strips than along whole rows.
        strips = np.arange(-(-height // _STRIP) * _STRIP * width).reshape(-1, _STRIP, width)
        strips[:, :, 1::2] = strips[:, ::-1, 1::2].copy()
        order = strips.transpose(0, 2, 1).ravel()
        self._order = order[order < width * height]

    def next_peel(self, wanted: Array | None = None) -> DepthPeel:
        """The next depth peel, at the pixels where `wanted` (width × height,) is true."""
        depths = np.ones_like(self._floor)
        if wanted is not None:
            depths[~wanted.reshape(depths.shape)] = -1
        found = np.full(depths.shape, NO_TRIANGLE, np.int32)
        rasterize(self._clip, self._floor, depths, found)
        self._floor = depths + _PEEL
        pixels = self._order[found.ravel()[self._order] != NO_TRIANGLE]
        triangles = found.ravel()[pixels]
        shown = np.zeros(len(self._clip), bool)
        shown[triangles] = True
        ranks = np.cumsum(shown) - 1
        return DepthPeel(pixels, ranks[triangles], np.flatnonzero(shown), depths.ravel()[pixels])

    def backs(self, peel: DepthPeel) -> Array:
        """Which of a peel's pixels show the back of a face."""
        matrices = np.array([instance.matrix[:3, :3] for instance in self._instances])
        owners = np.searchsorted(self._starts, peel.visible, "right") - 1
        winding = np.linalg.det(self._clip[peel.visible][..., [0, 1, 3]])
        return (winding * np.linalg.det(matrices)[owners] < 0)[peel.triangles]

    def is_outside_a_room(self) -> bool:
        """Whether most of the picture is the backs of walls and ceilings, before fronts."""
        floor, outer, inner = self._floor, self.next_peel(), self.next_peel()
        self._floor = floor
        upward = np.abs(self.in_world(outer).normals[:, 2])
        walls = self.backs(outer) & ((upward < 0.05) | (upward > 0.95))  # a scan may be inside out
        return bool(min(walls.sum(), (~self.backs(inner)).sum()) > len(walls) / 2)

    @property
    def has_filters(self) -> bool:
        """Whether any instance tints what is behind it, or cuts it out."""
        return any(each.is_holdout or each.surface.tinting for each in self._instances)

    @property
    def has_sheen(self) -> bool:
        return any(each.surface.sheen for each in self._instances)

    def in_world(self, peel: DepthPeel) -> Queries:
        """A peel's points in world space, with normals that face the camera."""
        return self._queries(peel, None)

    def in_grids(self, peel: DepthPeel, textures: TextureSet) -> Queries:
        """A peel's points in the grids of their objects, or with the object NOT_BAKED."""
        return self._queries(peel, textures)

    def on_surfaces(
        self, peel: DepthPeel
    ) -> Iterator[tuple[Instance, Array, SurfacePoints, Array]]:
        """Each instance in a peel, the indices of its pixels there, and their points on it.

        Last comes each of its triangles' area (T,) in pixels, were all of it as near as it gets.
        """
        owners = np.searchsorted(self._starts, peel.visible, "right") - 1
        corners = np.tile(BARYCENTRIC_CORNERS, (len(owners), 1, 1))
        found, sides = blank_queries(peel.triangles, peel.triangles), np.zeros(len(owners))
        interpolate_pixels(
            self._clip[peel.visible],
            corners,
            corners,
            sides,
            peel.pixels,
            self._size[0],
            peel.triangles,
            found,
        )
        areas = 0.5 / np.maximum(np.abs(np.cross(found.dx, found.dy)[:, 2]), 1e-30)
        order = np.argsort(owners[peel.triangles], kind="stable")
        for own in (
            np.split(order, run_starts(owners[peel.triangles[order]])[1:-1]) if len(order) else ()
        ):
            index = owners[peel.triangles[own[0]]]
            instance = self._instances[index]
            triangles = instance.posed.usable[
                peel.visible[peel.triangles[own]] - self._starts[index]
            ]
            largest = np.full(len(instance.surface.triangles), 1e-9)
            np.maximum.at(largest, triangles, areas[own])
            points = SurfacePoints(triangles.astype(np.int32), found.positions[own, :2].copy())
            yield instance, own, points, largest

    def _queries(self, peel: DepthPeel, textures: TextureSet | None) -> Queries:
        count = len(peel.visible)
        positions, normals = np.zeros((2, count, 3, 3))
        objects, parts = np.full((2, count), NOT_BAKED, np.int32)
        two_sided = np.zeros(count)
        owners = np.searchsorted(self._starts, peel.visible, "right") - 1
        runs = run_starts(owners)
        for own in map(slice, runs, runs[1:]):
            instance = self._instances[owners[own.start]]
            shown = instance.posed.usable[peel.visible[own] - self._starts[owners[own.start]]]
            surface, matrix, flips = instance.posed, instance.matrix, True
            if textures is not None:
                index = textures.object_indices.get(instance.name)
                if index is None:
                    continue
                surface, matrix = instance.surface, textures.to_grid[index]
                flips = textures.records.objects[index, at.OBJECT_DOUBLE_SIDED]
                objects[own] = index
                parts[own] = parts_of(instance, textures.baked_objects[index].split)[shown]
            positions[own] = transform_points(matrix, surface.vertices[surface.triangles[shown]])
            normals[own] = transform_normals(matrix, surface.normals[shown])
            two_sided[own] = -np.sign(np.linalg.det(instance.matrix)) * flips
        queries = blank_queries(objects[peel.triangles], parts[peel.triangles])
        interpolate_pixels(
            self._clip[peel.visible],
            positions,
            normals,
            two_sided,
            peel.pixels,
            self._size[0],
            peel.triangles,
            queries,
        )
        return queries
