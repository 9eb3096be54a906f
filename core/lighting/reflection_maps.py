"""The pictures of reflection probes and of the sky."""

from collections.abc import Iterable

import numpy as np

from ..baked.reflections import Reflections
from ..model.arrays import Array, transform_points
from ..model.lamp import Lamp
from ..model.octahedral import halved, map_directions
from ..model.rgb9e5 import to_rgb9e5
from ..model.srgb import LUMA
from .air import TraceAt
from .estimate import smoothed
from .mirrored_lamps import lamp_in_maps
from .open_space import OpenSpace
from .reflection_places import ProbePlaces

SAMPLES = 4  # for each of the four mirrors in a texel
_SMOOTHING = 60.0
_PROBES_AT_ONCE = 16


def _pictures(space: OpenSpace, points: Array, frame: Array, trace: TraceAt, side: int) -> Array:
    count, fine = len(points), map_directions(2 * side).reshape(-1, 3) @ frame
    seen = trace("radiance", points.repeat(len(fine), axis=0), np.tile(fine, (count, 1)), SAMPLES)
    hits = space.hits(points, map_directions(side).reshape(-1, 3) @ frame)
    return _denoised(seen.reshape(count, 2 * side + 1, -1, 3), *hits)


def probe_maps(
    space: OpenSpace,
    places: ProbePlaces,
    lamps: Iterable[tuple[Lamp, float]],
    trace: TraceAt,
    side: int,
) -> Array:
    """RGB9E5, and 0 for a black one. Each of `lamps` has the range in which it is sharp."""
    batches = np.array_split(places.points, -(-len(places.points) // _PROBES_AT_ONCE))
    maps = np.concatenate([_pictures(space, each, places.frame, trace, side) for each in batches])
    for lamp, sharp_range in lamps:
        lamp_in_maps(lamp, sharp_range, space, places, maps)
    return to_rgb9e5(maps) * (maps.max(axis=(1, 2, 3)) > 1e-5)[:, None, None]


def reflections(places: ProbePlaces, origin: Array, maps: Array, sky: Array) -> Reflections:
    """`places` are about `origin`."""
    lit = np.flatnonzero(maps.any(axis=(1, 2)))
    to_grid = np.column_stack((places.to_grid[:, :3], transform_points(places.to_grid, -origin)))
    return Reflections(to_grid.astype(np.float32), places.cells, places.boxes, lit, maps[lit], sky)


def sky_map(trace: TraceAt, side: int) -> Array:
    directions = map_directions(2 * side).reshape(-1, 3)
    sky = halved(trace("backdrop", 0 * directions, directions, 1).reshape(1, 2 * side + 1, -1, 3))[
        0
    ]
    is_even = (np.ptp(sky, axis=(0, 1)) <= 1e-3 * sky.max()).all()
    return to_rgb9e5(sky[:2, :2] if is_even else sky)


def _denoised(fine: Array, distances: Array, labels: Array) -> Array:
    """Maps at half their side. Texels on one surface are smoothed by how noisy they are."""
    maps, squares = halved(fine), halved(np.square(fine @ LUMA)[..., None]).ravel()
    numbers = np.arange(len(squares)).reshape(maps.shape[:3])
    steps = (numbers[:, 1:], numbers[:, :-1]), (numbers[:, :, 1:], numbers[:, :, :-1])
    pairs = np.concatenate(
        [np.stack(each, axis=-1).reshape(-1, 2) for each in steps], dtype=np.int32
    )
    depths = np.log(distances.clip(1e-20, 1e20)).ravel()
    alike = np.equal(*labels.ravel()[pairs.T]) + 0.05
    alike /= 1 + np.square(np.subtract(*depths[pairs.T]) / 0.15)
    colors, ones = maps.reshape(-1, 3), np.ones(len(squares))
    noise = (1 - np.square(colors @ LUMA) / (squares + 1e-20))[:, None].clip(0)
    noise = smoothed(pairs, 3 * alike, ones, noise, noise, 10)[:, 0].clip(0)
    level = (colors @ LUMA)[:, None]
    level = smoothed(pairs, alike / 4, ones, level, level, 6)[:, 0].clip(0) + 1e-6
    alike /= 1 + (1.5 * np.log(np.divide(*level[pairs.T]))) ** 4
    stiffness = _SMOOTHING / SAMPLES * alike * noise[pairs].min(axis=1)
    return smoothed(pairs, stiffness, ones, colors, colors, 30).clip(0).reshape(maps.shape)
