"""Dividing a level into regions, which are lit one at a time and need nothing of each other.

A survey covers the level with coarse cells. Each belongs to one region, which splits it further. A
region also lights an apron of its neighbours' cells and then drops it, so that its own cells are
smoothed from all sides, and no border shows.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...kernels.lighting.sites import Anchors
from ..model.arrays import Array
from ..model.reach import Reach
from ..rays.nearest import Nearest
from .anchored import AnchoredCells, Level, Marks
from .attention import Attention
from .cell_tree import CellTree
from .tuning import TUNING

_SURVEY_RAYS = 24
_SURVEY_SHARE = 0.1  # of a limit on the cells
WIDEST_IN_REACH = 1.0  # rooms: wider cells make an update load more objects, and redo more light
_MOST_URGENT = 0.4  # of the work. Urgent cells lie scattered, so their apron costs about as much
_APRON = 1.5  # times the mean size of two cells: how far apart their centres may be


class Region(NamedTuple):
    """Its first cells with their apron, as arrays alone."""

    tree: list[Array]
    anchors: Anchors
    marks: Marks
    share: float  # of all the cells that the bake adds to the survey's

    @property
    def first_count(self) -> int:
        return int(np.count_nonzero(self.marks.is_own))

    def cells(self, level: Level) -> AnchoredCells:
        return AnchoredCells(level, CellTree(level.faces, *self.tree), self.anchors, self.marks)


def survey(level: Level, most: int, part: tuple[Reach, Reach] | None = None) -> AnchoredCells:
    """Cells about as wide as the space before them, for a bake that may have `most` in the end.

    Of a `part`, those in its first reach are no wider than `WIDEST_IN_REACH`, and there are none
    outside its second.
    """
    tree, extent = CellTree.of(level.faces), level.extent
    across = min(most**0.5 / 15, 24)
    while True:  # out over a ground, they grow with their distance from the scene's detail
        if part:
            tree = tree.subset(np.flatnonzero(part[1].touches(tree.boxes())))
        widest = np.full(len(tree), extent.diagonal / across)
        if part:
            is_near = part[0].touches(tree.boxes())
            widest[is_near] = widest[is_near].clip(max=WIDEST_IN_REACH * extent.room)
        widest = np.maximum(extent.distance_to(tree.centres()), widest)
        too_large = (tree.sizes > widest) & (tree.levels > 0)
        if not too_large.any():
            break
        children, _ = tree.subset(np.flatnonzero(too_large)).children()
        tree = tree.subset(np.flatnonzero(~too_large)).joined(children)
    cells = AnchoredCells.of(level, tree, _SURVEY_RAYS)
    while True:
        gains = Attention(cells).gains_by_shape(TUNING.survey_angle)
        if not len(chosen := cells.worth_most(gains, int(_SURVEY_SHARE * most))):
            return cells
        cells = cells.split(chosen, _SURVEY_RAYS).cells


def _parts(centres: Array, weights: Array, cells: Array, count: int) -> Iterator[Array]:
    """`cells` in `count` boxes of equal weight, each cut across its longest side."""
    if count == 1 or len(cells) == 1:
        yield np.sort(cells)
        return
    own, mean = centres[cells], np.average(centres[cells], 0, weights[cells])
    axis = np.average(np.abs(own - mean), 0, weights[cells]).argmax()
    cells = cells[np.argsort(own[:, axis], kind="stable")]
    running = np.cumsum(weights[cells])
    cut = np.searchsorted(running, running[-1] * (count // 2) / count).clip(1, len(cells) - 1)
    yield from _parts(centres, weights, cells[:cut], count // 2)
    yield from _parts(centres, weights, cells[cut:], count - count // 2)


def _apron(centres: Array, sizes: Array, own: Array) -> Array:
    """The other cells that may touch those that are `own`."""
    is_near, octaves = np.zeros(len(sizes), bool), np.ceil(np.log2(sizes))
    for octave in np.unique(octaves[own]):
        reach = _APRON * (2**octave + sizes) / 2
        alike = centres[own[octaves[own] == octave]]
        close = np.flatnonzero(
            ((centres.clip(alike.min(0), alike.max(0)) - centres) ** 2).sum(1) < reach**2
        )
        is_near[close] |= Nearest(alike).to(centres[close], 1)[0][:, 0] < reach[close]
    is_near[own] = False
    return np.flatnonzero(is_near)


def divided(cells: AnchoredCells, count: int, is_urgent: Array | None = None) -> Iterator[Region]:
    """Up to `count` regions of the cells that are marked as own, which need about as many each.

    Cells that are urgent come first, in a region of their own, if that gains much.
    """
    centres, wanted = cells.tree.centres(), np.flatnonzero(cells.marks.is_own)
    weights = (Attention(cells).importance + 1e-30) * cells.marks.is_own
    parts: Iterator[Array] = _parts(centres, weights, wanted, count)
    if is_urgent is not None and 0 < weights[is_urgent].sum() < _MOST_URGENT * weights.sum():
        rest = _parts(centres, weights, wanted[~is_urgent[wanted]], count)
        parts = chain([wanted[is_urgent[wanted]]], rest)
    for own in parts:
        apron = _apron(centres, cells.tree.sizes, own) if len(own) < len(cells) else own[:0]
        part = cells.subset(np.concatenate((own, apron)))
        marks = part.marks._replace(is_own=np.arange(len(part)) < len(own))
        yield Region(part.tree.columns, part.anchors, marks, weights[own].sum() / weights.sum())
