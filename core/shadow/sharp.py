"""Which lamps of a lighting bake get shadow maps, and how fine those are.

A sharp edge is cheap in a shadow hierarchy and dear in cells, but each such lamp costs every pixel
a lookup. So where lamps are many, each is sharp only within the range where it gives much of the
light.
"""

import math

import numpy as np

from ...kernels.rays.bvh import Bvh
from ..model.arrays import Array, bounds, box_corners
from ..model.camera import look_along
from ..model.extent import Extent
from ..model.lamp import Lamp
from ..model.progress import listed, warn_about
from ..model.scene import Scene
from ..model.settings import BakeSettings
from .fitness import is_sunk, why_not_sharp
from .ranges import sharp_ranges

_WIDEST_SUN = math.tan(math.radians(6) / 2)
_WIDEST_LAMP = 0.08  # its radius, as a share of its distance from what it lights
_PENUMBRA_TEXELS = 6  # a finer map would show no more, and its widest penumbrae would be cut short
_AMONG_MANY = 0.65  # of the texels along a side, for a lamp with a range: detail against GPU memory
_MIXED_REACH = 2.0  # rooms added to a Mixed lamp's range: longer moving shadows, slower frames


def _throw(lamp: Lamp, extent: Extent) -> float:
    return max(extent.room, float(extent.distance_to(lamp.matrix[:3, 3])) / 2)


def _is_small(lamp: Lamp, extent: Extent) -> bool:
    widest = _WIDEST_SUN if lamp.kind == "sun" else _WIDEST_LAMP * _throw(lamp, extent)
    return bool(lamp.intensity and max(lamp.intensity) > 0 and lamp.radius <= widest)


def warn_of_sharp_lamps(names: list[str], cause: str) -> None:
    if names:
        warn_about(
            names, f"the sharp light of {listed(names)} ignores {cause}; bake all anew with it soft"
        )


def choose_sharp_lamps(
    scene: Scene, settings: BakeSettings, extent: Extent, bvh: Bvh
) -> dict[str, float]:
    """The range of each, by name. None is chosen unasked if a map cannot hold the scene's
    shadows.
    """
    if settings.light_paths == "indirect":
        return {}
    asked = [lamp for lamp in scene.lamps if lamp.direct_light in ("sharp", "mixed")]
    if names := [lamp.name for lamp in asked if lamp.intensity is None]:
        warn_about(
            names, f"only Cycles can shade {listed(names)}, whose light stays soft: see the manual"
        )
    everywhere = [lamp for lamp in asked if lamp.intensity]
    small = [e for e in scene.lamps if e.direct_light == "auto" and _is_small(e, extent)]
    most = settings.sharp_lamps
    if (everywhere or (most and small)) and (cause := why_not_sharp(scene)):
        most = 0
        warn_of_sharp_lamps([each.name for each in everywhere], cause)
    small = [each for each in small if most and not is_sunk(each, bvh)]
    small.sort(key=lambda lamp: (lamp.kind != "sun", -max(lamp.plain_intensity)))
    if len(everywhere) + len(small) <= most:
        return dict.fromkeys((lamp.name for lamp in everywhere + small), math.inf)
    everywhere += [lamp for lamp in small if lamp.kind == "sun"][:most]
    mixed = [each for each in everywhere if each.direct_light == "mixed" and each.kind != "sun"]
    local = [lamp for lamp in small if lamp.kind != "sun"] + mixed
    ranges = sharp_ranges(local, most, extent, bvh)
    ranges[len(local) - len(mixed) :] += _MIXED_REACH * extent.room
    return dict.fromkeys((lamp.name for lamp in everywhere), math.inf) | {
        lamp.name: reach for lamp, reach in zip(local, ranges.tolist(), strict=True) if reach
    }


def resolution_for(lamp: Lamp, reach: float, extent: Extent, settings: BakeSettings) -> int:
    """Texels along a side. More samples of soft light buy finer maps too."""
    is_final = settings.samples > 64
    texel = extent.finest * (0.18 if is_final else 0.27)
    if lamp.kind == "sun":
        texel = max(texel, lamp.radius * extent.room / _PENUMBRA_TEXELS)
        return int(np.clip(extent.diagonal / texel, 256, 1 << 15 + is_final))
    angle = max(texel, lamp.radius / _PENUMBRA_TEXELS) / (2 * _throw(lamp, extent))
    if reach == math.inf:
        return int(np.clip(2 / angle, 128, 4096))
    # A tree is a power of two wide, and would hold what lies beside a narrower map too.
    return 1 << int(np.clip(round(math.log2(2 / angle * (1 if is_final else _AMONG_MANY))), 7, 12))


def with_penumbra(casters: Array, sun: Lamp, extent: Extent) -> Array:
    """The corners of a box, as the sun sees it, around points (N, 3) and their soft shadows."""
    frame, margin = look_along(sun.axis, np.zeros(3))[:3, :3], 2 * sun.radius * extent.diagonal
    low, high = bounds(casters @ frame)
    return box_corners(low - margin, high + margin) @ frame.T
