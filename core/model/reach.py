"""A part of space, kept coarsely, which tells at once whether each of many boxes touches it."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from .arrays import Array
from .extent import Extent

_MOST_CUBES = 128  # along the scene


def boxes_around(centres: Array, radii: Array | float = 0.0) -> Array:
    """(N, 2, 3): each one's lowest and highest corner."""
    return widened(np.stack((centres, centres), axis=1), radii)


def boxes_of_cubes(to_world: Array, lows: Array, widths: Array) -> Array:
    """Around cubes of a grid. `to_world` is its matrix (4, 4), or one for each cube."""
    turns, halves = to_world[..., :3, :3], widths[:, None] / 2
    centres = np.einsum("...ij,...j->...i", turns, lows + halves) + to_world[..., :3, 3]
    reaches = np.abs(turns).sum(axis=-1) * halves
    return np.stack((centres - reaches, centres + reaches), axis=1)


def widened(boxes: Array, margins: Array | float) -> Array:
    return boxes + np.reshape(margins, (-1, 1, 1)) * np.array(((-1,), (1,)))


def touch_any(boxes: Array, others: Array) -> Array:
    """For each of the `boxes`, exactly. It is slow if the `others` are many."""
    touches = np.zeros(len(boxes), bool)
    for low, high in others:
        touches |= ((boxes[:, 0] <= high) & (boxes[:, 1] >= low)).all(axis=1)
    return touches


@dataclass(frozen=True, eq=False)
class Reach:
    """Some cubes of a grid over the scene. Those at its border go on without end."""

    low: Array  # (3,)
    width: float  # of a cube
    sums: Array  # at each corner of the grid: how many of the cubes are below it on all three axes

    @classmethod
    def of(cls, boxes: Array, extent: Extent) -> "Reach":
        """The cubes that `boxes` (N, 2, 3) touch."""
        low, span = extent.low - extent.room, extent.high - extent.low + 2 * extent.room
        width = max(extent.room / 2, float(span.max()) / _MOST_CUBES)
        steps = np.zeros(np.ceil(span / width).astype(int) + 1, np.int32)
        for corner, sign in cls(low, width, steps)._corners(boxes):
            np.add.at(steps, corner, -sign)
        return cls(low, width, _running(np.pad(_running(steps)[:-1, :-1, :-1] > 0, (1, 0))))

    @property
    def cubes(self) -> Array:
        """Bool (x, y, z)."""
        return np.diff(np.diff(np.diff(self.sums, axis=0), axis=1), axis=2) > 0

    def touches(self, boxes: Array) -> Array:
        counts = [sign * self.sums[corner] for corner, sign in self._corners(boxes)]
        return np.sum(counts, axis=0) > 0

    def _corners(self, boxes: Array) -> list[tuple[tuple[Array, ...], int]]:
        """The eight corners in the grid around each box, and their signs in a sum over it."""
        last = np.subtract(self.sums.shape, 2)
        ends = np.floor((boxes - self.low) / self.width).clip(0, last).astype(int) + ((0,), (1,))
        return [
            ((ends[:, x, 0], ends[:, y, 1], ends[:, z, 2]), 1 if (x + y + z) % 2 else -1)
            for x, y, z in product(range(2), repeat=3)
        ]


def _running(values: Array) -> Array:
    return values.cumsum(0, np.int32).cumsum(1, np.int32).cumsum(2, np.int32)
