"""Which lamps of a lighting bake get shadow maps, and how fine those are.

A sharp edge is cheap in a shadow hierarchy and dear in cells, but each such lamp costs every pixel
a lookup. So the small lamps that give most light get one, up to a budget.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..model.arrays import Array, bounds, box_corners
from ..model.camera import look_along
from ..model.extent import Extent
from ..model.lamp import Lamp
from ..model.progress import listed, warn_about
from ..model.settings import BakeSettings

_WIDEST_SUN = math.tan(math.radians(6) / 2)
_WIDEST_LAMP = 0.08  # its radius, as a share of its distance from what it lights
_PENUMBRA_TEXELS = 6  # a finer map would show no more, and its widest penumbrae would be cut short


def _throw(lamp: Lamp, extent: Extent) -> float:
    return max(extent.room, float(extent.distance_to(lamp.matrix[:3, 3])) / 2)


def choose_sharp_lamps(
    lamps: Sequence[Lamp], settings: BakeSettings, extent: Extent, is_tinted: bool
) -> list[Lamp]:
    """With `is_tinted`, the scene has shadows that a map cannot hold, so none is chosen unasked."""
    if settings.light_paths == "indirect":
        return []
    asked = [lamp for lamp in lamps if lamp.direct_light == "sharp"]
    if names := [lamp.name for lamp in asked if lamp.intensity is None]:
        warn_about(
            names, f"only Cycles can shade {listed(names)}, whose light stays soft: see the manual"
        )

    def light_given(lamp: Lamp) -> float:
        if lamp.intensity is None or lamp.direct_light != "auto" or is_tinted:
            return 0.0
        if lamp.kind == "sun":
            return max(lamp.intensity) * extent.diagonal**2 * (lamp.radius <= _WIDEST_SUN)
        solid_angle = 2 * math.pi * (1 - lamp.cone[3])
        return (
            max(lamp.intensity) * solid_angle * (lamp.radius <= _WIDEST_LAMP * _throw(lamp, extent))
        )

    asked = [lamp for lamp in asked if lamp.intensity]
    best = sorted(filter(light_given, lamps), key=light_given, reverse=True)
    return asked + best[: max(settings.sharp_lamps - len(asked), 0)]


def resolution_for(lamp: Lamp, extent: Extent, settings: BakeSettings) -> int:
    """Texels along a side. More samples of soft light buy finer maps too."""
    texel = extent.finest * (0.18 if settings.samples > 64 else 0.27)
    if lamp.kind == "sun":
        texel = max(texel, lamp.radius * extent.room / _PENUMBRA_TEXELS)
        return int(np.clip(extent.diagonal / texel, 256, 1 << 16))
    angle = max(texel, lamp.radius / _PENUMBRA_TEXELS) / (2 * _throw(lamp, extent))
    return int(np.clip(2 / angle, 128, 4096))


def with_penumbra(casters: Array, sun: Lamp, extent: Extent) -> Array:
    """The corners of a box, as the sun sees it, around points (N, 3) and their soft shadows."""
    frame, margin = look_along(sun.axis, np.zeros(3))[:3, :3], 2 * sun.radius * extent.diagonal
    low, high = bounds(casters @ frame)
    return box_corners(low - margin, high + margin) @ frame.T
