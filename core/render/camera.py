"""Choosing a camera for a scene that has none, and the rays through a camera's pixels."""

import math

import numpy as np

from ..model.arrays import Array, bounds, transform_points, unit
from ..model.camera import Camera, look_along, perspective

_TOWARD_CAMERA = unit(np.array([0.5, -1.0, 0.45]))
_HALF_HEIGHT = math.tan(math.radians(16))


def framing_camera(points: Array, size: tuple[int, int], turn: float = 0.0) -> Camera:
    """A three-quarter view that fits `points` (N, 3), less a ground plane that dwarfs the rest."""
    low, high = bounds(points)
    far = 4 * float(np.linalg.norm(high - low)) or 1.0
    inner_low, inner_high = np.quantile(points, (0.01, 0.99), axis=0)
    if 0 < 4 * (inner_high - inner_low).max() < (high - low).max():
        points = points[((points >= inner_low) & (points <= inner_high)).all(axis=1)]
    x, y, z = _TOWARD_CAMERA
    around = complex(x, y) * np.exp(1j * turn)
    to_world = look_along(-np.array([around.real, around.imag, z]), np.zeros(3))
    local = points @ to_world[:3, :3]
    centre = np.mean(bounds(local), axis=0)
    local -= centre
    halves = np.array([_HALF_HEIGHT * size[0] / size[1], _HALF_HEIGHT])
    distance = float((1.12 * np.abs(local[:, :2]) / halves + local[:, 2:]).max())
    distance = max(distance, 1.1 * float(local[:, 2].max())) or 1.0
    to_world[:3, 3] = to_world[:3, :3] @ (centre + (0, 0, distance))
    return Camera(to_world, perspective(halves[0], halves[1], distance / 100, distance + far))


def sensor_camera(points: Array, size: tuple[int, int]) -> Camera | None:
    """The view of a depth camera at the origin, if `points` fill such a field of view."""
    for ahead in (1, -1):  # with y down, as OpenCV has it, or with y up, as OpenGL has
        depths = points[:, 2:] * ahead
        if depths.min() > 0:
            low, high = bounds(points / depths)
            slopes = np.stack((-low[:2], high[:2]))
            if slopes.min() > 0.15 and slopes.max() < 1.2:
                halves = (slopes.max(axis=0) / size).max() * np.array(size)
                lens = perspective(halves[0], halves[1], depths.min() / 10, depths.max() * 2)
                return Camera(np.diag([1.0, -ahead, -ahead, 1]), lens)
    return None


def pixel_rays(camera: Camera, size: tuple[int, int], depths: Array) -> tuple[Array, Array]:
    """Each pixel's world point on the near plane, and the vector from there to its depth.

    Both are (width × height, 3), bottom row first. `depths` run from -1 to 1.
    """
    width, height = size
    y, x = np.indices((height, width)).reshape(2, -1) + 0.5
    from_clip = np.linalg.inv(camera.projection)

    def at_depth(z: Array) -> Array:
        clip = np.column_stack((2 * x / width - 1, 2 * y / height - 1, z, np.ones_like(x)))
        points = clip @ from_clip.T
        return points[:, :3] / points[:, 3:]

    near = at_depth(-np.ones_like(x))
    rays = (at_depth(depths) - near) @ camera.to_world[:3, :3].T
    return transform_points(camera.to_world, near), rays
