"""Checking our own light against some samples of Cycles, and correcting what it does not model.

Direct light is exact, so the difference is laid to the bounce, in which gloss counts as matte. That
gets one factor for the whole scene, and others on a coarse grid. Each counts only as far as it
stands out from Cycles' noise.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, bounds
from .tuning import TUNING

_MOST_NODES = 24  # along the grid
_FACTORS = 0.3, 2.0
# Of the typical light. Dimmer points count less, or Cycles' stray rays in crevices would decide.
_DIM = 0.4
_NO_BOUNCE = 1e-6  # a sum of shares; no factor can make up for a miss with less
_NOTABLE = 0.1  # of a place's own factor
_SURE_OVERALL, _SURE_HERE, _SURE_OF_A_MISS = 0.8, 3.0, 4.0  # standard errors


class Correction(NamedTuple):
    """Arrays alone, so that the cache can keep it."""

    factors: Array  # (x, y, z): of the bounced light, at the nodes of a grid
    frame: Array  # (4,): its first node, and the spacing
    # (1,): by what share Cycles' light surely differs from ours, all over or in one place.
    miss: Array

    def at(self, points: Array) -> Array:
        tents = _tents(points, self.frame, self.factors.shape)
        return np.sum([self.factors.ravel()[nodes] * weights for nodes, weights in tents], axis=0)

    def moved(self, step: Array) -> "Correction":
        return self._replace(frame=self.frame + (*step, 0))

    def amended(self, rest: "Correction") -> "Correction":
        """With what a later check of one place has found still wrong, where that is notable."""
        nodes = self.frame[:3] + self.frame[3] * np.indices(self.factors.shape).reshape(3, -1).T
        low, factors = rest.frame[:3], rest.at(nodes)
        high = low + rest.frame[3] * (np.array(rest.factors.shape) - 1)
        is_near = (np.abs(nodes - nodes.clip(low, high)) < self.frame[3]).all(axis=1)
        factors = np.where(is_near & (np.abs(factors - 1) > _NOTABLE), factors, 1)
        miss = rest.miss if is_far_off(rest.miss[0]) else self.miss
        amended = (self.factors * factors.reshape(self.factors.shape)).clip(*_FACTORS)
        return Correction(amended, self.frame, miss)


def is_far_off(miss: float) -> bool:
    return not TUNING.misses[0] <= miss <= TUNING.misses[1]


def _tents(points: Array, frame: Array, shape: tuple[int, ...]) -> Iterator[tuple[Array, Array]]:
    """The eight nodes around each point, and their weights."""
    places = ((points - frame[:3]) / frame[3]).clip(0, np.subtract(shape, 1 + 1e-9))
    lows, strides = places.astype(np.int64), np.array((shape[1] * shape[2], shape[2], 1))
    first, (x, y, z) = (
        lows @ strides,
        np.stack((1 - places + lows, places - lows)).transpose(2, 0, 1),
    )
    for i, j, k in product(range(2), repeat=3):
        yield first + strides @ (i, j, k), x[i] * y[j] * z[k]


def _shrunk(total: Array, squares: Array, errors: float) -> Array:
    """What is left of a sum of noisy terms, once it must exceed so many standard errors."""
    return total * (1 - errors**2 * squares / np.maximum(total**2, 1e-300)).clip(0)


def correction(
    points: Array, ours: Array, bounced: Array, cycles: Array, usual: Array, room: float
) -> Correction:
    """All but `points` are brightnesses (N,). `usual` is what each point has without any noise."""
    typical = np.median(usual[usual > 0]) if usual.any() else np.abs(cycles).mean() or 1
    level = usual + _DIM * max(typical, _DIM * np.abs(cycles - ours).mean())
    misses, shares = (cycles - ours) / level.astype(float), bounced / level
    total, squares = misses.sum(), np.square(misses - misses.mean()).sum()
    is_sure = total**2 > _SURE_OF_A_MISS**2 * squares
    miss = is_sure * total / max(np.abs(ours / level).sum(), 1e-300)
    low, high = bounds(points)
    spacing = max(TUNING.check_spacing * room, float((high - low).max()) / _MOST_NODES)
    frame, shape = np.append(low, spacing), tuple(((high - low) / spacing).astype(int) + 2)
    tents, is_usual = list(_tents(points, frame, shape)), np.ones(len(points), bool)
    for _ in range(2):  # places that stand out must not sway the factor of all the others
        is_usual &= usual > 0  # no factor can mend the others
        sums = misses[is_usual].sum(), np.square(misses[is_usual]).sum(), shares[is_usual].sum()
        overall = _shrunk(sums[0], sums[1], _SURE_OVERALL) / max(sums[2], _NO_BOUNCE)
        rest, by_node = misses - overall * shares, np.zeros((3, np.prod(shape)))
        for nodes, weights in tents:
            terms = weights * rest, np.square(weights * rest), weights * shares
            by_node += [np.bincount(nodes, each, by_node.shape[1]) for each in terms]
        local = _shrunk(by_node[0], by_node[1], _SURE_HERE) / np.maximum(by_node[2], _NO_BOUNCE)
        is_usual = np.sum([np.abs(local[n]) * w for n, w in tents], axis=0) < _NOTABLE
    # One room may lack its light, such as that of a lamp in frosted glass.
    expected = sum(np.bincount(n, w * (np.abs(ours / level) + 1), len(local)) for n, w in tents)
    lacking = _shrunk(by_node[0], by_node[1], _SURE_OF_A_MISS) / np.maximum(expected, 1e-300)
    miss = lacking.max() if lacking.max() > 1 else miss
    factors = (1 + overall + local).clip(*_FACTORS).reshape(shape)
    return Correction(factors, frame, np.array([miss]))


NO_CORRECTION = Correction(np.ones((2, 2, 2)), np.array((0.0, 0.0, 0.0, 1.0)), np.zeros(1))
