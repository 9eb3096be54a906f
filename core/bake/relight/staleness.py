"""Which cells of a survey no longer have the light that the file has for them.

Where particles show that a change may matter, light is measured at a few sites in each cell, and
compared with the file's. So small changes cannot add up unseen. What is too small for that, such as
the edge of a shadow, is found by geometry.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....kernels.lighting.sites import Sites
from ...baked.record import RecordedLamps
from ...lighting.adaptation import adapted_light
from ...lighting.anchored import AnchoredCells
from ...lighting.attention import Attention
from ...lighting.cell_graph import both_ways
from ...lighting.estimate import mean_by_cell
from ...lighting.refinement import Refinement, placed_sites
from ...lighting.tuning import TUNING as LIGHTING
from ...model.arrays import Array, rows_of
from ...model.reach import boxes_around, touch_any, widened
from ...model.srgb import LUMA
from ...transport.interface import Request
from .edit import Edit
from .reach import Particles
from .tuning import TUNING

_SURE = 3.0  # standard errors
_POOLINGS = 3
_OUTLIER = 0.5  # of the light: one site at the edge of a shadow must not decide for a room
_FULL_CELL = 0.9  # the quantile of the cells that have all their sites
_BRIGHT = 0.8  # the quantile of the light around a box, which is taken to fall on all of it


class LampChanges(NamedTuple):
    """Of one light group. A lamp that is not sharp has a range of 0."""

    changed: RecordedLamps  # each as it was, and as it is
    their_ranges: Array
    all_ranges: Array  # of the lamps of an `Edit`


def trial_sites(cells: AnchoredCells) -> Sites:
    importance = Attention(cells).importance + 1e-30
    counts = TUNING.most_sites * np.sqrt(importance / np.quantile(importance, _FULL_CELL))
    counts = counts.clip(2, TUNING.most_sites).astype(np.int64)
    return placed_sites(cells, 0 * counts, counts)


@dataclass(frozen=True)
class Comparison:
    """Of the survey's cells that a change may reach."""

    cells: AnchoredCells
    sites: Sites
    stored: Array  # (sites, 3): the file's soft light
    sharp: Array  # and that of the sharp lamps, as they are now

    @cached_property
    def _importance(self) -> Array:
        return Attention(self.cells).importance + 1e-30

    @cached_property
    def _site_counts(self) -> Array:
        return np.bincount(self.sites.cells, minlength=len(self.cells))

    @cached_property
    def _level(self) -> Array:
        """At each site: the light that a change is seen against."""
        light, room = (self.stored + self.sharp) @ LUMA, self.cells.level.extent.room
        if not light.any():
            return light + 1e-30
        usual = adapted_light(self.sites.points, light, self._importance[self.sites.cells], room)
        return light + LIGHTING.darkest_share * usual

    def _by_cell(self, values: Array) -> Array:
        return mean_by_cell(self.sites.cells, values, self._site_counts)

    def most_change(self, edit: Edit, landed: Particles) -> Array:
        """For each cell: about the largest share of its light that the particles stand for."""
        sites, room, on_boxes = self.sites, self.cells.level.extent.room, []
        for box, glows in zip(widened(edit.boxes, room), edit.glows, strict=True):
            around = self._level[touch_any(boxes_around(sites.points), box[None])]
            on_boxes.append(np.inf if glows or not len(around) else np.quantile(around, _BRIGHT))
        light = landed.light_at(sites.points, sites.normals, np.array(on_boxes), room)
        return self._by_cell((light / self._level).clip(max=1)[:, None])[:, 0]

    def surely_stale(self, edit: Edit, lamps: LampChanges) -> Array:
        """By geometry."""
        sites, tree = self.sites, self.cells.tree
        least, at_sites = TUNING.direct_change * self._level, (sites.points, sites.normals)
        blur = np.sqrt(tree.areas / self._site_counts.clip(1)) / 2
        is_lit = edit.soft_light(lamps.changed, lamps.their_ranges, *at_sites, least)
        is_lit |= edit.soft_shadows(*at_sites, blur[sites.cells], least, lamps.all_ranges)
        is_stale = touch_any(tree.boxes(), edit.surroundings)
        is_stale[sites.cells[is_lit]] = True
        return is_stale

    def measured(
        self, meter: Refinement, samples: int, is_stale: Array, most: Array
    ) -> tuple[Array, Array]:
        """The cells that are stale or turn out to be. Also gives the change over some square metres
        around each cell, as a share of the light. More than its `most` is the file's own error.
        """
        is_doubtful = most > TUNING.least_doubt
        own, steps = is_doubtful[self.sites.cells], np.zeros_like(self.stored)
        if own.any():
            cells, _, points, normals, flats = rows_of(self.sites, own)
            new = meter.light_at(cells, points, normals, Request(samples), flats).values
            steps[own] = new - self.stored[own]
        shares = steps / np.maximum(self._level, self._level + steps @ LUMA / 2)[:, None]
        # A cell inside a wall or under a crate is stored with its neighbours' light.
        tells = is_doubtful & ~(self.cells.anchors.covered | self.cells.anchors.enclosed)
        pairs = both_ways(meter.graph.open_pairs)
        changes = np.minimum(self._pooled(shares, tells, pairs), most)
        is_stale = (
            is_stale
            | (tells & self._is_plain(shares) & (most > TUNING.plain_change))
            | (changes > TUNING.visible_change)
        )
        for _ in range(_POOLINGS):  # beside a sure change, a fainter one is no noise
            is_beside = _with_neighbours((is_stale & tells)[:, None], pairs)[:, 0] > 0
            is_stale |= is_beside & (changes > TUNING.faint_change)
        # A cell's sites lie on one side of a wall through it. The other goes by its neighbours.
        across = _with_neighbours((is_stale & tells)[:, None], both_ways(meter.graph.parted_pairs))
        return is_stale | ((across[:, 0] > 0) & self.cells.anchors.torn), changes

    def _pooled(self, shares: Array, tells: Array, pairs: Array) -> Array:
        weights = (self._site_counts * self._importance)[:, None]
        sums = np.hstack((self._by_cell(shares.clip(-_OUTLIER, _OUTLIER)), 0 * weights + 1))
        sums *= weights * tells[:, None]
        for _ in range(_POOLINGS):
            sums = _with_neighbours(sums, pairs)
        # A speck with no neighbours has too few samples to tell.
        is_known = sums[:, 3] > np.quantile(weights, _FULL_CELL)
        return np.abs(sums[:, :3]).max(axis=1) / sums[:, 3].clip(1e-300) * is_known

    def _is_plain(self, shares: Array) -> Array:
        """Whether there is a change in each cell itself, beyond doubt."""
        means, counts = self._by_cell(shares), self._site_counts
        spreads = self._by_cell(np.square(shares - means[self.sites.cells]))
        errors = np.sqrt(spreads / (counts[:, None] - 1).clip(1))
        is_plain = (np.abs(means) > TUNING.plain_change + _SURE * errors).any(axis=1)
        return is_plain & (counts > TUNING.most_sites / 2)


def _with_neighbours(values: Array, pairs: Array) -> Array:
    """Each cell's values (N, k), plus those of the cells that it is paired with."""
    own, other = pairs.T
    return values + np.column_stack([np.bincount(own, e[other], len(values)) for e in values.T])
