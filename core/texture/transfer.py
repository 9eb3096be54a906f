"""Texture transfer: a body's materials, averaged into its voxels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ...kernels.dag.mips import accumulate
from ..format.layer_writer import LayerWriter
from ..jobs.cache import Arrays
from ..material.images import PyramidCache
from ..material.shader import Shader
from ..model.arrays import Array, area_vectors, lengths, run_starts
from ..model.layers import LAYERS, Encoding
from ..model.material import Source, images_of
from ..model.settings import BakeSettings
from ..system.spool import Spool
from ..voxel.bricks import FragmentBatch, VoxelChunk
from ..voxel.meshes import GridTriangles, MeshInGrid


@dataclass(frozen=True)
class Shading:
    """All that a body's values depend on, free of Blender once its images are loaded."""

    mesh: GridTriangles
    sources: Mapping[str, Sequence[Source]]  # for each map and slot
    shaders: Sequence[Shader]  # for each slot
    triangle_slots: Array
    settings: BakeSettings

    def __getstate__(self) -> dict[str, Any]:
        for source in (source for each in self.sources.values() for source in each):
            for image in images_of(source):
                self.shaders[0].pyramids[image]
        return vars(self)


class Materials:
    """The sources of a body's maps. No image is read, and no triangle moved, until `shading`."""

    def __init__(
        self, body: MeshInGrid, maps: Sequence[str], settings: BakeSettings, pyramids: PyramidCache
    ) -> None:
        self._body, self._settings, self._pyramids = body, settings, pyramids
        surfaces = [member.surface for member in body.body.members]
        keys = [
            m << 32 | s.material_indices[s.usable].astype(np.int64) for m, s in enumerate(surfaces)
        ]
        used, slots = np.unique(np.concatenate(keys), return_inverse=True)
        self._slots = [divmod(key, 1 << 32) for key in used.tolist()]
        self.triangle_slots = slots.astype(np.min_scalar_type(len(used)))
        sizes = [1 / np.linalg.norm(matrix[:3, :3], axis=0) for matrix in body.to_grid]
        self.sources = {
            name: [surfaces[m].materials[index].source(name, sizes[m]) for m, index in self._slots]
            for name in maps
        }

    @cached_property
    def shading(self) -> Shading:
        mesh, sources = self._body.mesh, self.sources
        self._pyramids.keep_only(
            {i for each in sources.values() for s in each for i in images_of(s)}
        )
        shaders = []
        for member, instance in enumerate(self._body.body.members):
            own, areas = mesh.members == member, np.ones(len(instance.surface.triangles))
            areas[mesh.sources[own]] = lengths(area_vectors(mesh.corners[own]))
            shaders.append(Shader(areas, self._pyramids))
        slots = np.resize(self.triangle_slots, len(mesh.corners))
        return Shading(mesh, sources, [shaders[m] for m, _ in self._slots], slots, self._settings)


def transfer(shading: Shading, span: VoxelChunk, first_value: int) -> Arrays:
    """A section of each map, one after the other."""
    mesh, spool = shading.mesh, Spool()
    writers = {
        name: LayerWriter(name, shading.settings, spool, first_value) for name in shading.sources
    }
    own = replace(span.leaves, finished=np.minimum(span.leaves.finished, np.int8(span.level)))
    for chunk in replace(span, leaves=own).chunks(mesh.corners, mesh.normals):
        sums = {name: np.zeros((chunk.voxel_count, 4), np.float32) for name in writers}
        for slot, picked in _by_slot(chunk, shading):
            voxels, triangles, barycentrics, areas = (a[picked] for a in chunk.fragments)
            points = mesh.on_source(triangles, barycentrics)
            for name, sources in shading.sources.items():
                values = shading.shaders[slot].shade(sources[slot], *points)
                if LAYERS[name].encoding == Encoding.DIRECTION and mesh.is_double_sided:
                    values = np.where(triangles[:, None] < mesh.front_count, values, -values)
                accumulate(voxels, areas, np.broadcast_to(values, (len(voxels), 3)), sums[name])
        for name, writer in writers.items():
            writer.write(chunk.leaves, sums.pop(name))
    return [array for writer in writers.values() for array in writer.section(span.level)]


def _by_slot(chunk: FragmentBatch, shading: Shading) -> Iterator[tuple[int, Array | slice]]:
    if len(shading.shaders) == 1:
        yield 0, slice(None)
        return
    slots = shading.triangle_slots[chunk.fragments.triangles]
    order = np.argsort(slots, kind="stable")
    for start, end in pairwise(run_starts(slots[order])):
        yield int(slots[order[start]]), order[start:end]
