"""Texture transfer: a body's materials, averaged into its voxels."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ...kernels.dag.mips import accumulate
from ..arrays import Array, area_vectors, lengths, run_starts
from ..codecs.pages import Pages
from ..progress import Progress
from ..settings import BakeSettings
from ..voxel.bricks import Chunk, VoxelizedMesh
from .bodies import Body, GridMesh
from .images import PyramidCache
from .maps import MAPS, Encoding
from .shading import Shader, images_of
from .values import ValueWriter


def transfer(
    body: Body,
    mesh: GridMesh,
    voxelized: VoxelizedMesh,
    maps: Sequence[str],
    settings: BakeSettings,
    pyramids: PyramidCache,
    progress: Progress,
    work: float,
) -> dict[str, list[Pages]]:
    """The pages of each of `maps`. `progress` advances by `work` in all."""
    slots, triangle_slots = _material_slots(body, mesh)
    sources = {
        name: [
            body.members[member].surface.materials[index].source(name, _voxel_size(mesh, member))
            for member, index in slots
        ]
        for name in maps
    }
    pyramids.keep_only({i for each in sources.values() for s in each for i in images_of(s)})
    shaders = [_shader(body, mesh, member, pyramids) for member in range(len(body.members))]
    writers = {name: ValueWriter(name, settings) for name in maps}
    for chunk in voxelized.chunks():
        sums = {name: np.zeros((chunk.voxel_count, 4), np.float32) for name in maps}
        for slot, picked in _by_slot(chunk, triangle_slots, len(slots)):
            voxels, triangles, barycentrics, areas = (a[picked] for a in chunk.fragments)
            points = mesh.on_source(triangles, barycentrics)
            for name in maps:
                values = shaders[slots[slot][0]].shade(sources[name][slot], *points)
                if MAPS[name].encoding == Encoding.DIRECTION and body.options.sides == "double":
                    values = np.where(triangles[:, None] < mesh.front_count, values, -values)
                values = np.broadcast_to(values, (len(voxels), 3))
                accumulate(voxels, areas, values, sums[name])
        for name in maps:
            writers[name].write(chunk.leaves, sums.pop(name))
        progress.advance(work * len(chunk.fragments.voxels) / voxelized.fragment_offsets[-1])
    return {name: writer.close() for name, writer in writers.items()}


def _voxel_size(mesh: GridMesh, member: int) -> Array:
    return 1 / np.linalg.norm(mesh.to_grid[member][:3, :3], axis=0)


def _material_slots(body: Body, mesh: GridMesh) -> tuple[list[tuple[int, int]], Array]:
    """The (member, material) pairs in use, and each triangle's index among them."""
    front = np.concatenate([m.surface.material_indices[m.surface.usable] for m in body.members])
    keys = mesh.members.astype(np.int64) << 32 | np.resize(front, len(mesh.members))
    used, slots = np.unique(keys, return_inverse=True)
    slots = slots.astype(np.min_scalar_type(len(used)))
    return [(key >> 32, key & 0xFFFFFFFF) for key in used.tolist()], slots


def _shader(body: Body, mesh: GridMesh, member: int, pyramids: PyramidCache) -> Shader:
    own = mesh.members == member
    areas = np.ones(len(body.members[member].surface.triangles))
    areas[mesh.sources[own]] = lengths(area_vectors(mesh.corners[own]))
    return Shader(areas, pyramids)


def _by_slot(
    chunk: Chunk, triangle_slots: Array, count: int
) -> Iterator[tuple[int, Array | slice]]:
    if count == 1:
        yield 0, slice(None)
        return
    slots = triangle_slots[chunk.fragments.triangles]
    order = np.argsort(slots, kind="stable")
    starts = run_starts(slots[order])
    for start, end in pairwise(starts):
        yield int(slots[order[start]]), order[start:end]
