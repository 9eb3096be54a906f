"""The probes of a lighting bake: the light in the air, reflections and the sky."""

from dataclasses import dataclass

import numpy as np

from ...kernels.texture.records import ADAPTIVE
from ..baked.assemble import (
    BakedMesh,
    PendingPages,
    PlacedObject,
    assemble,
    pages_of_cells,
    root_records,
)
from ..baked.reflections import MOST_PROBES, Reflections
from ..baked.texture_set import TextureSet
from ..lighting import reflection_maps
from ..lighting.air import AirLight, TraceAt, air_light
from ..lighting.air_cells import AirCells
from ..lighting.faces import light_sources
from ..lighting.open_space import OpenSpace
from ..lighting.reflection_places import ProbePlaces, chosen_points, probe_places
from ..lighting.viewpoints import is_inside_a_solid
from ..model.arrays import Array, area_vectors, lengths, transform_points, unit
from ..model.errors import DagTexError
from ..model.layers import AIR_LAYERS
from ..model.progress import Progress, log
from ..model.scene import Scene
from ..model.settings import BakeSettings
from ..store.baked_object import BakedObject
from ..system.spool import Spool
from ..transport.interface import Emitters, Points, Request, Transport
from ..voxel.dag import DagBuilder
from ..voxel.leaves import Cells
from ..voxel.sides import dominant_frame
from .lighting_plan import LightingPlan

_AIR_SHARE, _LEAST_AIR_CELLS = 0.02, 400  # of the cells on surfaces
_CELLS_A_REFLECTION, _LEAST_REFLECTIONS = 23_000, 2  # in a small scene
_FLOOR_A_REFLECTION = 2.5  # square rooms of it, in a level
_DARKEST = 2e-3  # of the mean light, for a place that counts as lit
_ALL_BACKS = 0.99
_AIR_SETTINGS = BakeSettings(("light",), lighting=True, error=24.0)  # about 5% of the light


@dataclass(frozen=True)
class ProbeBake:
    """All of it is about the transport's origin."""

    space: OpenSpace
    air_cells: int
    scene: Scene
    most_probes: int  # of reflections
    settings: BakeSettings

    @classmethod
    def of(cls, scene: Scene, plan: LightingPlan, settings: BakeSettings) -> "ProbeBake":
        if len(scene.probes) > MOST_PROBES:
            raise DagTexError(f"a bake holds at most {MOST_PROBES} light probes; hide some")
        level = plan.level
        by_cells = np.clip(plan.whole_cells // _CELLS_A_REFLECTION, _LEAST_REFLECTIONS, 16)
        most = min(max(by_cells, int(level.viewpoints.floor / _FLOOR_A_REFLECTION)), MOST_PROBES)
        return cls(level.space, air_cell_count(plan.whole_cells), scene, int(most), settings)

    @property
    def _side(self) -> int:
        return 128 if self.settings.samples > 64 else 64

    def _mirror_samples(self, probes: int) -> int:
        return probes * (2 * self._side + 1) ** 2 * reflection_maps.SAMPLES

    @property
    def samples(self) -> int:
        """How many `run` will take, if it needs as many probes as it may have."""
        sky, in_air = (4 * self._side + 1) ** 2, 6 * self.air_cells * self.settings.samples
        return in_air + sky + self._mirror_samples(self.most_probes)

    def tracer(self, transport: Transport, progress: Progress) -> TraceAt:
        def trace(quantity: str, points: Array, normals: Array, samples: int) -> Array:
            in_air = Points(points, normals, np.full(len(points), self.space.extent.point_width))
            request = Request(samples, quantity, is_in_air=True)
            return transport.measure(in_air, request, progress.advance).values.clip(0)

        return trace

    def lit_points(self, air: AirLight) -> Array:
        """A sealed space with no light, such as the inside of a solid, needs no reflections."""
        brightness, space = air.light.mean(axis=(1, 2)), self.space
        lit = air.points[brightness >= min(_DARKEST * brightness.mean(), brightness.max())]
        # A lamp with no shadows lights those insides too.
        is_shut = is_inside_a_solid(space, lit, light_sources(self.scene, space.extent), _ALL_BACKS)
        return lit if is_shut.all() else lit[~is_shut]

    def maps(
        self, places: ProbePlaces, transport: Transport, emitters: Emitters, trace: TraceAt
    ) -> Array:
        ranges = dict(emitters.sharp)
        lamps = [
            (each, ranges.get(each.name, 0.0))
            for each in self.scene.lamps
            if each.lights_glossy and emitters.has(each.group)
            if each.intensity or not transport.mirrors_lamps
        ]
        return reflection_maps.probe_maps(self.space, places, lamps, trace, self._side)

    def sky(self, trace: TraceAt) -> Array:
        return reflection_maps.sky_map(trace, 2 * self._side)

    def run(
        self, transport: Transport, emitters: Emitters, progress: Progress
    ) -> tuple[TextureSet, Reflections]:
        space, given, trace = self.space, self.scene.probes, self.tracer(transport, progress)
        air = air_light(space, AirCells.of(space, self.air_cells), trace, self.settings.samples)
        oriented = area_vectors(space.bvh.corners)
        frame = dominant_frame(unit(oriented), lengths(oriented).clip(max=space.extent.room**2))
        points = np.array([each.position for each in given])
        points = points if given else chosen_points(space, self.lit_points(air), self.most_probes)
        if not given and len(points) == MOST_PROBES:
            log.warning(
                f"this level needs more than {MOST_PROBES} reflection probes, so some rooms "
                "reflect others; place Sphere light probes where reflections matter"
            )
        progress.add(self._mirror_samples(len(points) - self.most_probes))
        places, origin = probe_places(space, frame, points, given), transport.origin
        maps = self.maps(places, transport, emitters, trace)
        pages = pages_of_cells(air.cells, air.sums, AIR_LAYERS, _AIR_SETTINGS, Spool())
        stored = stored_air(air, origin, air.cells, pages)
        return stored, reflection_maps.reflections(places, origin, maps, self.sky(trace))


def air_cell_count(whole_cells: int) -> int:
    return max(int(whole_cells * _AIR_SHARE), _LEAST_AIR_CELLS)


def stored_air(air: AirLight, origin: Array, cells: Cells, pages: PendingPages) -> TextureSet:
    """`cells` in the grid of `air`, which is about `origin`."""
    roots = (dag := DagBuilder()).add_cells(cells)
    # Its roots have no parts, so that field says where the cells end, in 512ths of a root.
    ends = np.full(len(roots.table), (512 * air.ends).astype(int) @ (1, 1 << 10, 1 << 20))
    to_grid = np.column_stack((air.to_grid[:3, :3], transform_points(air.to_grid, -origin)))
    placed = PlacedObject(BakedObject("air", [1, 0, 0, 0, 0], "none", 1), to_grid, np.eye(4))
    mesh = BakedMesh(
        [[placed]], roots, root_records(roots, np.zeros((1, 3)), ends), ADAPTIVE, pages
    )
    return assemble([mesh], dag, AIR_LAYERS, _AIR_SETTINGS)
