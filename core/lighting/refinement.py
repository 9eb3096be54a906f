"""Baking light in rounds: measure, estimate, and split the cells whose error would show most."""

from dataclasses import replace

import numpy as np

from ...kernels.lighting.sites import Anchors, Sites, check_sites, place_sites
from ..model.arrays import Array, ranges, rows_of, stacked
from ..model.srgb import LUMA
from ..rays.bvh import ray_stacks
from ..transport.interface import Light, MeasureAt, Points, Request
from .adaptation import adapted_light
from .anchored import AnchoredCells
from .attention import Attention, seen
from .cell_graph import CellGraph, both_ways
from .cell_tree import CellTree, polygons
from .estimate import Estimate, Estimator, Measurements, hue_steps, mean_by_cell
from .open_space import OpenSpace
from .tuning import TUNING, Sampling

_BENT = 0.8  # a cosine; a smooth mesh of few faces stays above it
_APRON_LINKS = 2  # how many cells away from a region's own its apron is kept as fine


def _empty_sites(cells: Array) -> Sites:
    in_grid, points = np.empty((2, len(cells), 3))
    return Sites(cells, in_grid, points, *np.empty((2, len(cells), 3), np.float32))


def placed_sites(cells: AnchoredCells, have: Array, counts: Array) -> Sites:
    """Up to `counts` more in each cell, between those that it is said to `have`."""
    sites, level = _empty_sites(np.arange(len(counts)).repeat(counts)), cells.level
    kept, scratch = np.empty(len(sites.cells), bool), (ray_stacks(), polygons())
    geometry, numbers = cells.tree.geometry(level.extent), ranges(have, counts)
    place_sites(level.obstacles.bvh, *scratch, geometry, cells.anchors, numbers, sites, kept)
    return rows_of(sites, kept)


