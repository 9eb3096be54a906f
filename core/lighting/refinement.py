"""Baking light in rounds: measure, estimate, and split the cells whose error would show most."""

from dataclasses import replace

import numpy as np

from ...kernels.lighting.sites import Sites, check_sites, place_sites
from ...kernels.rays.bvh import Bvh
from ..model.arrays import Array, ranges, rows_of, stacked
from ..model.extent import Extent
from ..model.srgb import LUMA
from ..rays.bvh import ray_stacks
from ..transport.interface import Light, MeasureAt, Points, Request
from .attention import Attention, seen
from .cell_graph import CellGraph, both_ways
from .cell_tree import CellTree, polygons
from .estimate import Estimate, Estimator, Measurements
from .faces import SIDE_COUNT, Faces
from .tuning import TUNING, Sampling


def _empty_sites(cells: Array) -> Sites:
    in_grid, points = np.empty((2, len(cells), 3))
    return Sites(cells, in_grid, points, np.empty(points.shape, np.float32))


def _first_cells(faces: Faces, extent: Extent, most: int) -> CellTree:
    """Cells that grow with their distance from the scene's detail, out over a ground."""
    tree, across = CellTree.of(faces), min(most**0.5 / 15, 24)
    while True:
        widest = np.maximum(extent.distance_to(tree.centres()), extent.diagonal / across)
        too_large = (tree.sizes > widest) & (tree.levels > 0)
        if not too_large.any():
            return tree
        children, _ = tree.subset(np.flatnonzero(too_large)).children()
        tree = tree.subset(np.flatnonzero(~too_large)).joined(children)


