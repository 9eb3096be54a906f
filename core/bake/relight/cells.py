"""One light group's stored cells in the grids of an update, and how they meet a survey's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ....kernels.dag.nodes import LEAST_HEIGHT
from ....kernels.texture import records as at
from ....kernels.texture.lookup import Queries
from ...baked.assemble import assemble, pages_of_cells
from ...baked.disassemble import stored_pages
from ...baked.splicing import StoredGrid, key_spans, overlaps
from ...baked.texture_set import TextureSet
from ...lighting.cell_tree import CellTree
from ...lighting.stored_cells import LitCells, by_grid
from ...model.arrays import Array, transform_normals
from ...model.reach import boxes_of_cubes, touch_any
from ...model.scene import Scene
from ...system.spool import Spool
from ...voxel.dag import DagBuilder
from ...voxel.leaves import Cells
from ..lighting import grid_mesh
from .grids import UpdatedGrid

Dropped = dict[int, Array]  # by grid's number: for each of its stored cells, whether it goes


@dataclass(frozen=True)
class StoredCells:
    textures: TextureSet
    grids: Sequence[UpdatedGrid]

    @cached_property
    def stored(self) -> dict[int, StoredGrid]:
        return {
            number: StoredGrid.of(self.textures, each.stored_as)
            for number, each in enumerate(self.grids)
            if each.stored_as is not None
        }

    @cached_property
    def boxes(self) -> dict[int, Array]:
        """Of each grid's cells, about the transport's origin."""
        return {
            number: boxes_of_cubes(
                self.grids[number].grid.to_world,
                own.lows / 2**LEAST_HEIGHT,
                2.0 ** (own.cells.levels - LEAST_HEIGHT),
            )
            for number, own in self.stored.items()
        }

    def wide_boxes(self, least: float) -> Array:
        """Those that are wider than this."""
        wide = (e[(e[:, 1] - e[:, 0]).max(axis=1) > least] for e in self.boxes.values())
        return np.vstack([np.empty((0, 2, 3)), *wide])

    def kept_count(self, dropped: Dropped) -> int:
        gone = sum(int(each.sum()) for each in dropped.values())
        return sum(len(each.leaves) for each in self.stored.values()) - gone

    def exchange(
        self, tree: CellTree, numbers: Array, is_stale: Array, emptied: Array, is_near: Array
    ) -> tuple[Array, Dropped]:
        """Which of a survey's cells are lit anew, and the stored ones that they replace.

        The survey's grids have these `numbers`. Stored cells in the boxes that may have been
        `emptied` go too. Cells that are near, and have no stored ones, are new.
        """
        is_relit, keys, grids = np.ones(len(tree), bool), tree.keys(), numbers[tree.grids]
        spans, dropped = key_spans(tree.levels + LEAST_HEIGHT), {}
        for number in self.stored:
            own, cells = np.flatnonzero(grids == number), self.stored[number].cells
            own = own[np.argsort(keys[own])]
            new, old = (keys[own], spans[own]), (cells.keys, key_spans(cells.levels))
            relit = is_stale[own] | (is_near[own] & ~overlaps(new, old))
            goes = touch_any(self.boxes[number], emptied)
            for _ in range(2):  # of two cells that overlap, one lies within the other
                goes |= overlaps(old, (new[0][relit], new[1][relit]))
                relit |= overlaps(new, (old[0][goes], old[1][goes]))
            is_relit[own], dropped[number] = (
                relit,
                goes | overlaps(old, (new[0][relit], new[1][relit])),
            )
        return is_relit, dropped

    def light_at(self, grids: Array, in_grid: Array, normals: Array) -> Array:
        """The stored soft light at points of the grids with these numbers, or 0 in a new one."""
        objects, facing = np.full(len(grids), -1, np.int32), np.zeros((len(grids), 3), np.float32)
        for number in self.stored.keys() & {*np.unique(grids).tolist()}:
            own, to_world = grids == number, self.grids[number].grid.to_world
            objects[own] = self.stored[number].member
            facing[own] = transform_normals(np.linalg.inv(to_world), normals[own])
        own, light = objects >= 0, np.zeros((len(grids), 3), np.float32)
        positions = (in_grid[own] * 2**LEAST_HEIGHT).astype(np.float32)
        parts, none = np.full(len(positions), at.ANY_PART, np.int32), np.zeros_like(positions)
        queries = Queries(
            objects[own], parts, positions, facing[own], none, none, none[:, 0].copy()
        )
        light[own] = self.textures.soft_light(queries, [facing[own]], "cpu")[0]
        return light

    def spliced(self, scene: Scene, dropped: Dropped, lit: LitCells | None) -> TextureSet:
        """The light group with new cells, and with its objects as the `scene` has them."""
        textures, dag, spool, meshes = self.textures, DagBuilder(), Spool(), []
        grids, layers = [each.grid for each in self.grids], textures.layers
        fresh = {n: (cells, sums) for n, cells, sums in by_grid(lit, grids)} if lit else {}
        for number, grid in enumerate(grids):
            stored, goes = self.stored.get(number), dropped.get(number, np.zeros(0, bool))
            if number not in fresh and (stored is None or (len(goes) and goes.all())):
                continue
            if stored is None:
                cells, sums = fresh[number]
                pages = pages_of_cells(cells, sums, layers, textures.settings, spool)
            elif number in fresh or goes.any():
                own, sums = fresh.get(number) or (_no_cells(stored.cells), [np.empty((0, 4))] * 3)
                cells, pages = stored.spliced(~goes, own, sums)
            else:
                cells, as_stored = stored.cells, partial(stored_pages, textures, stored.member)
                pages = {
                    e.name: [partial(as_stored, n, len(stored.keys))] for n, e in enumerate(layers)
                }
            meshes.append(grid_mesh(grid, scene, dag, cells, pages))
        return textures.with_cells_of(assemble(meshes, dag, layers, textures.settings))


def _no_cells(like: Cells) -> Cells:
    return Cells(like.keys[:0], like.levels[:0], like.walls[:0], like.height)
