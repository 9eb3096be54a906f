"""Cameras, in OpenGL's conventions. Shadow maps place their views with the same functions."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, unit


@dataclass(frozen=True)
class Camera:
    to_world: Array  # (4, 4); it looks along -z
    projection: Array  # (4, 4), camera to OpenGL clip space

    @property
    def world_to_clip(self) -> Array:
        return self.projection @ np.linalg.inv(self.to_world)

    @property
    def eye(self) -> Array:
        """(4,): its position and 1, or if it is orthographic the direction toward it and 0."""
        return self.to_world[:, 3 if self.projection[3, 2] else 2]

    def toward_eye(self, points: Array) -> Array:
        return self.eye[:3] - self.eye[3] * points


def look_along(direction: Array, position: Array) -> Array:
    """The matrix (4, 4) to the world of a camera or light that looks along `direction`, upright."""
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