class Refinement:
    """The cells of one lighting bake, all the sites so far, and the light that they give."""

    def __init__(
        self,
        faces: Faces,
        bvh: Bvh,
        extent: Extent,
        measure: MeasureAt,
        most: int,
        sampling: Sampling,
    ) -> None:
        """There will be `most` cells in the end."""
        self.bvh, self._extent, self._measure, self._sampling = bvh, extent, measure, sampling
        self.tree = _first_cells(faces, extent, most)
        self.anchors = self.tree.anchors(bvh, extent, sampling)
        self.estimate, self.darkest = Estimate.blank(len(self.tree)), 1.0
        self._sites, self._light = (
            _empty_sites(np.empty(0, np.int64)),
            np.empty((0, 2, 3), np.float32),
        )
        self._counted = np.empty(0, bool)  # a split may leave a site behind a wall in its cell
        self._graph: CellGraph | None = None
        # Objects that light linking treats differently share neither a trace nor their light.
        unlit_by = [each.instance.unlit_by for each in faces.objects]
        self._unlit_by = sorted({*unlit_by})
        self._receivers = np.array([self._unlit_by.index(each) for each in unlit_by])

    @property
    def graph(self) -> CellGraph:
        if self._graph is None:
            graph = CellGraph.of(self.anchors, self.tree.sizes, self.tree.roots, self.bvh)
            receivers = self._receivers[self.tree.roots // SIDE_COUNT]
            is_shared = np.equal(*receivers[graph.open_pairs].T)
            self._graph = replace(graph, open_pairs=graph.open_pairs[is_shared])
        return self._graph

    @property
    def attention(self) -> Attention:
        covered = self.anchors.covered | (self.buried & ~self.anchors.torn)
        return Attention(self.tree, self.anchors._replace(covered=covered), self._extent)

    @property
    def buried(self) -> Array:
        """Which cells lie in a narrow space that has no light, such as a hollow wall."""
        is_black = self.estimate.light @ LUMA < TUNING.buried_light * self.darkest
        return self.anchors.enclosed & is_black & self.estimate.light.any()

    @property
    def measurements(self) -> Measurements:
        light = self._light[self._counted]
        return Measurements(self._sites.cells[self._counted], light[:, 0], light[:, 1])

    @property
    def brightness(self) -> Array:
        return self.estimate.light @ LUMA + self.darkest

    @property
    def noise(self) -> float:
        """The variance of one site where it shows, as a share of the squared light."""
        weights = self.attention.importance * seen(self.brightness, self.darkest)
        return float(np.average(np.sqrt(self.estimate.noise), weights=weights) ** 2)

    def split_by_shape(self, most: int) -> None:
        """Before any light is known, up to about `most` cells."""
        while self._split(self.attention.gains_by_shape(), most):
            pass

    def split_by_light(self, most: int) -> None:
        is_torn = self.anchors.torn | self.graph.walls(self.anchors, self.brightness, self.bvh)[1]
        is_torn[self._sites.cells[~self._counted]] = True
        values, attention = seen(self.brightness, self.darkest), self.attention
        gains = attention.gains_by_light(self.graph.open_pairs, values, is_torn)
        self._split(attention.with_walls(gains, both_ways(self.graph.parted_pairs), values), most)

    def _split(self, gains: Array, most: int) -> bool:
        """Split the cells with the largest `gains`, until there are about `most`."""
        tree, count = self.tree, max((most - len(self.tree)) // 3, 0)
        wanted = np.flatnonzero((gains > 0) & (tree.levels > 0))
        chosen = np.sort(wanted[np.argsort(-gains[wanted], kind="stable")[:count]])
        if not len(chosen):
            return False
        children, keys = tree.subset(chosen).children()
        kept = np.setdiff1d(np.arange(len(tree)), chosen, assume_unique=True)
        self.tree, self._graph = tree.subset(kept).joined(children), None
        self.anchors = stacked(
            (rows_of(self.anchors, kept), children.anchors(self.bvh, self._extent, self._sampling))
        )
        self.estimate = self.estimate[np.concatenate((kept, chosen[keys >> 3]))]
        # Sites go down with their cell, so no sample is lost.
        table = np.full((len(tree), 8), -1)
        table[kept] = np.arange(len(kept))[:, None]
        table[chosen[keys >> 3], keys & 7] = len(kept) + np.arange(len(keys))
        cells = table[self._sites.cells, tree.octants_of(self._sites.cells, self._sites.in_grid)]
        self._sites = rows_of(self._sites._replace(cells=cells), cells >= 0)
        self._light, self._counted = self._light[cells >= 0], self._counted[cells >= 0]
        moved = np.flatnonzero(self._sites.cells >= len(kept))
        sites, counted = rows_of(self._sites, moved), np.empty(len(moved), bool)
        check_sites(
            self.bvh, ray_stacks(), self.anchors, self.tree.sizes, self._extent.room, sites, counted
        )
        self._counted[moved] = counted
        return True

    def _new_sites(self, have: Array, most: int) -> Array:
        if not have.any():
            return self.attention.first_sites(most)
        values, lit = seen(self.brightness, self.darkest), 1 - self.darkest / self.brightness
        spread = np.sqrt(self.estimate.noise) * values * (1 - values**2) * lit
        # A cell that has no site, and few neighbours to go by, would keep its parent's light.
        counted = np.bincount(self._sites.cells[self._counted], minlength=len(have))
        is_lonely = (
            np.bincount(self.graph.open_pairs.ravel(), minlength=len(have)) < TUNING.few_neighbours
        )
        least = ((is_lonely | self.anchors.torn) & ~self.anchors.covered) * (2 - counted).clip(0)
        rest = self.attention.more_sites(
            counted + least, spread, max(most - least.sum(), most // 2)
        )
        return least + rest

    def measure(self, most: int, samples: int) -> None:
        """Add up to `most` sites, and estimate the light anew."""
        have = np.bincount(self._sites.cells, minlength=len(self.tree))
        counts = self._new_sites(have, most)
        sites = _empty_sites(np.arange(len(counts)).repeat(counts))
        kept, scratch = np.empty(len(sites.cells), bool), (ray_stacks(), polygons())
        geometry = self.tree.geometry(self._extent, self._sampling)
        place_sites(self.bvh, *scratch, geometry, self.anchors, ranges(have, counts), sites, kept)
        sites = rows_of(sites, kept)
        found = self.light_at(sites.cells, sites.points, sites.normals, Request(samples))
        light = np.stack((found.values, found.gradients), axis=1, dtype=np.float32)  # type: ignore[arg-type]
        self._sites, self._light = (
            stacked((self._sites, sites)),
            np.concatenate((self._light, light)),
        )
        self._counted = np.concatenate((self._counted, np.ones(len(light), bool)))
        counted = self.measurements
        if not self.estimate.light.any():
            self.darkest = TUNING.darkest_share * self.attention.typical_light(counted)
        estimator = Estimator(
            counted, self.anchors, self.graph.open_pairs, self.darkest, self._sampling
        )
        self.estimate = estimator.after(self.estimate)

    def light_at(self, cells: Array, positions: Array, normals: Array, request: Request) -> Light:
        """At points in `cells`, whose objects decide which lamps reach them."""
        # Only Cycles needs a point to have a width, which beside a wall may reach through it.
        width = 0.0 if self._sampling.is_clean else self._extent.point_width
        points = Points(positions, normals, np.full(len(cells), width))
        values, gradients = np.empty((len(cells), 3), np.float32), np.zeros((len(cells), 3))
        receivers = self._receivers[self.tree.roots[cells] // SIDE_COUNT]
        for receiver in np.unique(receivers):
            own, unlit_by = receivers == receiver, self._unlit_by[receiver]
            light = self._measure(points.taken(own), request._replace(unlit_by=unlit_by))
            values[own], gradients[own] = (
                light.values,
                0 if light.gradients is None else light.gradients,
            )
        return Light(values.clip(0), gradients)
