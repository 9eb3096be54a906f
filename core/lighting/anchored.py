"""Cells together with what rays tell of the space around each, before any light is known."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...kernels.lighting.sites import Anchors
from ..model.arrays import Array, lengths, rows_of, stacked, transform_points
from ..model.extent import Extent
from ..model.scene import DetailBox
from ..rays.obstacles import Obstacles
from .cell_tree import CellTree
from .faces import Faces
from .open_space import OpenSpace
from .viewpoints import Viewpoints

_SMALLEST_WATCHED = 1 / 4  # of a room: smaller cells take their parent's viewpoint


@dataclass(frozen=True, eq=False)
class Level:
    """The geometry that all regions and light groups of a bake share. A farm can be sent it."""

    faces: Faces
    obstacles: Obstacles
    extent: Extent
    viewpoints: Viewpoints
    detail_boxes: tuple[DetailBox, ...]

    @property
    def space(self) -> OpenSpace:
        return OpenSpace(self.obstacles.bvh, self.extent)


class Marks(NamedTuple):
    watched: Array  # (N,): as `Viewpoints.watching` gives it
    densities: Array  # (N,): what the artist asks for there
    is_own: Array  # (N,): whether it is its region's, or only lies beside it


class Split(NamedTuple):
    cells: "AnchoredCells"  # those that were kept, and then the children
    parents: Array  # for each of them, its number before or its parent's
    octants: Array  # for each child


@dataclass(frozen=True)
class AnchoredCells:
    level: Level
    tree: CellTree
    anchors: Anchors
    marks: Marks

    @classmethod
    def of(
        cls, level: Level, tree: CellTree, rays: int, parents: Marks | None = None
    ) -> "AnchoredCells":
        """Each cell casts `rays`, and inherits from its row of `parents`."""
        anchors, count = tree.anchors(level.obstacles.bvh, level.extent, rays), len(tree)
        watched = parents.watched.copy() if parents else np.zeros(count)
        large = np.flatnonzero((tree.sizes > _SMALLEST_WATCHED * level.extent.room) | (not parents))
        watched[large] = level.viewpoints.watching(level.space, rows_of(anchors, large))
        densities = level.faces.densities[tree.first_faces] * _in_boxes(level, tree, anchors)
        is_own = parents.is_own if parents else np.ones(count, bool)
        return cls(level, tree, anchors, Marks(watched, densities, is_own))

    def __len__(self) -> int:
        return len(self.tree)

    def subset(self, cells: Array) -> "AnchoredCells":
        own = self.tree.subset(cells), rows_of(self.anchors, cells), rows_of(self.marks, cells)
        return AnchoredCells(self.level, *own)

    def worth_most(self, gains: Array, most: int) -> Array:
        """The cells with the largest `gains` that can be split, for about `most` of its own."""
        wanted = np.flatnonzero((gains > 0) & (self.tree.levels > 0))
        wanted = wanted[np.argsort(-gains[wanted], kind="stable")]
        # A flat cell has four children, and one with several sheets has more.
        children = (4 * self.tree.areas[wanted] / self.tree.sizes[wanted] ** 2).clip(4, 8)
        added = np.cumsum((children - 1) * self.marks.is_own[wanted])
        fits = added <= most - np.count_nonzero(self.marks.is_own)
        return np.sort(wanted[fits]) if added[fits].any() else wanted[:0]

    def split(self, chosen: Array, rays: int) -> Split:
        tree, keys = self.tree.subset(chosen).children()
        parents, rest = chosen[keys >> 3], np.setdiff1d(np.arange(len(self)), chosen, True)
        kept = self.subset(rest)
        children = AnchoredCells.of(self.level, tree, rays, rows_of(self.marks, parents))
        anchors = stacked((kept.anchors, children.anchors))
        marks = stacked((kept.marks, children.marks))
        cells = AnchoredCells(self.level, kept.tree.joined(tree), anchors, marks)
        return Split(cells, np.concatenate((rest, parents)), keys & 7)


def _in_boxes(level: Level, tree: CellTree, anchors: Anchors) -> Array:
    """The densities of the boxes around each cell. One that asks for more needs only touch it."""
    densities = np.ones(len(tree))
    for matrix, density in level.detail_boxes:
        nearest = transform_points(np.linalg.inv(matrix), anchors.points).clip(-1, 1)
        gaps = lengths(transform_points(matrix, nearest) - anchors.points)
        densities[gaps < tree.sizes * (1 if density > 1 else 1e-3)] *= density
    return densities
