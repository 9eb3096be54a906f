"""Where reflection probes stand, the box of each one's room, and which probes each place uses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, bounds, box_corners, transform_points
from ..model.scene import PlacedProbe
from ..rays.nearest import Nearest
from ..voxel.sides import AXES
from .open_space import AROUND, OpenSpace, enclosure, sphere_directions

_CANDIDATES, _TARGETS = 16, 70  # for each probe that there may be
_TARGETS_IN_REACH = 700  # the nearest, of which a candidate may see some
_LEAST_GAIN = 0.4  # of a probe's even share of the targets, for which another is worth its cost
_CELLS_A_PROBE, _LEAST_CELLS = 1_500, 16_000
_NEAREST = 6  # probes, among which a cell chooses
_WALL_RAYS = sphere_directions(900)


class ProbePlaces(NamedTuple):
    """The first three are as in `Reflections`."""

    to_grid: Array
    cells: Array
    boxes: Array
    points: Array  # (P, 3), in the world
    frame: Array  # (3, 3): the grid's axes in the world, as rows


def probe_places(
    space: OpenSpace, frame: Array, points: Array, given: Sequence[PlacedProbe]
) -> ProbePlaces:
    """For probes at `points`, which are those that the artist has `given`, if any."""
    low, high = bounds(box_corners(*space.box) @ frame.T)
    most_cells = max(_CELLS_A_PROBE * len(points), _LEAST_CELLS)
    width = max(space.extent.room / 4, float(np.prod(high - low) / most_cells) ** (1 / 3))
    to_grid = np.column_stack((frame, -low)) / width
    boxes = _rooms(space, points, frame) / width + transform_points(to_grid, points)[:, None]
    for box, probe in zip(boxes, given, strict=False):
        if probe.corners is not None:
            box[1:] = bounds(transform_points(to_grid, probe.corners))
    shape = np.ceil((high - low) / width).astype(int)[::-1]
    centres = (low + width * (np.indices(shape).reshape(3, -1).T[:, ::-1] + 0.5)) @ frame
    _, nearest = Nearest(points).to(centres, _NEAREST)
    in_grid = transform_points(to_grid, centres)[:, None]
    is_inside = ((in_grid > boxes[nearest, 1]) & (in_grid < boxes[nearest, 2])).all(axis=2)
    in_sight = space.sees(centres[:, None], points[nearest]) | is_inside
    cells = _best_two(nearest, in_sight).reshape(*shape, 2)
    cells = cells if len(points) > 1 else cells[:1, :1, :1]
    return ProbePlaces(to_grid, cells, boxes.astype(np.float32), points, frame)


def chosen_points(space: OpenSpace, in_air: Array, most: int) -> Array:
    """One by one, the point that best serves the places which the others serve badly."""
    rng, room = np.random.default_rng(0), space.extent.room
    distances, _ = space.hits(in_air, AROUND)
    shares, clearance = enclosure(distances), distances.min(axis=1).clip(1e-9 * room, room)
    targets, candidates = (
        _spread(rng, weights, count * max(most, 10))
        for count, weights in ((_TARGETS, shares), (_CANDIDATES, shares * clearance**3))
    )
    gaps, near = Nearest(in_air[targets]).to(in_air[candidates], _TARGETS_IN_REACH)
    served = space.sees(in_air[candidates, None], in_air[targets[near]]) / (
        1 + (gaps / (4 * room)) ** 2
    )
    served *= (clearance[candidates, None] / clearance[candidates].max()) ** 0.7
    best, chosen = np.zeros(len(targets)), list[int]()
    while len(chosen) < most:
        gains = (served - best[near]).clip(0).sum(axis=1)
        if chosen and gains.max() < _LEAST_GAIN * _TARGETS:
            break
        chosen.append(candidates[pick := gains.argmax()])
        best[near[pick]] = np.maximum(best[near[pick]], served[pick])
    return in_air[chosen]


def _spread(rng: np.random.Generator, weights: Array, count: int) -> Array:
    """Indices as likely as their `weights`, in even steps, so that no room is left out by
    chance.
    """
    running = np.cumsum(weights)
    return np.searchsorted(running, (np.arange(count) + rng.random(count)) / count * running[-1])


def _rooms(space: OpenSpace, points: Array, frame: Array) -> Array:
    """(P, 3, 3): zero, and the corners of each room from its probe.

    Most furniture is passed over.
    """
    distances, _ = space.hits(points, _WALL_RAYS @ frame)
    reach = np.full((len(points), len(AXES)), 4 * space.extent.diagonal)
    for side, cosines in enumerate(AXES @ _WALL_RAYS.T):
        depths = distances[:, cosines > 0.85] * cosines[cosines > 0.85]
        # A wall with windows is still a wall.
        has_wall = np.isfinite(depths).mean(axis=1) > 0.25
        hits = np.where(np.isfinite(depths), depths, np.nan)[has_wall]
        reach[has_wall, side] = np.nanquantile(hits, 0.65, axis=1) if len(hits) else 0
    return np.stack((0 * points, -reach[:, 3:], reach[:, :3]), axis=1)


def _best_two(nearest: Array, in_sight: Array) -> Array:
    """Uint8 (N, 2): the nearest probes in sight or in the same room, or else the nearest twice."""
    ranks = np.argsort(~in_sight, axis=1, kind="stable")
    picked = np.where(in_sight.sum(axis=1, keepdims=True) > 1, ranks[:, :2], ranks[:, [0, 0]])
    return np.take_along_axis(nearest, picked, axis=1).astype(np.uint8)
