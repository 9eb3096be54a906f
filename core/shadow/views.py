"""Lights, and the views of a scene that their shadow maps take."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, bounds, box_corners, lengths, unit
from ..preview.camera import look_along

_WIDEST = 2.2  # tangent of the half angle past which one view wastes too many texels
_CUBE = np.concatenate((np.eye(3), -np.eye(3)))
_EVERYWHERE = (0.0, 0.0, 0.0, -1.0)


@dataclass(frozen=True)
class Lamp:
    name: str
    kind: str  # sun, point, spot or area
    matrix: Array  # (4, 4); it shines along -z
    spot_angle: float = 0.0
    size: tuple[float, float] = (0.0, 0.0)
    round: bool = False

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


@dataclass(frozen=True)
class View:
    """As the file stores it; the numbers are already rounded to float32."""

    matrix: Array  # (4, 4): world to texel x, texel y and nearness, each times w; and w
    eye: Array  # (4,)
    texel: float

    @classmethod
    def rounded(cls, matrix: Array, eye: tuple[float, ...], texel: float) -> "View":
        return cls(matrix.astype(np.float32).astype(float), np.array(eye), float(np.float32(texel)))


def sun_view(lamp: Lamp, receivers: Array, everything: Array, resolution: int) -> View:
    """Fitted across to the points `receivers`, and in depth to the points `everything`."""
    frame = look_along(lamp.axis, np.zeros(3))[:3, :3].T
    low, high = bounds(receivers @ frame.T)
    side = max((high - low)[:2].max(), 1e-9) * (1 + 8 / resolution)
    depths = everything @ frame[2]
    span = 1.1 * max(np.ptp(depths), side)
    scales = np.array([resolution / side, resolution / side, 1 / span])
    centre = np.array([*(low + high)[:2] / 2, (depths.min() + depths.max()) / 2])
    matrix = np.eye(4)
    matrix[:3, :3] = frame * scales[:, None]
    matrix[:3, 3] = (resolution / 2, resolution / 2, 0.5) - centre * scales
    return View.rounded(matrix, (*frame[2], 0), side / resolution)


def aims(lamp: Lamp, positions: Array, receivers: Array, whole_sphere: bool) -> tuple[Array, float]:
    """The axes of a lamp's faces and their half width: one face if that is enough, else six."""
    if whole_sphere or lamp.kind == "point":
        return _CUBE, 1.0
    options = [(lamp.axis, math.tan(lamp.spot_angle / 2))] if lamp.kind == "spot" else []
    rays = unit(box_corners(*bounds(receivers))[:, None] - positions).reshape(-1, 3)
    axis = unit(rays.mean(axis=0))
    cosine = (rays @ axis).min()
    if cosine > 0:
        options.append((axis, math.sqrt(max(1 - cosine**2, 1e-12)) / cosine))
    axis, half_width = min(options, key=lambda option: abs(option[1]), default=(_CUBE, math.inf))
    return (axis[None], half_width) if abs(half_width) < _WIDEST else (_CUBE, 1.0)


def perspective_view(
    position: Array, axis: Array, half_width: float, everything: Array, resolution: int
) -> View:
    local = np.linalg.inv(look_along(axis, position))
    texel = 2 * half_width * (1 + 4 / resolution) / resolution
    depth = -local[2]
    near = 0.02 * max(lengths(everything - position).max(), 1e-9)
    across = local[:2] / texel + depth * resolution / 2
    return View.rounded(np.vstack((across, (0, 0, 0, near), depth)), (*position, 1), texel)
