"""Texture transfer: a mesh's materials are evaluated on its fragments and averaged into voxels."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ...kernels.dag.mips import accumulate
from ..jobs.cache import Arrays
from ..material.images import PyramidCache
from ..material.shader import Shader
from ..model.arrays import Array, run_starts
from ..model.layers import LAYERS, Encoding, Layer
from ..model.material import Source, images_of
from ..model.settings import BakeSettings
from ..store.layer_writer import LayerWriter, Section
from ..system.spool import Spool
from ..voxel.macrocells import FragmentBatch, VoxelChunk
from ..voxel.meshes import GridTriangles, MeshInGrid
from .covers import Covers
from .roughness import mean_normal, widen_roughness


@dataclass(frozen=True)
class Shading:
    """All that a mesh's values depend on. Pickling loads its images, so a worker needs no Blender.

    A slot is one material of one member of the mesh.
    """

    triangles: GridTriangles
    sources: Mapping[Layer, Sequence[Source]]  # for each layer, a source for each slot
    shaders: Sequence[Shader]  # one for each slot
    triangle_slots: Array  # (T,)
    settings: BakeSettings
    covers: Covers | None

    def __getstate__(self) -> dict[str, Any]:
        for source in (source for each in self.sources.values() for source in each):
            for image in images_of(source):
                self.shaders[0].pyramids[image]
        return vars(self)


class Materials:
    """The sources of a mesh's layers, which are enough to look its values up in the cache.

    Images are read, and triangles are moved into the grid, only when `shading` is asked for.
    """

    def __init__(self, in_grid: MeshInGrid, settings: BakeSettings, pyramids: PyramidCache) -> None:
        self._in_grid, self._settings, self._pyramids = in_grid, settings, pyramids
        surfaces = [member.surface for member in in_grid.mesh.members]
        keys = [
            m << 32 | s.material_indices[s.usable].astype(np.int64) for m, s in enumerate(surfaces)
        ]
        used, slots = np.unique(np.concatenate(keys), return_inverse=True)
        self._slots = [divmod(key, 1 << 32) for key in used.tolist()]  # member and material
        self.triangle_slots = slots.astype(np.min_scalar_type(len(used)))
        voxel_sizes = [1 / np.linalg.norm(matrix[:3, :3], axis=0) for matrix in in_grid.to_grid]
        self.sources = {
            layer: [
                surfaces[member].materials[index].source(layer.name, voxel_sizes[member])
                for member, index in self._slots
            ]
            for layer in settings.layers
            if not layer.per_instance
        }
        if {"normal", "orm"} <= {*settings.maps}:
            self.sources[LAYERS["normal"]][:] = map(mean_normal, self.sources[LAYERS["normal"]])

    @cached_property
    def shading(self) -> Shading:
        triangles, sources = self._in_grid.triangles, self.sources
        self._pyramids.keep_only(
            {i for each in sources.values() for s in each for i in images_of(s)}
        )
        members = self._in_grid.mesh.members
        shaders = [Shader(self._in_grid.areas_of(m), self._pyramids) for m in range(len(members))]
        slots = np.resize(self.triangle_slots, len(triangles.corners))  # backs repeat the fronts
        by_slot = [shaders[member] for member, _ in self._slots]
        is_opaque = np.array([i not in members[m].surface.see_through for m, i in self._slots])
        covers = Covers.of(triangles, is_opaque[slots])
        return Shading(triangles, sources, by_slot, slots, self._settings, covers)


def transfer(shading: Shading, chunk: VoxelChunk, first_value: int) -> Arrays:
    """Bake one chunk, whose values start at `first_value`. `sections_of` reads the result."""
    mesh, spool = shading.triangles, Spool()
    writers = {
        layer: LayerWriter(layer, shading.settings, spool, first_value) for layer in shading.sources
    }
    # The nodes above the chunk have other children too, so the mesh's own writer finishes them.
    own = replace(chunk.leaves, finished=np.minimum(chunk.leaves.finished, np.int8(chunk.level)))
    for batch in replace(chunk, leaves=own).fragment_batches(mesh.corners, mesh.normals):
        if shading.covers:
            shading.covers.lift(batch.fragments, mesh)
        sums = {layer: np.zeros((batch.voxel_count, 4), np.float32) for layer in writers}
        for slot, picked in _by_slot(batch, shading):
            voxels, triangles, barycentrics, areas = (a[picked] for a in batch.fragments)
            points = mesh.on_source(triangles, barycentrics)
            for layer, sources in shading.sources.items():
                values = shading.shaders[slot].shade(sources[slot], *points)
                if layer.encoding == Encoding.DIRECTION and mesh.is_double_sided:
                    values = np.where(triangles[:, None] < mesh.front_count, values, -values)
                accumulate(voxels, areas, np.broadcast_to(values, (len(voxels), 3)), sums[layer])
        write_means(writers, {e: writers[e].means(batch.leaves, sums.pop(e)) for e in writers})
    return [array for writer in writers.values() for array in writer.section(chunk.level)]


def write_means(writers: Mapping[Layer, LayerWriter], means: Mapping[Layer, Array]) -> None:
    """The values of all of a mesh's layers, at the same cells."""
    widen_roughness({layer.name: values for layer, values in means.items()})
    for layer, writer in writers.items():
        writer.write_means(means[layer])


def sections_of(arrays: Arrays) -> list[Section]:
    """Each layer's section, from the flat list that `transfer` gives to the cache."""
    size = len(Section._fields)
    return [Section(*arrays[first : first + size]) for first in range(0, len(arrays), size)]


def _by_slot(batch: FragmentBatch, shading: Shading) -> Iterator[tuple[int, Array | slice]]:
    """Each slot that the batch uses, and the indices of its fragments."""
    if len(shading.shaders) == 1:
        yield 0, slice(None)
        return
    slots = shading.triangle_slots[batch.fragments.triangles]
    order = np.argsort(slots, kind="stable")
    for start, end in pairwise(run_starts(slots[order])):
        yield int(slots[order[start]]), order[start:end]
