"""A grid that lists the lamps which reach each of its cells. `kernels/reader/lighting.h` draws it.

A lamp is left out only where its range or its own shadow maps give no light, so no list has an edge
that shows.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...kernels.gpu.beams import mark_beams
from ...kernels.shadow import records as at
from ...kernels.shadow.bounds import bound_squares
from ...kernels.shadow.lookup import WIDEST_PENUMBRA
from ..model.arrays import Array, float_words, lengths, offsets, ranges, run_starts
from ..model.digest import digest
from ..model.errors import DagTexError

_MOST_CELLS = 400_000
_CELLS_A_RANGE = 7  # for the usual lamp; more make shorter lists, and a larger grid
_SQUARE_LEVELS = 4  # a map is bounded by up to 2^this squares along a side
_DEPTH_SLACK = 1.03  # for the bias of a lookup


def _beams(words: Array, view: int, reach: float) -> tuple[Array, Array]:
    """One for each square of a map, widened by a penumbra, and how deep light may get in it."""
    resolution, height = words[at.LIGHT_RESOLUTION :][:2].tolist()
    level = max(height - _SQUARE_LEVELS, 0)
    squares = np.empty((side := (resolution - 1 >> level) + 1, side, 3))
    bound_squares(words, 0, view, level, squares)
    matrix = words[view:][:16].view(np.float32).reshape(4, 4).astype(float)
    ends = (np.arange(side)[:, None] + (0, 1) << level) + np.array((-1, 1)) * WIDEST_PENUMBRA
    across, up, ahead = np.linalg.inv(matrix[(0, 1, 3), :3]).T
    x, y = (
        np.sort(ends.clip(-1, resolution + 1)[..., None] * each, axis=1) for each in (across, up)
    )
    depths = _DEPTH_SLACK * matrix[2, 3] / squares[..., 0].clip(1e-30)
    return (y[:, None] + x + ahead).reshape(-1, 2, 3), depths.clip(max=reach).ravel()


def _lit_cells(words: Array, low: Array, width: float, reach: float) -> Array:
    """The cells (N, 3) of a grid from `low` that one light reaches."""
    views = at.LIGHT_VIEWS + at.VIEW_SIZE * np.arange(words[at.LIGHT_FACES])
    eye = (words[views[0] + at.VIEW_EYE :][:3].view(np.float32) - low) / width
    first, end = (np.floor(eye + side * reach / width).astype(np.int64) for side in (-1, 1))
    is_lit = np.zeros((end + 1 - first)[::-1], bool)
    for view in views.tolist():
        beams, depths = _beams(words, view, reach)
        mark_beams(eye - first, beams, depths / width, is_lit)
    cells = np.argwhere(is_lit)[:, ::-1] + first
    return cells[lengths(eye.clip(cells, cells + 1) - eye) * width < reach]


def _lists(cells: Array, lamps: Array, everywhere: Array) -> Iterator[Array]:
    """From pairs of a cell and a lamp: those cells, each one's list, and the lists' sizes and
    lamps.

    Equal lists are one. The first list has only the lamps that shine `everywhere`.
    """
    order = np.argsort(cells, kind="stable")
    starts, lamps = run_starts(cells[order]), lamps[order]
    tags = np.random.default_rng(0).integers(1 << 62, size=lamps.max() + 1, dtype=np.int64)
    _, firsts, lists = np.unique(np.add.reduceat(tags[lamps], starts[:-1]), True, True)
    counts = np.append(0, np.diff(starts)[firsts])
    listed = lamps[ranges(starts[firsts], counts[1:])]
    places = offsets(counts)[:-1].repeat(len(everywhere))
    yield from (cells[order[starts[:-1]]], lists + 1, counts + len(everywhere))
    yield np.insert(listed, places, np.tile(everywhere, len(counts)))


@dataclass(frozen=True)
class LampGrid:
    """Points outside it take the cells of its border."""

    low: Array
    width: float
    shape: Array
    _found: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def around(cls, records: Array, lights: Sequence[Array]) -> "LampGrid | None":
        """For those of some lamps that have a range, if any do. None reaches its border."""
        inverses = records[:, at.LAMP_RANGE].astype(float)
        if not len(local := np.flatnonzero(inverses)):
            return None
        eyes = np.array([lights[n][at.LIGHT_VIEWS + at.VIEW_EYE :][:3] for n in local])
        eyes, reach = eyes.view(np.float32), inverses[local, None] ** -0.5
        low, high = (eyes - reach).min(axis=0), (eyes + reach).max(axis=0)
        width = max(np.median(reach) / _CELLS_A_RANGE, reach.max() / 100)
        while np.prod((high - low) / width + 3) > _MOST_CELLS:
            width *= 1.1
        low = (low - 1.01 * width).astype(np.float32).astype(float)
        return cls(low, width, np.ceil((high - low) / width).astype(np.int64) + 1)

    def cells_of(self, light: Array, reach: float) -> Array:
        """The numbers of those that it lights. They are kept, for a grid that serves updates."""
        if (key := digest(light, reach)) not in self._found:
            cells = _lit_cells(light, self.low, self.width, reach).clip(0, self.shape - 1)
            self._found[key] = np.unique(cells @ (np.cumprod(self.shape) // self.shape))
        return self._found[key]


def lamp_words(records: Array, lights: Sequence[Array], grid: LampGrid | None) -> Array:
    """Some lamps' `records`, and then their lists."""
    inverses, own = records[:, at.LAMP_RANGE].astype(float), records.view(np.uint32).ravel()
    if not (grid and len(local := np.flatnonzero(inverses))):
        return own
    found = [grid.cells_of(lights[n], inverses[n] ** -0.5) for n in local]
    lamps, everywhere = local.repeat([*map(len, found)]), np.flatnonzero(inverses == 0)
    cells, lists, counts, listed = _lists(np.concatenate(found), lamps, everywhere)
    starts = records.size + 8 + grid.shape.prod() + offsets(counts)
    if counts.max() >> at.LIST_BITS or starts[-1] >> 32 - at.LIST_BITS:
        raise DagTexError("too many sharp lamps overlap; bake with a lower sharp_lamps")
    list_of = np.zeros(grid.shape.prod(), np.int64)
    list_of[cells] = lists
    head = np.array((*float_words(np.append(grid.low, 1 / grid.width)), *grid.shape, 0), np.uint32)
    words = (starts[:-1] << at.LIST_BITS | counts)[list_of]
    return np.concatenate((own, head, words, listed), dtype=np.uint32, casting="unsafe")
