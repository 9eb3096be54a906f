"""A plain description of a lamp."""

import math
from dataclasses import dataclass

import numpy as np

from ...kernels.shadow.records import RANGE_FADE
from .arrays import Array, unit

DEFAULT_GROUP = "Default"  # of the light that is in no light group
EVERYWHERE = (0.0, 0.0, 0.0, -1.0)
_SHADE_SIDES = 96


def smoothstep(values: Array) -> Array:
    inside = values.clip(0, 1)
    return inside**2 * (3 - 2 * inside)


def sharp_share(squares: Array) -> Array:
    """How much of a lamp's light is sharp, at distances whose `squares` are in that of its
    range.
    """
    return smoothstep((1 - squares) / RANGE_FADE)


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
    unblocked_by: frozenset[str] = frozenset()  # the instances that cast no shadow from it
    spread: float = math.pi  # of an area lamp
    plain_intensity: tuple[float, ...] = (0.0, 0.0, 0.0)  # `intensity`, without those features
    group: str = DEFAULT_GROUP
    receivers: str = ""  # its collection of light linking, which `Instance.unlit_by` may name
    is_ball: bool = False  # a point or spot lamp is, unless it has soft falloff
    lights_diffuse: bool = True
    lights_glossy: bool = True

    @property
    def axis(self) -> Array:
        return -unit(self.matrix[:3, 2])

    @property
    def cone(self) -> tuple[float, ...]:
        """An axis, and the least cosine with it that the lamp lights."""
        if self.kind not in ("spot", "area"):
            return EVERYWHERE
        half = (self.spot_angle if self.kind == "spot" else self.spread) / 2
        return (
            *self.axis,
            math.cos(math.atan2(math.sin(half) * self.stretch.max(), math.cos(half))),
        )

    @property
    def stretch(self) -> Array:
        """How much its scale widens a spot's cone, along its x and y."""
        scales = np.linalg.norm(self.matrix[:3, :3], axis=0)
        return scales[:2] / scales[2] if self.kind == "spot" and scales.all() else np.ones(2)

    def shade(self, position: Array, size: float) -> Array:
        """Triangles (T, 3, 3) at `size` around a point of the lamp, which leave its cone open."""
        if self.cone == EVERYWHERE:
            return np.empty((0, 3, 3))
        half = (self.spot_angle if self.kind == "spot" else self.spread) / 2
        turns = np.exp(2j * np.pi * np.arange(_SHADE_SIDES) / _SHADE_SIDES)
        across = math.sin(half) * np.column_stack((turns.real, turns.imag)) * self.stretch
        rim = unit(across @ unit(self.matrix[:3, :2].T) + math.cos(half) * self.axis)
        back = np.broadcast_to(-self.axis, rim.shape)
        waist = unit(rim - np.outer(rim @ self.axis, self.axis) - 0.1 * self.axis)
        after_rim, after_waist = np.roll(rim, 1, axis=0), np.roll(waist, 1, axis=0)
        faces = (rim, waist, after_rim), (after_rim, waist, after_waist), (waist, back, after_waist)
        return position + size * np.concatenate([np.stack(face, axis=1) for face in faces])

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
