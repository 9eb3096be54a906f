"""The probes of a lighting bake: the light in the air, reflections and the sky."""

from dataclasses import dataclass

import numpy as np

from ...kernels.texture.records import ADAPTIVE
from ..baked.assemble import BakedMesh, PlacedObject, assemble, root_records
from ..baked.reflections import MOST_PROBES, Reflections
from ..baked.texture_set import TextureSet
from ..lighting import reflection_maps
from ..lighting.air import AirLight, TraceAt, air_light
from ..lighting.air_cells import AirCells
from ..lighting.open_space import OpenSpace
from ..lighting.reflection_places import probe_places
from ..model.arrays import Array, area_vectors, lengths, transform_points, unit
from ..model.errors import DagTexError
from ..model.layers import AIR_LAYERS
from ..model.progress import Progress
from ..model.scene import PlacedProbe, Scene
from ..model.settings import BakeSettings
from ..store.baked_object import BakedObject
from ..store.layer_writer import LayerWriter
from ..system.spool import Spool
from ..voxel.dag import DagBuilder
from ..voxel.sides import dominant_frame

_AIR_SHARE, _LEAST_AIR_CELLS = 0.02, 400  # of the cells on surfaces
_CELLS_A_REFLECTION = 23_000
_DARKEST = 2e-3  # of the mean light, for a place that counts as lit
_AIR_ERROR = 24.0  # about 5% of the light


@dataclass(frozen=True)
class ProbeBake:
    """All of it is about the transport's origin."""

    space: OpenSpace
    air: AirCells
    given: tuple[PlacedProbe, ...]
    most_probes: int  # of reflections
    settings: BakeSettings

    @classmethod
    def of(cls, scene: Scene, space: OpenSpace, settings: BakeSettings, cells: int) -> "ProbeBake":
        """`cells` is how many the surfaces of the whole scene may have."""
        if len(scene.probes) > MOST_PROBES:
            raise DagTexError(f"a bake holds at most {MOST_PROBES} light probes; hide some")
        air = AirCells.of(space, max(int(cells * _AIR_SHARE), _LEAST_AIR_CELLS))
        return cls(
            space, air, scene.probes, int(np.clip(cells // _CELLS_A_REFLECTION, 2, 16)), settings
        )

    @property
    def _side(self) -> int:
        return 128 if self.settings.samples > 64 else 64

    def _mirror_samples(self, probes: int) -> int:
        return probes * (2 * self._side + 1) ** 2 * reflection_maps.SAMPLES

    @property
    def samples(self) -> int:
        """How many `run` will take, if it needs as many probes as it may have."""
        sky, in_air = (4 * self._side + 1) ** 2, 6 * len(self.air.points) * self.settings.samples
        return in_air + sky + self._mirror_samples(self.most_probes)

    def run(
        self, trace: TraceAt, origin: Array, progress: Progress
    ) -> tuple[TextureSet, Reflections]:
        space, air = self.space, air_light(self.space, self.air, trace, self.settings.samples)
        oriented = area_vectors(space.bvh.corners)
        frame = dominant_frame(unit(oriented), lengths(oriented).clip(max=space.extent.room**2))
        # A sealed space with no light, such as the inside of a solid, needs no reflections.
        brightness = air.light.mean(axis=(1, 2))
        lit = air.points[brightness >= min(_DARKEST * brightness.mean(), brightness.max())]
        places = probe_places(space, frame, lit, self.given, self.most_probes)
        progress.add(self._mirror_samples(len(places.points) - self.most_probes))
        return _stored(air, origin), reflection_maps.reflections(
            space, places, origin, trace, self._side
        )


def _stored(air: AirLight, origin: Array) -> TextureSet:
    settings = BakeSettings(("light",), lighting=True, error=_AIR_ERROR)
    dag, spool, pages = DagBuilder(), Spool(), {}
    roots = dag.add_cells(air.cells)
    for side, layer in enumerate(AIR_LAYERS):
        writer = LayerWriter(layer, settings, spool)
        writer.write_cells(
            air.cells, np.insert(air.light[:, side], 3, 1, axis=1).astype(np.float32)
        )
        pages[layer.name] = [writer.close]
    # Its roots have no parts, so that field says where the cells end, in 512ths of a root.
    ends = np.full(len(roots.table), (512 * air.ends).astype(int) @ (1, 1 << 10, 1 << 20))
    to_grid = np.column_stack((air.to_grid[:3, :3], transform_points(air.to_grid, -origin)))
    placed = PlacedObject(BakedObject("air", [1, 0, 0, 0, 0], "none", 1), to_grid, np.eye(4))
    mesh = BakedMesh(
        [[placed]], roots, root_records(roots, np.zeros((1, 3)), ends), ADAPTIVE, pages
    )
    return assemble([mesh], dag, AIR_LAYERS, settings)
