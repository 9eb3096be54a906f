"""The cells of a lighting bake: the ends of one octree for each side of each grid.

They start as whole roots. Splitting one clips its faces into its eight children, so the work
follows the number of cells and never the area.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from ...kernels.dag.nodes import LEAF_LEVEL, LEAST_HEIGHT
from ...kernels.lighting.clip import POLYGON_SHAPE, shares_in_octants
from ...kernels.lighting.sites import Anchors, Geometry, find_anchors
from ...kernels.rays.bvh import Bvh
from ...kernels.threads import thread_count
from ...kernels.voxel.macrocells import LEAF_CODE_BITS
from ..model.arrays import Array, offsets, ranges, run_starts
from ..model.extent import Extent
from ..model.reach import boxes_of_cubes
from ..rays.bvh import ray_stacks
from ..voxel.leaves import morton_codes
from .faces import Faces
from .grids import SIDE_COUNT
from .tuning import TUNING

_OCTANTS = np.array([(i & 1, i >> 1 & 1, i >> 2) for i in range(8)])


def polygons() -> Array:
    """Scratch space for each thread's clipping."""
    return np.zeros((thread_count(), *POLYGON_SHAPE))


@dataclass(frozen=True)
class CellTree:
    faces: Faces
    roots: Array  # (N,) int64
    levels: Array  # (N,) int64: a cell is 2^level wide in its grid
    lows: Array  # (N, 3) int64: its low corner there
    counts: Array  # (N,) int64: how many fragments it has
    fragment_faces: Array  # cell by cell
    fragment_areas: Array  # in the world

    @classmethod
    def of(cls, faces: Faces) -> "CellTree":
        roots, counts = np.unique(faces.roots, return_counts=True)
        levels, order = faces.grids.levels[roots // SIDE_COUNT], faces.roots.argsort(kind="stable")
        lows = np.zeros((len(roots), 3), np.int64)
        return cls(faces, roots, levels, lows, counts, order, faces.areas[order])

    def __len__(self) -> int:
        return len(self.roots)

    @cached_property
    def starts(self) -> Array:
        return offsets(self.counts)

    @property
    def grids(self) -> Array:
        return self.roots // SIDE_COUNT

    @property
    def first_faces(self) -> Array:
        """One face of each cell."""
        return self.fragment_faces[self.starts[:-1]]

    @cached_property
    def sizes(self) -> Array:
        """Each cell's width in the world."""
        return self.faces.grids.cell_sizes[self.grids] * 2.0**self.levels

    @property
    def root_sizes(self) -> Array:
        """For each cell, the width of its root in the world."""
        return (self.faces.grids.cell_sizes * 2.0**self.faces.grids.levels)[self.grids]

    @cached_property
    def areas(self) -> Array:
        return np.add.reduceat(self.fragment_areas, self.starts[:-1])

    @cached_property
    def outer_shares(self) -> Array:
        """How much of each cell's surface is surely not on the inside of a solid."""
        outer = self.fragment_areas * ~self.faces.is_inner[self.fragment_faces]
        return np.add.reduceat(outer, self.starts[:-1]) / self.areas.clip(1e-300)

    def centres(self) -> Array:
        """In the world, (N, 3)."""
        own = self.faces.grids.to_world[self.grids]
        centres = self.lows + 2.0 ** (self.levels[:, None] - 1)
        return np.einsum("nij,nj->ni", own[:, :3, :3], centres) + own[:, :3, 3]

    def boxes(self) -> Array:
        """In the world, (N, 2, 3)."""
        return boxes_of_cubes(self.faces.grids.to_world[self.grids], self.lows, 2.0**self.levels)

    def keys(self) -> Array:
        """As `Cells` has them in the file, where the finest cells are the lowest nodes."""
        first_leaves = morton_codes(self.lows << LEAST_HEIGHT - LEAF_LEVEL)
        return self.roots % SIDE_COUNT << LEAF_CODE_BITS | first_leaves

    def subset(self, cells: Array) -> "CellTree":
        own = ranges(self.starts[cells], self.counts[cells])
        columns = (each[cells] for each in (self.roots, self.levels, self.lows, self.counts))
        return CellTree(
            self.faces,
            *columns,
            *(each[own] for each in (self.fragment_faces, self.fragment_areas)),
        )

    @property
    def columns(self) -> list[Array]:
        """All but its faces."""
        return [getattr(self, each.name) for each in fields(self)[1:]]

    def joined(self, other: "CellTree") -> "CellTree":
        pairs = zip(self.columns, other.columns, strict=True)
        return CellTree(self.faces, *map(np.concatenate, pairs))

    def children(self) -> tuple["CellTree", Array]:
        """The cells of the next level, and for each one `parent × 8 + octant`, ascending."""
        parents, faces = np.arange(len(self)).repeat(self.counts), self.fragment_faces
        shares, halves = np.empty((len(faces), 8)), 2.0 ** (self.levels[parents] - 1)
        shares_in_octants(
            self.faces.in_grid, faces, self.lows[parents].astype(float), halves, polygons(), shares
        )
        # A face that only grazes a child would make a cell with next to no surface.
        fragments, octants = np.nonzero(shares > 1e-4 * shares.sum(axis=1, keepdims=True))
        keys = parents[fragments] * 8 + octants
        order = np.argsort(keys, kind="stable")
        fragments, octants, starts = fragments[order], octants[order], run_starts(keys[order])
        keys = keys[order[starts[:-1]]]
        levels = self.levels[keys >> 3] - 1
        lows = self.lows[keys >> 3] + (_OCTANTS[keys & 7] << levels[:, None])
        areas = shares[fragments, octants] * self.faces.areas[faces[fragments]]
        return CellTree(
            self.faces,
            self.roots[keys >> 3],
            levels,
            lows,
            np.diff(starts),
            faces[fragments],
            areas,
        ), keys

    def octants_of(self, cells: Array, points: Array) -> Array:
        """In which octant of each of `cells` a point of its grid lies."""
        middles = self.lows[cells] + 2.0 ** (self.levels[cells, None] - 1)
        return (points >= middles) @ (1, 2, 4)

    def geometry(self, extent: Extent, openness_rays: int = 0) -> Geometry:
        faces = self.faces
        areas = (
            self.fragment_areas
            * np.where(faces.is_inner, TUNING.inner_presence, 1)[self.fragment_faces]
        )
        # Each cell's areas add up to 1, since a ground's would swallow a pencil's in one sum.
        shares = areas / np.add.reduceat(areas, self.starts[:-1]).clip(1e-300).repeat(self.counts)
        return Geometry(
            faces.in_grid, faces.in_world, faces.normals,
            self.lows.astype(float), 2.0**self.levels, self.sizes, self.starts, self.fragment_faces,
            np.concatenate(([0], np.cumsum(shares))), extent.finest / 20, extent.room,
            openness_rays,
        )  # fmt: skip

    def anchors(self, bvh: Bvh, extent: Extent, openness_rays: int) -> Anchors:
        count = len(self)
        found = Anchors(
            np.empty((count, 3)),
            np.empty((count, 3), np.float32),
            *np.empty((4, count), bool),
            *np.empty((3, count), np.float32),
        )
        find_anchors(bvh, ray_stacks(), polygons(), self.geometry(extent, openness_rays), found)
        return found
