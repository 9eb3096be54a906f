"""Finding the points that a lookup reads by tracing rays through the DAG itself, with no mesh."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...kernels.render.trace import MISS, Rays
from ...kernels.texture import records as at
from ...kernels.texture.lookup import Queries
from ..baked.texture_set import TextureSet
from ..lookup import Backend, choose_backend
from ..model.arrays import Array, as_square, bounds, box_corners, lengths, transform_points
from ..model.camera import Camera
from ..store.cells import finest_cells
from .camera import pixel_rays

_COARSE_LEVELS = 5
_MOST_FRAMED = 300_000
_PAST_A_SURFACE = 3.0  # cells; the next peel starts this far behind a hit


@dataclass(frozen=True)
class TracedPeel:
    pixels: Array
    depths: Array
    queries: Queries


class VoxelScene:
    """Some objects of a bake, by their indices, each with a matrix from its space to the world."""

    def __init__(self, textures: TextureSet, matrices: Mapping[int, Array]) -> None:
        self.textures, self.to_world = textures, {}
        shown: dict[int, Array] = {}
        self._coarse: dict[int, tuple[Array, Array]] = {}
        for index, matrix in matrices.items():
            to_world = as_square(matrix) @ np.linalg.inv(as_square(textures.to_grid[index]))
            # Objects that share a grid and its values each show all of it.
            pages = textures.records.objects[index, at.OBJECT_FIRST_PAGE + 1]
            if pages not in shown or not np.allclose(shown[pages], to_world):
                self.to_world[index] = shown[pages] = to_world

    def coarse(self, index: int) -> tuple[Array, Array]:
        """The centres of an object's large cells, and the corners of the box that holds them."""
        records = self.textures.records
        mesh, height = records.objects[index, [at.OBJECT_FIRST_ROOT, at.OBJECT_HEIGHT]].tolist()
        if mesh not in self._coarse:
            level = max(height - _COARSE_LEVELS, 0)
            _, *columns = zip(*finest_cells(records, index, level), strict=True)
            centres, widths = map(np.concatenate, columns)
            low, high = bounds(
                np.stack((centres - widths[:, None] / 2, centres + widths[:, None] / 2))
            )
            self._coarse[mesh] = centres, box_corners(low, high)
        return self._coarse[mesh]

    def points(self) -> Array:
        """Enough world points (N, 3) to frame the objects, less a ground that dwarfs the rest."""
        share = _MOST_FRAMED // len(self.to_world) + 1
        clouds = []
        for index, matrix in self.to_world.items():
            centres = self.coarse(index)[0]
            clouds.append(transform_points(matrix, centres[:: len(centres) // share + 1]))
        sides = np.array([np.ptp(cloud, axis=0) for cloud in clouds])
        widest = int(sides.max(axis=1).argmax())
        if len(clouds) > 1 and sides[widest].min() < 0.1 * sides[widest].max():
            rest = np.concatenate(clouds[:widest] + clouds[widest + 1 :])
            if 0 < 4 * np.ptp(rest, axis=0).max() < sides[widest].max():
                return rest
        return np.concatenate(clouds)


class TracedView:
    """A voxel scene as a camera sees it.

    Rays are moved into each grid in float64, so that a survey far from the origin stays exact.
    """

    def __init__(self, scene: VoxelScene, camera: Camera, size: tuple[int, int], backend: Backend):
        self._scene, self._size, self._backend = scene, size, choose_backend(backend)
        self.textures, self._world_to_clip = scene.textures, camera.world_to_clip
        self._origins, rays = pixel_rays(camera, size, np.ones(size[0] * size[1]))
        self._far = lengths(rays)
        self._directions, self._starts = rays / self._far[:, None], np.zeros(len(rays))
        # A pixel's width where a ray starts, and its growth with each unit of distance.
        lens = camera.projection
        widths = np.array([-lens[3, 2], lens[3, 3]]) * 2 / (lens[1, 1] * size[1])
        near = (lens[2, 3] + lens[3, 3]) / (lens[2, 2] + lens[3, 2])
        self._spread, self._width = widths[0], widths[0] * near + widths[1]

    def _covered(self, corners: Array) -> Array:
        """The pixels in the rectangle around a box."""
        clip = corners @ self._world_to_clip[:, :3].T + self._world_to_clip[:, 3]
        low, high = np.zeros(2), np.array(self._size, float)
        if (clip[:, 3] > 0).all():
            places = ((clip[:, :2] / clip[:, 3:] + 1) / 2 * high).clip(low, high)
            low, high = np.floor(places.min(axis=0)), np.ceil(places.max(axis=0))
        columns, rows = map(np.arange, low.astype(int), high.astype(int))
        return (rows[:, None] * self._size[0] + columns).ravel()

    def next_peel(self, wanted: Array) -> TracedPeel:
        """The nearest voxels behind those of the last call, at the `wanted` pixels."""
        textures, count = self.textures, len(wanted)
        nearest, behind = self._far.copy(), np.full(count, np.inf)
        objects, roots = np.full((2, count), -1, np.int32)
        positions, dx = np.zeros((2, count, 3), np.float32)
        for index, to_world in self._scene.to_world.items():
            corners = self._scene.coarse(index)[1]
            pixels = self._covered(transform_points(to_world, corners))
            pixels = pixels[wanted[pixels] & (self._starts[pixels] < nearest[pixels])]
            to_grid = np.linalg.inv(to_world)
            origins = transform_points(to_grid, self._origins[pixels])
            directions = self._directions[pixels] @ to_grid[:3, :3].T
            scale = lengths(directions)
            directions /= scale[:, None]
            # Each ray starts near the box, so that 32 bits are enough.
            centre, radius = corners.mean(axis=0), lengths(corners[-1] - corners[0]) / 2
            start = np.einsum("ni,ni->n", centre - origins, directions) - radius
            start = np.maximum(start, self._starts[pixels] * scale)
            origins += directions * start[:, None]
            widths = self._width * scale + self._spread * start
            cones = np.column_stack((widths, np.full(len(pixels), self._spread)))
            rays = Rays(*(array.astype(np.float32) for array in (origins, directions, cones)))
            away, root = self._backend.trace(textures.words, index, rays).T
            won = np.flatnonzero((away < MISS / 2) & ((start + away) / scale < nearest[pixels]))
            away, hit = away[won], pixels[won]
            nearest[hit] = (start[won] + away) / scale[won]
            dx[hit, 0] = widths[won] + away * self._spread
            behind[hit] = nearest[hit] + _PAST_A_SURFACE * np.maximum(dx[hit, 0], 1) / scale[won]
            positions[hit] = origins[won] + directions[won] * away[:, None]
            objects[hit] = index
            roots[hit] = root[won] + textures.records.objects[index, at.OBJECT_FIRST_ROOT]
        self._starts, hit = behind, np.flatnonzero(objects >= 0)
        table = textures.records.roots.astype(np.uint32)
        axes = table[:, at.ROOT_AXIS :].view(np.float32)
        parts = table[:, at.ROOT_PART].view(np.int32)
        found = objects[hit], parts[roots[hit]], positions[hit], axes[roots[hit]], dx[hit]
        queries = Queries(*found, np.zeros_like(dx[hit]), np.zeros(len(hit), np.float32))
        points = self._origins[hit] + self._directions[hit] * nearest[hit, None]
        depths, w = (points @ self._world_to_clip[2:, :3].T + self._world_to_clip[2:, 3]).T
        return TracedPeel(hit, depths / w, queries)
