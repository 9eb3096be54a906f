"""The search for the cells of one light group that an update must bake again."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...baked.sharp_lamps import WorldPoints
from ...lighting.anchored import AnchoredCells
from ...lighting.grids import Grid
from ...lighting.refinement import Refinement
from ...lighting.regions import WIDEST_IN_REACH, survey
from ...lighting.tuning import CLEAN, NOISY
from ...model.arrays import Array
from ...model.progress import Progress
from ...model.reach import Reach, boxes_around, widened
from ...transport.interface import Emitters, Focus, Transport
from ..lighting_plan import survey_size
from .cells import Dropped, StoredCells
from .reach import Particles, emitted, landings
from .staleness import Comparison, LampChanges, trial_sites
from .tuning import TUNING
from .update import Update

_FACE_MARGIN = 2 * WIDEST_IN_REACH  # rooms around a reach, so that its cells have all their faces


class Stale(NamedTuple):
    survey: AnchoredCells  # in which the cells to light are marked as own
    grids: dict[int, Grid]  # the survey's, by their numbers in the update
    dropped: Dropped
    transport: Transport
    prepared: Transport  # it, or its stand-in
    plainly_changed: Array  # (N, 3): points where the light is quite another


@dataclass(frozen=True)
class Search:
    update: Update
    stored: StoredCells
    emitters: Emitters
    progress: Progress

    @cached_property
    def _lamps(self) -> LampChanges:
        return self.update.lamp_changes(self.emitters)

    def stale(self) -> Stale | None:
        """None if nothing has changed for this light group."""
        update, lamps, edit = self.update, self._lamps.changed, self.update.edit
        if update.changes.has_new_surroundings or not lamps.eyes[:, 3].all():
            return self._anywhere()
        boxes, extent = np.vstack((edit.surroundings, update.unlit_boxes)), update.shape.extent
        if update.changes.has_new_probes:
            probes = np.array([each.position for each in update.shape.scene.probes])
            boxes = np.vstack((boxes, boxes_around(probes, extent.room)))
        if not (len(boxes) or len(lamps.eyes)):
            return None
        rays = update.order.transports.rays(partial(self.progress.advance, 0))
        for count in TUNING.particles:
            landed = landings(rays, emitted(edit, lamps, count))
            inner = np.vstack((boxes, boxes_around(np.vstack((landed.points, lamps.eyes[:, :3])))))
            stale = self._within(widened(inner, TUNING.margin * extent.room), landed)
            if stale is None:
                return self._anywhere()
            # In a dark room, light that no particle has found may be all that there is.
            changed = stale.plainly_changed
            is_inside = Reach.of(inner, extent).touches(boxes_around(changed, extent.room / 4))
            if np.count_nonzero(~is_inside) <= TUNING.stray_cells:
                break
        return stale

    def _anywhere(self) -> Stale | None:
        return self._within(np.array([[(-np.inf,) * 3, (np.inf,) * 3]]), None)

    def _grids_in(self, reach: Reach) -> dict[int, Grid]:
        """Each with only its members there."""
        found = {}
        for number, (grid, _) in enumerate(self.update.grids):
            is_near = reach.touches(np.array([self.update.boxes[e.name] for e in grid.members]))
            if members := [grid.members[n] for n in np.flatnonzero(is_near)]:
                found[number] = replace(grid, members=members, to_grid=grid.to_grid[is_near])
        return found

    def _within(self, boxes: Array, landed: Particles | None) -> Stale | None:
        """None if there are no faces in the `boxes`."""
        update, extent = self.update, self.update.shape.extent
        reach, wide = Reach.of(boxes, extent), self.stored.wide_boxes(_FACE_MARGIN * extent.room)
        # A stored cell goes as a whole, so the survey must cover all of it.
        around = np.vstack((widened(boxes, _FACE_MARGIN * extent.room), wide[reach.touches(wide)]))
        if not (grids := self._grids_in(covered := Reach.of(around, extent))):
            return None
        level, numbers = update.shape.level([*grids.values()]), np.array([*grids])
        cells = survey(level, survey_size(update.order.settings), (reach, covered))
        is_near, is_stale = reach.touches(cells.tree.boxes()), np.zeros(len(cells), bool)
        if not is_near.any():
            return None
        comparison = self._comparison(near := cells.subset(np.flatnonzero(is_near)), numbers)
        is_sure = comparison.surely_stale(update.edit, self._lamps)
        most = comparison.most_change(update.edit, landed) if landed else np.ones(len(near))
        is_doubtful = most > TUNING.least_doubt
        transport = self._transport(
            np.vstack((near.tree.boxes()[is_sure | is_doubtful], update.unlit_boxes))
        )
        prepared = transport.prepare(self.progress.advance)
        samples = TUNING.samples if prepared.is_clean else TUNING.noisy_samples
        self.progress.add(samples * np.count_nonzero(is_doubtful[comparison.sites.cells]))
        measure = partial(prepared.measure, advance=self.progress.advance)
        meter = Refinement(near, measure, CLEAN if prepared.is_clean else NOISY)
        is_stale[is_near], changes = comparison.measured(meter, samples, is_sure, most)
        emptied = widened(np.vstack((update.edit.boxes, update.unlit_boxes)), update.finest / 2)
        is_own, dropped = self.stored.exchange(cells.tree, numbers, is_stale, emptied, is_near)
        cells = replace(cells, marks=cells.marks._replace(is_own=is_own))
        changed = near.anchors.points[changes > TUNING.spreading]
        return Stale(cells, grids, dropped, transport, prepared, changed)

    def _transport(self, boxes: Array) -> Transport:
        """For light in some `boxes`."""
        update, basis, extent = self.update, self.stored.textures.basis, self.update.shape.extent
        reach = Reach.of(widened(boxes, TUNING.patch_margin * extent.room), extent)
        focus = Focus(reach, basis.check if basis else (), update.changes.has_new_looks)
        return update.order.transports(self.emitters, update.basis.cells, focus)

    def _comparison(self, cells: AnchoredCells, numbers: Array) -> Comparison:
        sites, lamps = trial_sites(cells), self.stored.textures.lamps
        grids = numbers[cells.tree.grids[sites.cells]]
        stored = self.stored.light_at(grids, sites.in_grid, sites.normals)
        points = WorldPoints(sites.points + self.update.origin, sites.flats, sites.normals)
        return Comparison(cells, sites, stored, lamps.light(points) if lamps else 0 * stored)
