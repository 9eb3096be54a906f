"""Morton's and Hilbert's curves as state machines, after Hamilton, "Compact Hilbert Indices"."""

from functools import cache

import numpy as np

from ..model.arrays import Array


@cache
def _machine(order: str, axes: int) -> tuple[Array, Array]:
    """For each state and step (states, 2^axes): the cell that is visited, and the state in it."""
    count = 1 << axes
    if order == "morton":
        return np.arange(count)[None], np.zeros((1, count), np.int64)

    def turned(bits: int, by: int) -> int:
        return (bits << by | bits >> axes - by) % count

    states = [(0, 0)]  # the corner where the curve enters, and the axis along which it leaves
    cells, inner = [], []
    for entry, axis in states:
        for step in range(count):
            even, odd = max(step - 1, 0) & ~1, (step - 1) | 1 if step else 0
            bend = (odd ^ odd + 1).bit_length() - 1
            state = entry ^ turned(even ^ even >> 1, axis + 1), (axis + bend + 1) % axes
            if state not in states:
                states.append(state)
            cells.append(entry ^ turned(step ^ step >> 1, axis + 1))
            inner.append(states.index(state))
    return np.reshape(cells, (-1, count)), np.reshape(inner, (-1, count))


@cache
def square_curve(order: str, levels: int) -> Array:
    """The cells (4^levels, 2) of a square, in the order that a curve visits them."""
    cells, inner = _machine(order, 2)
    points, states = np.zeros((1, 2), np.int32), np.zeros(1, np.int64)
    for _ in range(levels):
        quadrants = cells[states].ravel()
        points = 2 * points.repeat(4, axis=0) + np.column_stack((quadrants & 1, quadrants >> 1))
        states = inner[states].ravel()
    return points


def octree_curve(order: str, start: int) -> Array:
    """The table that the kernels' `curve_step` reads, to be stored at the word `start`.

    Morton order needs no table, so it is empty then.
    """
    if order == "morton":
        return np.empty(0, np.uint32)
    cells, inner = _machine(order, 3)
    earlier = np.cumsum(1 << cells, axis=1) - (1 << cells)
    steps = (start + 8 * inner) << 8 | earlier
    return np.take_along_axis(steps, cells.argsort(axis=1), axis=1).astype(np.uint32).ravel()
