"""The probes of an updated bake. Those that see little of the new light stay as they are."""

from dataclasses import dataclass

import numpy as np

from ....kernels.dag.nodes import LEAST_HEIGHT
from ...baked.reflections import Reflections
from ...baked.splicing import StoredGrid
from ...baked.texture_set import TextureSet
from ...lighting import reflection_maps
from ...lighting.air import AirLight, air_light
from ...lighting.air_cells import AirCells
from ...lighting.anchored import AnchoredCells
from ...lighting.open_space import AROUND
from ...lighting.reflection_places import ProbePlaces, chosen_points, probe_places
from ...model.arrays import Array, as_square, transform_points, unit
from ...model.progress import Progress
from ...model.reach import Reach, boxes_around, touch_any
from ...rays.nearest import Nearest
from ...transport.interface import Emitters, Transport
from ...voxel.leaves import Cells
from ..probes import ProbeBake, stored_air
from .edit import Edit
from .tuning import TUNING

_CLEAR = 1 / 4  # rooms
_NEAREST = 6  # reflection probes, of which a place should see one
_LEAST_CLEARANCE = 1 / 8  # rooms, around one of them
_ONCE_DARK = 2e-3  # of the mean light: such a place had none of them
_LEAST_UNSERVED = 0.4  # of the air that one probe has on average


@dataclass(frozen=True)
class ProbeUpdate:
    bake: ProbeBake
    edit: Edit
    survey: AnchoredCells  # in which the relit cells are marked as own
    transport: Transport
    emitters: Emitters
    progress: Progress

    def _sees_relit(self, points: Array, share: float) -> Array:
        """Whether so much of the surfaces that each point sees has new light."""
        anchors, is_own, room = (
            self.survey.anchors,
            self.survey.marks.is_own,
            self.bake.space.extent.room,
        )
        if not is_own.any():
            return np.zeros(len(points), bool)
        distances = self.bake.space.hits(points, AROUND)[0]
        owners, rays = np.nonzero(np.isfinite(distances))
        # Both ends stay clear of the surface, or the other side of a wall might be the nearest.
        ends = (
            points[owners] + (distances[owners, rays, None] - _CLEAR * room).clip(0) * AROUND[rays]
        )
        is_near = Reach.of(self.survey.tree.boxes()[is_own], self.bake.space.extent).touches(
            boxes_around(ends)
        )
        nearest = Nearest(anchors.points + _CLEAR * room * anchors.normals).to(ends[is_near], 1)[1]
        relit = np.bincount(owners[is_near], is_own[nearest[:, 0]], len(points))
        return relit > share * np.bincount(owners, minlength=len(points))

    def air(self, earlier: TextureSet, has_new_sky: bool) -> tuple[TextureSet, AirLight | None]:
        """Also gives the light that was measured for it."""
        space, stored = self.bake.space, StoredGrid.of(earlier, 0)
        cells, old = AirCells.of(space, self.bake.air_cells), stored.cells
        # The octree is found anew, and comes out the same wherever the scene is.
        twins = np.searchsorted(old.keys, cells.keys).clip(max=len(old.keys) - 1)
        is_new = (old.keys[twins] != cells.keys) | (
            old.levels[twins] != cells.levels + LEAST_HEIGHT
        )
        is_new |= touch_any(
            boxes_around(cells.points, 2 * cells.unit * cells.widths), self.edit.boxes
        )
        is_new |= self._sees_relit(cells.points, TUNING.air_view) | has_new_sky
        if not is_new.any():
            return earlier, None
        trace, samples = self.bake.tracer(self.transport, self.progress), self.bake.settings.samples
        air = air_light(space, cells.with_neighbours(is_new), trace, samples)
        own, is_kept = np.isin(air.cells.keys, cells.keys[is_new]), np.zeros(len(old.keys), bool)
        is_kept[twins[~is_new]] = True
        fresh = Cells(air.cells.keys[own], air.cells.levels[own], air.cells.walls[own], old.height)
        spliced = stored.spliced(is_kept, fresh, [each[own] for each in air.sums])
        return stored_air(air, self.transport.origin, *spliced), air

    def reflections(
        self, before: TextureSet, air: AirLight | None, is_placed_anew: bool, has_new_sky: bool
    ) -> Reflections:
        """With `is_placed_anew`, the probes that the artist has placed are others than before."""
        earlier = before.reflections
        assert earlier
        origin, trace = self.transport.origin, self.bake.tracer(self.transport, self.progress)
        to_grid = np.column_stack(
            (earlier.to_grid[:, :3], transform_points(earlier.to_grid, origin))
        )
        old = transform_points(np.linalg.inv(as_square(to_grid)), earlier.boxes[:, 0])
        places = ProbePlaces(to_grid, earlier.cells, earlier.boxes, old, unit(to_grid[:, :3]))
        points = self._points(old, air, before)
        gaps, twins = (each[:, 0] for each in Nearest(old).to(points, 1))
        is_new = gaps > self.bake.space.extent.finest
        if len(self.edit.boxes) or is_placed_anew or is_new.any() or len(points) != len(old):
            places = probe_places(self.bake.space, places.frame, points, self.bake.scene.probes)
        maps = np.zeros((len(old), *earlier.maps.shape[1:]), np.uint32)
        maps[earlier.lit] = earlier.maps
        maps, stale = (
            maps[twins],
            is_new | has_new_sky | self._sees_relit(points, TUNING.mirror_view),
        )
        if stale.any():
            own = places._replace(points=points[stale])
            maps[stale] = self.bake.maps(own, self.transport, self.emitters, trace)
        sky = self.bake.sky(trace) if has_new_sky else earlier.sky
        return reflection_maps.reflections(places, origin, maps, sky)

    def _points(self, old: Array, air: AirLight | None, before: TextureSet) -> Array:
        """Those that are still in the open, others for the rest, and more where it was dark."""
        bake, space = self.bake, self.bake.space
        if bake.scene.probes:
            return np.array([each.position for each in bake.scene.probes])
        if air is None:
            return old
        near = np.flatnonzero(touch_any(boxes_around(old), self.edit.boxes))
        is_shut = (
            space.hits(old[near], AROUND)[0].min(axis=1) < _LEAST_CLEARANCE * space.extent.room
        )
        kept, lit = np.delete(old, near[is_shut], axis=0), bake.lit_points(air)
        if not is_shut.any():
            was = before.air_light(lit + self.transport.origin, [0 * lit], "cpu")[0].mean(axis=1)
            lit = lit[was < _ONCE_DARK * air.light.mean()]
        if len(kept) and len(lit):
            lit = lit[
                ~space.sees(lit[:, None], kept[Nearest(kept).to(lit, _NEAREST)[1]]).any(axis=1)
            ]
        wanted = int(len(lit) * bake.most_probes / bake.air_cells + 1 - _LEAST_UNSERVED)
        wanted = min(max(wanted, is_shut.sum()), max(bake.most_probes - len(kept), 0))
        if wanted and len(lit):
            return np.vstack((kept, chosen_points(space, lit, wanted)))
        return kept if len(kept) else old
