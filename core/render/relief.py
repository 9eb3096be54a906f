"""Shading from the depth buffer alone, so that the shape of a bake without light shows."""

import numpy as np

from ..model.arrays import Array, lengths, unit
from ..model.camera import Camera
from .camera import pixel_rays

_TOWARD_LIGHT = unit(np.array([-0.3, 0.55, 0.8]))  # in the camera's space
_AMBIENT = 0.3
_REACH = 2  # pixels, which evens out the steps of voxels


def _tangents(points: Array, axis: int) -> Array:
    """The shorter of the steps to either side, as the longer may cross an outline."""
    ahead = np.roll(points, -_REACH, axis) - points
    behind = points - np.roll(points, _REACH, axis)
    return np.where((lengths(ahead) < lengths(behind))[..., None], ahead, behind)


def relief(depths: Array, camera: Camera, size: tuple[int, int]) -> Array:
    """A factor (N, 1) for each pixel's colour."""
    near, rays = pixel_rays(Camera(np.eye(4), camera.projection), size, depths)
    points = (near + rays).reshape(size[1], size[0], 3)
    normals = unit(np.cross(_tangents(points, 1), _tangents(points, 0))).reshape(-1, 3)
    lit = _AMBIENT + (1 - _AMBIENT) * (normals @ _TOWARD_LIGHT).clip(0)
    return np.where((depths < 1) & normals.any(axis=1), lit, 1).astype(np.float32)[:, None]
