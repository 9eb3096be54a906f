"""The search for the cells of one light group that an update must bake again."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ....kernels.lighting.sites import Sites
from ...baked.sharp_lamps import WorldPoints
from ...lighting.anchored import AnchoredCells
from ...lighting.grids import Grid
from ...lighting.refinement import Refinement
from ...lighting.regions import WIDEST_IN_REACH, survey
from ...lighting.tuning import CLEAN, NOISY
from ...model.arrays import Array
from ...model.progress import Progress
from ...model.reach import Reach, boxes_around, touch_any, widened
from ...transport.interface import Emitters, Focus, Transport
from ..lighting_plan import survey_size
from .cells import Dropped, StoredCells
from .reach import landings
from .staleness import Comparison, LampChanges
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
            return self._within(Reach.everywhere())
        boxes, extent = np.vstack((edit.surroundings, update.unlit_boxes)), update.shape.extent
        if not (len(boxes) or len(lamps.eyes) or update.changes.has_new_probes):
            return None
        places = np.reshape([each.position for each in update.shape.scene.probes], (-1, 3))
        places = places[: None if update.changes.has_new_probes else 0]
        for _ in range(TUNING.widenings + 1):
            points = landings(edit.space, lamps, edit.boxes, edit.beams, places)
            inner = np.vstack((boxes, boxes_around(points)))
            stale = self._within(Reach.of(widened(inner, TUNING.margin * extent.room), extent))
            if stale is None:
                break
            # In a dark room, light that no particle has found may be all that there is.
            changed = stale.plainly_changed
            is_inside = Reach.of(inner, extent).touches(boxes_around(changed, extent.room / 4))
            if np.count_nonzero(~is_inside) <= TUNING.stray_cells:
                return stale
            places = np.vstack((places, changed[~is_inside]))
        return self._within(Reach.everywhere())

    def _grids_in(self, reach: Reach) -> dict[int, Grid]:
        """Each with only the members that its cells in `reach` may lie on."""
        room, found = self.update.shape.extent.room, {}
        for number, (grid, _) in enumerate(self.update.grids):
            boxes = np.array([self.update.boxes[each.name] for each in grid.members])
            is_near = reach.touches(widened(boxes, _FACE_MARGIN * room))
            if not is_near.all():
                wide = self.stored.wide_boxes(number, _FACE_MARGIN * room)
                is_near |= touch_any(boxes, wide[reach.touches(wide)]) if len(wide) else False
            if members := [grid.members[n] for n in np.flatnonzero(is_near)]:
                found[number] = replace(grid, members=members, to_grid=grid.to_grid[is_near])
        return found

    def _within(self, reach: Reach) -> Stale | None:
        update, order, basis = self.update, self.update.order, self.stored.textures.basis
        if not (grids := self._grids_in(reach)):
            return None
        cells = survey(update.shape.level([*grids.values()]), survey_size(order.settings), reach)
        focus = Focus(reach, basis.check if basis else (), update.changes.has_new_looks)
        transport = order.transports(self.emitters, update.basis.cells, focus)
        prepared, numbers = transport.prepare(self.progress.advance), np.array([*grids])
        is_near, is_stale = reach.touches(cells.tree.boxes()), np.zeros(len(cells), bool)
        changed = np.empty((0, 3))
        if is_near.any():
            near = cells.subset(np.flatnonzero(is_near))
            comparison = self._comparison(near, numbers, prepared)
            is_stale[is_near] = comparison.stale(update.edit, self._lamps)
            changed = near.anchors.points[comparison.changes > TUNING.spreading]
        emptied = widened(np.vstack((update.edit.boxes, update.unlit_boxes)), update.finest / 2)
        is_own, dropped = self.stored.exchange(cells.tree, numbers, is_stale, emptied, is_near)
        cells = replace(cells, marks=cells.marks._replace(is_own=is_own))
        return Stale(cells, grids, dropped, transport, prepared, changed)

    def _comparison(self, cells: AnchoredCells, numbers: Array, transport: Transport) -> Comparison:
        lamps, origin = self.stored.textures.lamps, self.update.origin

        def stored_light(sites: Sites) -> Array:
            grids = numbers[cells.tree.grids[sites.cells]]
            return self.stored.light_at(grids, sites.in_grid, sites.normals)

        def sharp_light(sites: Sites) -> Array:
            points = WorldPoints(sites.points + origin, sites.flats, sites.normals)
            return lamps.light(points) if lamps else np.zeros(3)

        measure = partial(transport.measure, advance=self.progress.advance)
        samples = TUNING.samples if transport.is_clean else TUNING.noisy_samples
        self.progress.add(samples * TUNING.most_sites * len(cells))
        sampled = Refinement(cells, measure, CLEAN if transport.is_clean else NOISY)
        return Comparison(sampled, samples, stored_light, sharp_light)
