"""Drawing soft lamps into reflection probes. Most are too small for a probe's rays to meet."""

import math

import numpy as np

from ..model.arrays import Array, lengths, unit
from ..model.camera import look_along
from ..model.lamp import Lamp, sharp_share, smoothstep
from ..model.octahedral import splatted
from .open_space import OpenSpace
from .reflection_places import ProbePlaces

_POINTS = 4, 4096  # the fewest and the most on one lamp
_POINTS_A_TEXEL = 4


def _points_on(lamp: Lamp, eye: Array, count: int) -> Array:
    """Steps (count, 3) from `eye` to it. Those toward a sun are about 1 long."""
    turns = np.arange(count) * (5**0.5 - 1) / 2 % 1
    square = 2 * np.column_stack(((np.arange(count) + 0.5) / count, turns)) - 1
    disc = np.sqrt((square[:, :1] + 1) / 2) * np.column_stack(
        (np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns))
    )
    toward = -lamp.axis if lamp.kind == "sun" else lamp.matrix[:3, 3] - eye
    if lamp.kind == "area":
        return toward + (disc if lamp.round else square) * lamp.size / 2 @ lamp.matrix[:3, :2].T
    return toward + lamp.radius * disc @ look_along(unit(toward + 1e-20), np.zeros(3))[:3, :2].T


def _seen(lamp: Lamp, steps: Array) -> Array:
    """The share of its intensity that comes along each step."""
    if lamp.kind == "sun":
        return np.ones(len(steps))
    cosines, least = -unit(steps) @ lamp.axis, lamp.cone[3]
    share = 1 / np.square(lengths(steps)).clip(1e-12)
    if lamp.kind == "area":  # a narrow spread has the same power
        return share * cosines * (cosines > least) / max(1 - least**2, 1e-6)
    if lamp.kind == "spot":
        return share * smoothstep((cosines - least) / max((1 - least) * lamp.spot_blend, 1e-6))
    return share


def lamp_in_maps(
    lamp: Lamp, sharp_range: float, space: OpenSpace, places: ProbePlaces, maps: Array
) -> None:
    """Add it to `maps` (probes, side + 1, side + 1, 3), as far as it is not sharp at each probe."""
    is_sun, side = lamp.kind == "sun", maps.shape[1] - 1
    away = np.ones(len(maps)) if is_sun else lengths(places.points - lamp.matrix[:3, 3])
    soft = 1 - sharp_share((away / sharp_range) ** 2) if sharp_range else np.ones(len(maps))
    texels = (lamp.radius / away.clip(1e-9) * side) ** 2 / 4
    counts = (_POINTS_A_TEXEL * texels).clip(*_POINTS).astype(np.int64)
    if not is_sun:  # of a level's many probes, few see a lamp
        soft *= (counts > _POINTS[0]) | space.sees(places.points, lamp.matrix[None, :3, 3])
    for probe in np.flatnonzero(soft):
        eye = places.points[probe]
        steps = _points_on(lamp, eye, counts[probe])
        ends = eye + steps * (1e3 * space.extent.diagonal if is_sun else 0.999)
        shares = _seen(lamp, steps) * space.sees(eye[None], ends) * soft[probe] / len(steps)
        if shares.any():
            radiance = splatted(steps @ places.frame.T, math.pi * shares, side)
            maps[probe] += radiance[..., None] * np.clip(lamp.plain_intensity, 0, None)
