"""Which cells of a survey no longer have the light that the file has for them.

Light is measured at a few sites in each, and compared with the file's. So small changes cannot add
up unseen. What is too small for that, such as the edge of a shadow, is found by geometry.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....kernels.lighting.sites import Sites
from ...baked.record import RecordedLamps
from ...lighting.adaptation import adapted_light
from ...lighting.attention import Attention
from ...lighting.cell_graph import both_ways
from ...lighting.estimate import mean_by_cell
from ...lighting.refinement import Refinement
from ...lighting.tuning import TUNING as LIGHTING
from ...model.arrays import Array
from ...model.reach import touch_any
from ...model.srgb import LUMA
from ...transport.interface import Request
from .edit import Edit
from .tuning import TUNING

_SURE = 3.0  # standard errors
_POOLINGS = 3
_OUTLIER = 0.5  # of the light: one site at the edge of a shadow must not decide for a room
_FULL_CELL = 0.9  # the quantile of the cells that have all their sites


class LampChanges(NamedTuple):
    """Of one light group. A lamp that is not sharp has a range of 0."""

    changed: RecordedLamps  # each as it was, and as it is
    their_ranges: Array
    all_ranges: Array  # of the lamps of an `Edit`


@dataclass(frozen=True)
class Comparison:
    """Of the survey's cells that a change may reach."""

    survey: Refinement
    samples: int
    stored_light: Callable[[Sites], Array]
    sharp_light: Callable[[Sites], Array]

    @cached_property
    def _importance(self) -> Array:
        return Attention(self.survey.cells).importance + 1e-30

    @cached_property
    def _sites(self) -> Sites:
        counts = TUNING.most_sites * np.sqrt(
            self._importance / np.quantile(self._importance, _FULL_CELL)
        )
        counts = counts.clip(2, TUNING.most_sites).astype(np.int64)
        return self.survey.placed_sites(0 * counts, counts)

    @cached_property
    def _measured(self) -> tuple[Array, Array]:
        """At each site: by how much its light has changed, and the light that this is seen in."""
        sites, room = self._sites, self.survey.cells.level.extent.room
        at_sites = sites.cells, sites.points, sites.normals, Request(self.samples), sites.flats
        new, old = self.survey.light_at(*at_sites).values, self.stored_light(sites)
        level = ((new + old) / 2 + self.sharp_light(sites)) @ LUMA
        usual = adapted_light(sites.points, level, self._importance[sites.cells], room)
        return new - old, level + LIGHTING.darkest_share * usual

    @cached_property
    def _is_telling(self) -> Array:
        """A cell inside a wall or under a crate is stored with its neighbours' light."""
        return ~(self.survey.anchors.covered | self.survey.anchors.enclosed)

    @cached_property
    def _site_counts(self) -> Array:
        return np.bincount(self._sites.cells, minlength=len(self._importance))

    def _by_cell(self, values: Array) -> Array:
        return mean_by_cell(self._sites.cells, values, self._site_counts)

    def _with_neighbours(self, values: Array) -> Array:
        """Each cell's values (N, k), plus those of the cells next to it that it sees."""
        own, other = both_ways(self.survey.graph.open_pairs).T
        return values + np.column_stack([np.bincount(own, e[other], len(values)) for e in values.T])

    @cached_property
    def changes(self) -> Array:
        """For each cell: the change over some square metres around it, as a share of the light."""
        steps, level = self._measured
        means = self._by_cell((steps / level[:, None]).clip(-_OUTLIER, _OUTLIER))
        weights = (self._site_counts * self._importance * self._is_telling)[:, None]
        sums = np.hstack((means * weights, weights))
        for _ in range(_POOLINGS):
            sums = self._with_neighbours(sums)
        # A speck with no neighbours has too few samples to tell.
        is_known = sums[:, 3] > np.quantile(weights, _FULL_CELL)
        return np.abs(sums[:, :3]).max(axis=1) / sums[:, 3].clip(1e-300) * is_known

    @property
    def _has_plain_change(self) -> Array:
        """In the cell itself, beyond doubt."""
        shares, counts = self._measured[0] / self._measured[1][:, None], self._site_counts
        means = self._by_cell(shares)
        spreads = self._by_cell(np.square(shares - means[self._sites.cells]))
        errors = np.sqrt(spreads / (counts[:, None] - 1).clip(1))
        is_plain = (np.abs(means) > TUNING.plain_change + _SURE * errors).any(axis=1)
        return is_plain & (counts > TUNING.most_sites / 2) & self._is_telling

    def stale(self, edit: Edit, lamps: LampChanges) -> Array:
        sites, tree = self._sites, self.survey.tree
        is_stale = touch_any(tree.boxes(), edit.surroundings)
        if not len(sites.cells):
            return is_stale
        least, at_sites = TUNING.direct_change * self._measured[1], (sites.points, sites.normals)
        blur = np.sqrt(tree.areas / self._site_counts.clip(1))
        is_lit = edit.soft_light(lamps.changed, lamps.their_ranges, *at_sites, least)
        is_lit |= edit.soft_shadows(*at_sites, blur[sites.cells] / 2, least, lamps.all_ranges)
        is_stale[sites.cells[is_lit]] = True
        is_stale |= self._has_plain_change | (self.changes > TUNING.visible_change)
        for _ in range(_POOLINGS):  # beside a sure change, a fainter one is no noise
            is_beside = (
                self._with_neighbours(is_stale[:, None] & self._is_telling[:, None])[:, 0] > 0
            )
            is_stale |= is_beside & (self.changes > TUNING.faint_change)
        return is_stale
