"""From the small walls of single cells to the few planes that part a region."""

from typing import NamedTuple

import numpy as np

from ....kernels.dag.nodes import WALL_STEPS
from ....kernels.gpu.field import Field, measure_steps
from ....kernels.texture.taps import thread_taps
from ....kernels.threads import thread_count
from ...model.arrays import Array, lengths, offsets, ranges, rows_of, run_starts, unit

# In widths of a wall's cell.
MARGIN = 0.05  # light is sampled no nearer to a wall, since each cell rounds it differently
_SAME_PLACE = 0.03
_RADIUS = 0.65  # the discs of neighbouring cells then cover a wall between them
_SPOTS = np.array([(0.35, 0.15), (-0.15, 0.35), (-0.35, -0.15), (0.15, -0.35)])

_SAME_COSINE = 0.9995
_CANDIDATES = 12  # of a region's walls, whose planes are tried
_FAINTEST = 0.08  # of the steps in light that are worth a thought


class Walls(NamedTuple):
    """Discs, across which the light has a step."""

    regions: Array  # (N,), ascending
    points: Array  # (N, 3): the nearest to the cell's centre
    normals: Array  # (N, 3)
    widths: Array  # (N,), of the cells
    errors: Array  # (N,): the squared contrast that a tile would blur

    def reach(self, cosines: Array) -> Array:
        """How far each extends along directions (N, K), given their cosines with its normal."""
        return self.widths[:, None] * _RADIUS * np.sqrt((1 - cosines**2).clip(0))

    def boxes(self) -> Array:
        reach = self.reach(self.normals) + MARGIN * self.widths[:, None]
        return np.stack((self.points - reach, self.points + reach), axis=1)

    def cut(self, boxes: Array) -> Array:
        """Whether each runs through its box of (N, 2, 3)."""
        halves, steps = (boxes[:, 1] - boxes[:, 0]) / 2, self.points - boxes.mean(axis=1)
        margins = MARGIN * self.widths
        gaps = np.abs(_dots(steps, self.normals)) - _dots(halves, np.abs(self.normals))
        is_near = np.abs(steps) < halves + self.reach(self.normals) + margins[:, None]
        return (gaps < margins) & is_near.all(axis=1)

    def lie_in(self, points: Array, normals: Array) -> Array:
        """Whether each lies in its plane."""
        is_near = np.abs(_dots(self.points - points, normals)) < _SAME_PLACE * self.widths
        return is_near & (np.abs(_dots(self.normals, normals)) > _SAME_COSINE)


class Planes(NamedTuple):
    points: Array  # (N, 3)
    normals: Array  # (N, 3)
    margins: Array  # (N,)
    errors: Array  # (N,), of the walls that lie in it


def _dots(first: Array, second: Array) -> Array:
    return np.einsum("ni,ni->n", first, second)


def walls_that_show(field: Field, trees: Array, boxes: Array, words: Array) -> Walls:
    """Of cells with `boxes` (N, 2, 3), and the file's `words` (N, CELL_WALLS) for their walls."""
    cells, slots = np.nonzero(words)
    planes = words[cells, slots].view(np.int8).reshape(-1, 4) / (127, 127, 127, WALL_STEPS)
    planes /= lengths(planes[:, :3]).clip(1e-9)[:, None]
    normals, widths = planes[:, :3], boxes[cells, 1, 0] - boxes[cells, 0, 0]
    points = boxes[cells].mean(axis=1) - normals * (planes[:, 3] * widths)[:, None]
    # Each side may lack a cell of its own in places, so the step is measured across the wall.
    along = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    spots = _SPOTS @ np.stack((along, np.cross(normals, along)), axis=1)
    steps = MARGIN * normals[:, None, None] * [[-1], [1]]
    pairs = points[:, None, None] + widths[:, None, None, None] * (spots[:, :, None] + steps)
    contrasts, own_trees = np.empty(spots.shape[:2]), trees[cells].repeat(len(_SPOTS))
    measure_steps(
        field, thread_taps(thread_count()), own_trees, pairs.reshape(-1, 2, 3), contrasts.ravel()
    )
    errors = np.square(contrasts).mean(axis=1)
    return rows_of(Walls(trees[cells], points, normals, widths, errors), errors > _FAINTEST**2)


def best_planes(walls: Walls) -> Planes:
    """For each region that has walls, the plane in which most of their error lies."""
    starts = run_starts(walls.regions)
    counts, firsts = np.diff(starts), starts[:-1]
    groups = np.arange(len(counts)).repeat(counts)
    tried = np.minimum(counts, _CANDIDATES)
    owners, ranks = np.arange(len(counts)).repeat(tried), ranges(0 * tried, tried)
    candidates = rows_of(walls, firsts[owners] + ranks * counts[owners] // tried[owners])
    pairs = np.arange(len(owners)).repeat(counts[owners])
    others = rows_of(walls, ranges(firsts[owners], counts[owners]))
    agrees = others.lie_in(candidates.points[pairs], candidates.normals[pairs])
    support = np.bincount(pairs, agrees * others.errors)
    best = rows_of(candidates, np.lexsort((-support, owners))[offsets(tried)[:-1]])
    points, normals = best.points, best.normals
    for _ in range(2):  # a better fit gathers walls that are farther along
        members = walls.lie_in(points[groups], normals[groups]) | (
            walls.points == best.points[groups]
        ).all(axis=1)
        points, normals = _fitted(walls, members / walls.widths**2, firsts, groups, normals)
    margins = MARGIN * np.maximum.reduceat(walls.widths * members, firsts)
    errors = np.bincount(groups, walls.errors * walls.lie_in(points[groups], normals[groups]))
    return Planes(points, normals, margins, errors)


def _fitted(
    walls: Walls, weights: Array, firsts: Array, groups: Array, normals: Array
) -> tuple[Array, Array]:
    """Planes through the walls' points, by least squares. A stored normal is too coarse alone."""
    totals = np.add.reduceat(weights, firsts)
    centres = np.add.reduceat(walls.points * weights[:, None], firsts) / totals[:, None]
    steps = (walls.points - centres[groups]) * np.sqrt(weights)[:, None]
    moments = np.add.reduceat(steps[:, :, None] * steps[:, None], firsts)
    trust = (127 / WALL_STEPS) ** 2 * np.eye(3)  # in a stored normal, as against an offset
    fitted = np.linalg.solve(moments + trust, normals[..., None])[..., 0]
    return centres, unit(fitted)
