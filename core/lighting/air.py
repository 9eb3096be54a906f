"""The light in the air, for objects that were not baked: six directions at each probe."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kernels.dag.nodes import LEAST_HEIGHT
from ...kernels.lighting.sites import Anchors
from ..model.arrays import Array, lengths
from ..model.srgb import LUMA
from ..voxel.leaves import Cells
from ..voxel.sides import AXES
from .air_cells import LEVELS, AirCells
from .cell_graph import WALL_CONTRAST, both_ways, walls_between
from .estimate import smoothed
from .open_space import OpenSpace
from .stored_cells import wall_words

# Takes a quantity, points, their normals and a number of samples, and gives their light (N, 3).
TraceAt = Callable[[str, Array, Array, int], Array]
_STIFFNESS = 4.0  # between neighbours, for one sample
_WALL_SHIFT = 0.02  # of a cell, toward the brighter side: more than a stored wall's rounding


class AirLight(NamedTuple):
    to_grid: Array  # (4, 4), from the transport's world to the grid of the file
    ends: Array  # (3,): the far corner of the cells, as a share of the root's width
    cells: Cells
    points: Array  # (cells, 3): where each was measured
    light: Array  # (cells, 6, 3)

    @property
    def sums(self) -> list[Array]:
        """For each side its light, with a weight of 1."""
        return [np.insert(self.light[:, side], 3, 1, axis=1) for side in range(6)]


def air_light(space: OpenSpace, air: AirCells, trace: TraceAt, samples: int) -> AirLight:
    count, pairs = len(air.points), air.neighbours()
    is_open = space.sees(*air.points[pairs.T])
    noisy = trace("light", air.points.repeat(6, axis=0), np.tile(AXES, (count, 1)), samples)
    light = _denoised(air, noisy.reshape(count, 18), pairs[is_open], samples).reshape(count, 6, 3)
    to_world = np.diag([air.unit] * 3 + [1.0])
    to_world[:3, 3] = air.origin
    walls = _walls(space, air, pairs[~is_open], light @ LUMA)
    order = np.argsort(air.keys)
    cells = Cells(
        air.keys[order],
        (air.levels[order] + LEAST_HEIGHT).astype(np.int8),
        wall_words(walls, to_world, air.centres, air.widths)[order],
        LEVELS + LEAST_HEIGHT,
    )
    to_grid = np.diag([2**LEAST_HEIGHT] * 3 + [1]) @ np.linalg.inv(to_world)
    return AirLight(
        to_grid,
        (space.box[1] - air.origin) / air.unit / 2**LEVELS,
        cells,
        air.points[order],
        light[order],
    )


def _denoised(air: AirCells, light: Array, pairs: Array, samples: int) -> Array:
    """Probes that see each other share samples, but less where their light differs."""
    spacing = lengths(np.subtract(*air.points[pairs.T])) / (
        air.unit * air.widths[pairs].mean(axis=1)
    )
    stiffness, ones = _STIFFNESS / samples / np.maximum(spacing, 1) ** 4, np.ones(len(light))
    level = light.mean(axis=1, keepdims=True)
    level = smoothed(pairs, stiffness / 4, ones, level, level, 8)[:, 0].clip(0) + 1e-6
    stiffness *= 3 / (1 + (2 * np.log(np.divide(*level[pairs.T]))) ** 4)
    return smoothed(pairs, stiffness, ones, light, light, 20).clip(0)


def _walls(space: OpenSpace, air: AirCells, parted: Array, brightness: Array) -> Array:
    """Planes that keep each probe from those that it cannot see, the most unlike first.

    `brightness` is (probes, 6).
    """
    pairs, means = both_ways(parted), brightness.mean(axis=1) + 1e-6
    levels, by_side = np.log(means), np.log(brightness + 0.2 * means[:, None])
    # Above and below a floor the light may be as bright, and come from opposite sides.
    steps, contrasts = np.diff(levels[pairs])[:, 0], np.ptp(by_side[pairs], axis=1).max(axis=1)
    distances = lengths(np.subtract(*air.points[pairs.T])) / (air.unit * air.widths[pairs[:, 0]])
    order = np.lexsort((distances / np.abs(steps).clip(0.1, 3), pairs[:, 0]))
    order = order[contrasts[order] > np.log(WALL_CONTRAST)]
    flags, shares = np.zeros(len(levels), bool), np.zeros(len(levels), np.float32)
    no_normals = np.zeros(air.points.shape, np.float32)
    anchors = Anchors(air.points, no_normals, flags, flags, flags, flags, shares, shares, shares)
    walls, _ = walls_between(pairs[order], anchors, space.bvh)
    is_darker = np.bincount(pairs[order, 0], steps[order], len(levels)) > 0
    shifts = np.where(is_darker, _WALL_SHIFT, -_WALL_SHIFT) * air.unit * air.widths
    walls[..., 3] += shifts[:, None] * walls[..., :3].any(axis=2)
    return walls
