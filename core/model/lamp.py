"""A plain description of a lamp."""

import math
from dataclasses import dataclass

import numpy as np

from .arrays import Array, unit

_EVERYWHERE = (0.0, 0.0, 0.0, -1.0)


@dataclass(frozen=True)
class Lamp:
    name: str
    kind: str  # sun, point, spot or area
    matrix: Array  # (4, 4); it shines along -z
    spot_angle: float = 0.0
    size: tuple[float, float] = (0.0, 0.0)
    round: bool = False
    # The diffuse light that it gives a surface which faces it from 1 unit away, or None if it has
    # features that only Cycles knows, such as nodes or light linking.
    intensity: tuple[float, ...] | None = None
    radius: float = 0.0  # for a sun, the tangent of half its angle
    spot_blend: float = 0.0
    direct_light: str = "auto"

    @property
    def axis(self) -> Array:
        return -unit(self.matrix[:3, 2])

    @property
    def cone(self) -> tuple[float, ...]:
        """An axis, and the least cosine with it that the lamp lights."""
        if self.kind in ("spot", "area"):
            return (*self.axis, math.cos(self.spot_angle / 2) if self.kind == "spot" else 0.0)
        return _EVERYWHERE

    def positions(self, samples: int) -> Array:
        """Points on an area light in Hilbert order, so that consecutive maps are alike."""
        if self.kind != "area":
            return self.matrix[None, :3, 3]
        x, y = 2 * hilbert_points(samples).T - 1
        if self.round:
            x, y = x * np.sqrt(1 - y * y / 2), y * np.sqrt(1 - x * x / 2)
        return np.column_stack((x, y)) * self.size / 2 @ self.matrix[:3, :2].T + self.matrix[:3, 3]


def hilbert_points(count: int) -> Array:
    """The centres (count, 2) of equal stretches of a Hilbert curve through the unit square."""
    curve = np.array([[0.5, 0.5]])
    while len(curve) < 16 * count:
        turned = curve[:, ::-1]
        curve = np.concatenate((turned, curve + (0, 1), curve + 1, (2, 1) - turned)) / 2
    return np.array([stretch.mean(axis=0) for stretch in np.array_split(curve, count)])