class Refinement:
    """The cells of one region, all the sites so far, and the light that they give."""

    def __init__(self, cells: AnchoredCells, measure: MeasureAt, sampling: Sampling) -> None:
        self.cells, self._measure, self._sampling = cells, measure, sampling
        self.bvh, self._extent = cells.level.obstacles.bvh, cells.level.extent
        self.estimate, self.darkest = Estimate.blank(len(cells)), np.ones(len(cells))
        self._sites = _empty_sites(np.empty(0, np.int64))
        self._light = np.empty((0, 2, 3), np.float32)
        self._counted = np.empty(0, bool)  # a split may leave a site behind a wall in its cell
        self._graph: CellGraph | None = None

    @property
    def tree(self) -> CellTree:
        return self.cells.tree

    @property
    def anchors(self) -> Anchors:
        return self.cells.anchors

    @property
    def _receivers(self) -> Array:
        """Cells that light linking treats differently share neither a trace nor their light."""
        return self.tree.faces.grids.receivers[self.tree.grids]

    @property
    def graph(self) -> CellGraph:
        if self._graph is None:
            graph = CellGraph.of(self.anchors, self.tree.sizes, self.tree.roots, self.bvh)
            is_shared = np.equal(*self._receivers[graph.open_pairs].T)
            self._graph = replace(graph, open_pairs=graph.open_pairs[is_shared])
        return self._graph

    @property
    def _is_needed(self) -> Array:
        """Which cells are the region's own, or near enough to sway them."""
        is_near = self.cells.marks.is_own.copy()
        for _ in range(0 if is_near.all() else _APRON_LINKS):
            pairs = np.concatenate((self.graph.open_pairs, self.graph.parted_pairs))
            is_near[pairs[is_near[pairs].any(axis=1)]] = True
        return is_near

    @property
    def attention(self) -> Attention:
        covered = self.anchors.covered | (self.buried & ~self.anchors.torn)
        return Attention(replace(self.cells, anchors=self.anchors._replace(covered=covered)))

    @property
    def buried(self) -> Array:
        """Which cells lie in a narrow space that has no light, such as a hollow wall."""
        is_black = self.estimate.light @ LUMA < TUNING.buried_light * self.darkest
        is_black &= self.estimate.light.any()
        # An anchor's few rays may get far even in a wall, if they run along it.
        is_narrow = self.anchors.enclosed.copy()
        doubtful = np.flatnonzero(is_black & self.anchors.torn & ~is_narrow)
        space, width = OpenSpace(self.bvh, self._extent), TUNING.buried_width * self._extent.room
        is_narrow[doubtful] = space.is_buried(self.anchors.points[doubtful], width)
        return is_narrow & is_black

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
        while self._split(self.attention.gains_by_shape(TUNING.widest_angle), most):
            pass

    def split_by_light(self, most: int) -> None:
        is_torn = self.anchors.torn | self.graph.walls(self.anchors, self.brightness, self.bvh)[1]
        is_torn[self._sites.cells[~self._counted]] = True
        values, attention = seen(self.brightness, self.darkest), self.attention
        hues = hue_steps(
            self.estimate.light, self.darkest, self.graph.open_pairs, self.estimate.noise
        )
        gains = attention.gains_by_light(self.graph.open_pairs, values, hues, is_torn)
        gains = attention.with_walls(gains, both_ways(self.graph.parted_pairs), values)
        self._split(gains * self._is_needed, most)

    def _split(self, gains: Array, most: int) -> bool:
        """Split the cells with the largest `gains`, until there are about `most`."""
        if not len(chosen := self.cells.worth_most(gains, most)):
            return False
        tree, self._graph = self.tree, None
        self.cells, parents, octants = self.cells.split(chosen, self._sampling.openness_rays)
        self.estimate, self.darkest = self.estimate[parents], self.darkest[parents]
        # Sites go down with their cell, so no sample is lost.
        table, kept = np.full((len(tree), 8), -1), len(parents) - len(octants)
        table[parents[:kept]] = np.arange(kept)[:, None]
        table[parents[kept:], octants] = np.arange(kept, len(parents))
        cells = table[self._sites.cells, tree.octants_of(self._sites.cells, self._sites.in_grid)]
        self._sites = rows_of(self._sites._replace(cells=cells), cells >= 0)
        self._light, self._counted = self._light[cells >= 0], self._counted[cells >= 0]
        moved = np.flatnonzero(self._sites.cells >= kept)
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
        spread *= self._is_needed
        counted = np.bincount(self._sites.cells[self._counted], minlength=len(have))
        is_lonely = (
            np.bincount(self.graph.open_pairs.ravel(), minlength=len(have)) < TUNING.few_neighbours
        )
        least = ((is_lonely | self.anchors.torn) & ~self.anchors.covered) * (2 - counted).clip(0)
        parted = self.graph.parted_pairs  # and beside a wall, that was a blend of both sides
        least[parted] = np.maximum(least, (counted == 0) & ~self.anchors.covered)[parted]
        rest = self.attention.more_sites(
            counted + least, spread, max(most - least.sum(), most // 2)
        )
        return (least + rest) * self._is_needed

    def measure(self, most: int, samples: int) -> None:
        """Add up to `most` sites, and estimate the light anew."""
        have = np.bincount(self._sites.cells, minlength=len(self.tree))
        sites = placed_sites(self.cells, have, self._new_sites(have, most))
        found = self.light_at(
            sites.cells, sites.points, sites.normals, Request(samples), sites.flats
        )
        light = np.stack((found.values, found.gradients), axis=1, dtype=np.float32)  # type: ignore[arg-type]
        self._sites, self._light = (
            stacked((self._sites, sites)),
            np.concatenate((self._light, light)),
        )
        self._counted = np.concatenate((self._counted, np.ones(len(light), bool)))
        counted = self.measurements
        if not self.estimate.light.any():
            counts = np.bincount(counted.cells, minlength=len(self.tree))
            brightness = mean_by_cell(counted.cells, counted.light, counts) @ LUMA
            seen_at = self.anchors.points, brightness, self.attention.importance
            self.darkest = TUNING.darkest_share * adapted_light(*seen_at, self._extent.room)
        estimator = Estimator(
            counted, self.anchors, self.graph.open_pairs, self.darkest, self._sampling
        )
        self.estimate = estimator.after(self.estimate)

    def forget_smoothing(self) -> None:
        sites = self.measurements
        counts = np.bincount(sites.cells, minlength=len(self.tree))
        means = mean_by_cell(sites.cells, sites.light, counts)
        light = np.where(counts[:, None] > 0, means, self.estimate.light)
        self.estimate = replace(self.estimate, light=light)

    def light_at(
        self,
        cells: Array,
        positions: Array,
        normals: Array,
        request: Request,
        flats: Array | None = None,
    ) -> Light:
        """At points in `cells`, whose objects decide which lamps reach them.

        `flats` are their faces' normals. No light comes from behind a face, however bent it is.
        """
        # Only Cycles needs a point to have a width, which beside a wall may reach through it.
        width = 0.0 if self._sampling.is_clean else self._extent.point_width
        points = Points(positions, normals, np.full(len(cells), width))
        if flats is not None and (is_bent := (flats * normals).sum(axis=1) < _BENT).any():
            faces = np.where(is_bent[:, None], flats, normals)
            points = points._replace(normals=faces, shading_normals=normals)
        values, gradients = np.empty((len(cells), 3), np.float32), np.zeros((len(cells), 3))
        receivers = self._receivers[cells]
        for receiver in np.unique(receivers):
            own, unlit_by = receivers == receiver, self.tree.faces.unlit_by[receiver]
            light = self._measure(points.taken(own), request._replace(unlit_by=unlit_by))
            values[own], gradients[own] = (
                light.values,
                0 if light.gradients is None else light.gradients,
            )
        return Light(values.clip(0), gradients)
