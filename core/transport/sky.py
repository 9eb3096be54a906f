"""The world as a coarse map for the rays that escape, and bright spots that are sampled."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array
from ..model.scene import World
from .tuning import TUNING

_ROWS, _FINE_ROWS = 64, 512  # no sun of half a degree fits between the centres of the fine texels
_MOST_REFINED, _REFINEMENT = 64, 8  # texels that are measured again, at this many points squared


class Sky(NamedTuple):
    """As `EmitterTable` has them."""

    radiance: Array
    spots: Array


def _directions(rows: int, down: Array, around: Array) -> Array:
    """At places in a map, which count in texels."""
    polar, turn = np.pi * down / rows, np.pi * (around / rows - 1)
    x, y = np.sin(polar) * np.cos(turn), np.sin(polar) * np.sin(turn)
    return np.stack((x, y, np.cos(polar)), axis=-1).reshape(-1, 3)


def sky_of(world: World | None, look: Callable[[Array], Array]) -> Sky:
    """`look` gives the world's radiance (N, 3) in some directions."""
    if world is None or world.color is not None:
        color = world.color if world else (0, 0, 0)
        return Sky(np.array([[color]], np.float32), np.empty((0, 3, 3)))
    rows = _FINE_ROWS if world.has_fine_detail else 2 * _ROWS
    down, around = np.indices((rows, 2 * rows)).reshape(2, -1)
    directions = _directions(rows, down + 0.5, around + 0.5)
    radiance = look(directions).clip(0).astype(float)
    solid_angles = np.sin(np.pi * (down + 0.5) / rows) * (np.pi / rows) ** 2
    brightness = radiance.mean(axis=1)
    # A sun must not count toward the mean against which it stands out.
    usual = np.minimum(brightness, np.quantile(brightness, 0.99))
    limit = TUNING.bright_sky * np.average(usual, weights=solid_angles)
    if brightness.max() > 10 * limit:  # the rim of a sun covers texels only in part
        brightest = np.argsort(-brightness, kind="stable")[:_MOST_REFINED]
        y, x = np.indices((3, 3)).reshape(2, 1, -1) - 1
        y, x = (
            (down[brightest, None] + y).clip(0, rows - 1),
            (around[brightest, None] + x) % (2 * rows),
        )
        near = np.unique(y * 2 * rows + x)
        y, x = (np.indices((_REFINEMENT,) * 2).reshape(2, 1, -1) + 0.5) / _REFINEMENT
        finer = look(_directions(rows, down[near, None] + y, around[near, None] + x))
        radiance[near] = finer.clip(0).reshape(len(near), -1, 3).mean(axis=1)
        brightness = radiance.mean(axis=1)
    bright = np.flatnonzero(brightness > limit)
    excess = radiance[bright] * (1 - limit / brightness[bright, None])
    radiance[bright] -= excess
    shares = solid_angles[bright, None] / np.pi
    spots = np.stack((directions[bright], excess * shares, np.sqrt(shares).repeat(3, 1)), axis=1)
    coarse = radiance.reshape(_ROWS, rows // _ROWS, 2 * _ROWS, -1, 3).mean(axis=(1, 3))
    return Sky(coarse.astype(np.float32), spots)
