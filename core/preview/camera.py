"""A camera for scenes that have none."""

import math

import numpy as np

from ..arrays import Array, bounds, unit
from ..scene import Camera

_TOWARD_CAMERA = unit(np.array([0.5, -1.0, 0.45]))
_HALF_HEIGHT = math.tan(math.radians(16))


def look_along(direction: Array, position: Array) -> Array:
    """The (4, 4) placement of a camera or light that looks along `direction`, upright."""
    back = -unit(direction)
    right = unit(np.cross((0, 0, 1) if abs(back[2]) < 0.999 else (0, 1, 0), back))
    matrix = np.eye(4)
    matrix[:3] = np.column_stack((right, np.cross(back, right), back, position))
    return matrix


def perspective(half_width: float, half_height: float, near: float, far: float) -> Array:
    """An OpenGL projection; the half sizes are those of the picture one unit away."""
    matrix = np.diag([1 / half_width, 1 / half_height, (far + near) / (near - far), 0])
    matrix[2, 3], matrix[3, 2] = 2 * far * near / (near - far), -1
    return matrix


def framing_camera(points: Array, size: tuple[int, int]) -> Camera:
    """A three-quarter view that fits `points` (N, 3), less a ground plane that dwarfs the rest."""
    low, high = bounds(points)
    far = 4 * float(np.linalg.norm(high - low))
    inner_low, inner_high = np.quantile(points, (0.01, 0.99), axis=0)
    if 0 < 4 * (inner_high - inner_low).max() < (high - low).max():
        points = points[((points >= inner_low) & (points <= inner_high)).all(axis=1)]
    placement = look_along(-_TOWARD_CAMERA, np.zeros(3))
    local = points @ placement[:3, :3]
    centre = np.mean(bounds(local), axis=0)
    local -= centre
    halves = np.array([_HALF_HEIGHT * size[0] / size[1], _HALF_HEIGHT])
    distance = float((1.12 * np.abs(local[:, :2]) / halves + local[:, 2:]).max())
    distance = max(distance, 1.1 * float(local[:, 2].max()))
    placement[:3, 3] = placement[:3, :3] @ (centre + (0, 0, distance))
    return Camera(placement, perspective(halves[0], halves[1], distance / 100, distance + far))
