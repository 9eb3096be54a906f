"""How large a scene is where it has detail. A ground plane may be far larger than the rest."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, area_vectors, bounds, lengths
from .scene import Scene


def without_ground(corners: Array) -> Array:
    """Triangles (T, 3, 3) less those in one plane that has most of their area, if any are left."""
    oriented = area_vectors(corners)
    areas = lengths(oriented)
    largest = int(areas.argmax())
    normal, reach = oriented[largest] / areas[largest], np.ptp(corners[largest], axis=0).max()
    in_plane = np.abs((corners - corners[largest, 0]) @ normal).max(axis=1) < 1e-6 * reach
    is_ground = areas[in_plane].sum() > 0.5 * areas.sum() and not in_plane.all()
    return corners[~in_plane] if is_ground else corners


@dataclass(frozen=True)
class Extent:
    """Lengths in the world that a lighting bake takes its scale from."""

    low: Array  # (3,): the box around all but the ground
    high: Array
    metre: float = 1.0

    @classmethod
    def of(cls, scene: Scene) -> "Extent":
        corners = np.concatenate([each.world_corners() for each in scene.instances])
        return cls(*bounds(without_ground(corners)), scene.metre)

    @property
    def diagonal(self) -> float:
        return float(lengths(self.high - self.low))

    def distance_to(self, points: Array) -> Array:
        """How far points (N, 3) are outside the box."""
        return lengths(points - points.clip(self.low, self.high))

    @property
    def room(self) -> float:
        """About the least distance from which a player sees a surface."""
        return min(self.diagonal / 8, 2.0 * self.metre)

    @property
    def finest(self) -> float:
        """The width of the smallest cell that is worth its cost."""
        return min(self.diagonal / 400, 0.015 * self.metre)

    @property
    def point_width(self) -> float:
        """Of the square over which the light at one point is measured."""
        return self.finest / 40
