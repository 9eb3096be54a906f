"""How far each of many lamps is sharp: as far as it gives a good share of their light.

Beyond that its shadows are faint, and cells hold them well enough. At most n lamps can each give
over 1 / (n + 1) of the light at a point, so few ranges overlap, however many lamps there are.
"""

from collections.abc import Sequence

import numpy as np

from ...kernels.rays.bvh import Bvh
from ..model.arrays import Array, lengths, unit
from ..model.camera import look_along
from ..model.extent import Extent
from ..model.lamp import Lamp
from ..rays.bvh import cast_rays
from ..rays.nearest import Nearest

_RAYS, _RIVALS = 96, 10
# Of the surfaces where a lamp matters; more makes long ranges of a few stray rays.
_KEPT_SHARE = 0.75
_MARGIN = 1.35  # those lie where its light has hardly begun to pass to the cells
_RANGES = 0.5, 8.0  # in rooms


def _rays_of(lamp: Lamp) -> Array:
    """Evenly over its cone."""
    z = 1 - (1 - lamp.cone[3]) * (np.arange(_RAYS) + 0.5) / _RAYS
    around = np.sqrt(1 - z * z) * np.exp(1j * np.pi * (3 - 5**0.5) * np.arange(_RAYS))
    frame = look_along(lamp.axis, np.zeros(3))[:3, :3]
    return np.column_stack((around.real, around.imag, -z)) @ frame.T


def sharp_ranges(lamps: Sequence[Lamp], most: int, extent: Extent, bvh: Bvh) -> Array:
    """For lamps that are no suns, of which about `most` may overlap. It is 0 for one to stay
    soft.
    """
    if not lamps:
        return np.empty(0)
    places, cones = np.array([e.matrix[:3, 3] for e in lamps]), np.array([e.cone for e in lamps])
    powers = np.array([np.mean(each.plain_intensity) for each in lamps])
    shortest, longest = np.multiply(_RANGES, extent.room)
    owners, directions = np.arange(len(lamps)).repeat(_RAYS), np.vstack([*map(_rays_of, lamps)])
    distances = cast_rays(bvh, places[owners], directions)[0]
    is_hit, distances = np.isfinite(distances), distances.clip(1e-3 * extent.finest, longest)
    points = places[owners] + 0.99 * distances[:, None] * directions

    _, rivals = Nearest(places).to(points, _RIVALS)
    steps = places[rivals] - points[:, None]
    free, _ = cast_rays(bvh, points.repeat(rivals.shape[1], axis=0), steps.reshape(-1, 3))
    is_lit = (free.reshape(rivals.shape) > 1) & (rivals != owners[:, None])
    is_lit &= -np.einsum("nki,nki->nk", unit(steps), cones[rivals, :3]) >= cones[rivals, 3]
    others = (is_lit * powers[rivals] / lengths(steps).clip(1e-9) ** 2).sum(axis=1)
    matters = most * powers[owners] / (0.99 * distances) ** 2 > 1.001 * others

    # A ray into the open counts for little: what it may light there moves.
    weights = (matters * distances * np.where(is_hit, 1, 1e-3)).reshape(-1, _RAYS)
    order = np.argsort(distances.reshape(-1, _RAYS), axis=1)
    running = np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
    last = (running < _KEPT_SHARE * running[:, -1:]).sum(axis=1)
    reach = np.sort(distances.reshape(-1, _RAYS), axis=1)[np.arange(len(lamps)), last]
    return (_MARGIN * reach).clip(shortest, longest) * (running[:, -1] > 0)
