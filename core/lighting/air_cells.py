"""Where the light in the air is measured: an octree that is fine near surfaces.

A cell that walls cut through has a probe on each side of them, each in a root of its own.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ...kernels.dag.nodes import LEAF_LEVEL, LEAST_HEIGHT
from ...kernels.voxel.macrocells import LEAF_CODE_BITS
from ..model.arrays import Array, ranges
from ..voxel.leaves import morton_codes
from .open_space import AROUND, OpenSpace, enclosure

LEVELS = 8  # below the root
_OCTANTS = np.array(list(product((0, 1), repeat=3)))
_NEIGHBOURS = np.array([step for step in product((-1, 0, 1), repeat=3) if any(step)])
_PROBES_A_CELL = 4
_CORNER_REACH = 0.45  # of a cell's width, at which other sides of walls are looked for


@dataclass(frozen=True)
class AirCells:
    """One row for each probe, sorted by cell in Morton order."""

    origin: Array  # (3,): the grid's lowest corner
    unit: float  # the width of a cell of level 0
    lows: Array  # (N, 3) int64, in the grid
    levels: Array  # (N,)
    roots: Array  # (N,): how many probes of the same cell come before it
    points: Array  # (N, 3)

    @classmethod
    def of(cls, space: OpenSpace, most: int) -> "AirCells":
        """About `most` cells."""
        low, high = space.box
        unit = 1.0137 * float((high - low).max()) / 2**LEVELS  # no wall lies on a cell's border
        lows, levels = _octree(space, unit, most)
        widths = unit * 2.0**levels
        cells, points = _probes(space, low + unit * lows + widths[:, None] / 2, widths)
        roots = np.arange(len(cells)) - np.searchsorted(cells, cells)
        return cls(low, unit, lows[cells], levels[cells], roots, points)

    @property
    def widths(self) -> Array:
        return 2.0**self.levels

    @property
    def centres(self) -> Array:
        """In the grid."""
        return self.lows + self.widths[:, None] / 2

    @property
    def keys(self) -> Array:
        """As `Cells` has them in the file."""
        return self.roots << LEAF_CODE_BITS | morton_codes(self.lows << LEAST_HEIGHT - LEAF_LEVEL)

    def with_neighbours(self, chosen: Array) -> "AirCells":
        """The probes that are `chosen` (N,), and all those of the cells that touch theirs."""
        pairs, is_near = self.neighbours(), chosen.copy()
        is_near[pairs[chosen[pairs].any(axis=1)]] = True
        firsts = np.arange(len(chosen)) - self.roots
        kept = np.isin(firsts, firsts[is_near])
        columns = (each[kept] for each in (self.lows, self.levels, self.roots, self.points))
        return AirCells(self.origin, self.unit, *columns)

    def neighbours(self) -> Array:
        """Pairs (E, 2) of probes whose cells touch or are the same, the lower number first."""
        codes = morton_codes(self.lows)
        around = self.centres[:, None] + self.widths[:, None, None] * np.vstack(
            (_NEIGHBOURS, (0, 0, 0))
        )
        wanted = morton_codes(around.reshape(-1, 3).clip(0, 2**LEVELS - 1))
        last = np.searchsorted(codes, wanted, "right") - 1
        found = np.flatnonzero((last >= 0) & (wanted - codes[last] < 8 ** self.levels[last]))
        counts = self.roots[last[found]] + 1
        own, others = (
            (found // around.shape[1]).repeat(counts),
            ranges(last[found] + 1 - counts, counts),
        )
        keys = np.unique((np.minimum(own, others) << 32 | np.maximum(own, others))[own != others])
        return np.column_stack(np.divmod(keys, 1 << 32)).astype(np.int32)


def _octree(space: OpenSpace, unit: float, most: int) -> tuple[Array, Array]:
    """Leaves' lowest corners and levels.

    Those near surfaces are split, the largest indoors first.
    """
    low, high = space.box
    lows, levels, wants = np.zeros((1, 3), np.int64), np.array([LEVELS]), np.ones(1)
    while count := min(np.count_nonzero(wants > wants.max() / 3), max(most - len(lows), 0) // 7):
        split = np.argsort(-wants, kind="stable")[:count]
        finer = (lows[split, None] + (_OCTANTS << levels[split, None, None] - 1)).reshape(-1, 3)
        inside = (finer * unit < high - low).all(axis=1)
        finer, below = finer[inside], (levels[split] - 1).repeat(8)[inside]
        widths = unit * 2.0**below
        distances, _ = space.hits(low + unit * finer + widths[:, None] / 2, AROUND)
        is_near = distances.min(axis=1) < widths
        want = widths**2 * np.sqrt(enclosure(distances)) * np.where(is_near, 1, 0.1)
        want[widths > space.extent.diagonal / 6] = space.extent.diagonal**2
        want[(below == 0) | (widths < space.extent.room / 10)] = 0
        lows, levels, wants = (
            np.concatenate((np.delete(old, split, axis=0), new))
            for old, new in ((lows, finer), (levels, below), (wants, want))
        )
    order = np.argsort(morton_codes(lows))
    return lows[order], levels[order]


def _probes(space: OpenSpace, centres: Array, widths: Array) -> tuple[Array, Array]:
    """Each probe's cell and point: a cell's centre, then the corners that none of them sees."""
    steps = np.vstack(((0, 0, 0), _CORNER_REACH * (2 * _OCTANTS - 1))) + (0.011, 0.007, 0.013)
    candidates = centres[:, None] + widths[:, None, None] * steps
    is_left, found = np.ones(candidates.shape[:2], bool), []
    for _ in range(_PROBES_A_CELL):
        cells = np.flatnonzero(is_left.any(axis=1))
        points = candidates[cells, is_left[cells].argmax(axis=1)]
        is_left[cells] &= ~space.sees(points[:, None], candidates[cells])
        found.append((cells, points))
    cells, points = map(np.concatenate, zip(*found, strict=True))
    kept = np.flatnonzero(~space.is_buried(points, space.extent.room / 4))
    kept = kept[np.argsort(cells[kept], kind="stable")]
    return cells[kept], points[kept]
