"""Light for every placement of every body. Small ones are traced together, in batches."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.light.probes import Probes, pick_fragments, place_probes
from ..arrays import Array, area_vectors, lengths, offsets, transform_normals, transform_points
from ..codecs.pages import Pages
from ..progress import Progress, log
from ..scene import Instance, Scene
from ..settings import BakeSettings
from ..texture.bodies import Body, GridMesh, with_backs
from ..texture.values import ValueWriter
from ..voxel.bricks import Leaves, VoxelizedMesh
from .network import Network, scene_bvh
from .sampling import Tracer, measure

_BATCH = 1 << 21
_BURIED_WEIGHT = 1e-4  # in mip levels; not zero, as a node may hold nothing else


@dataclass(frozen=True)
class _Placement:
    name: str
    probes: Probes
    areas: Array
    leaves: Leaves
    work: float
    pages: dict[str, list[Pages]]


class LightBaker:
    def __init__(
        self,
        scene: Scene,
        maps: Sequence[str],
        settings: BakeSettings,
        tracer: Tracer,
        progress: Progress,
    ) -> None:
        self._maps, self._settings, self._tracer, self._progress = maps, settings, tracer, progress
        self._bvh = scene_bvh(scene)
        self._waiting: list[_Placement] = []
        self._waiting_probes = 0
        self._black: list[str] = []

    def add(
        self,
        body: Body,
        mesh: GridMesh,
        voxelized: VoxelizedMesh,
        pages: dict[str, list[Pages]],
        work: float,
    ) -> None:
        """Queue a body. By `finish`, `pages` has received each placement's, in order."""
        triangles, barycentrics, areas = _one_fragment_a_voxel(voxelized)
        grid_area = lengths(area_vectors(mesh.corners)).sum()
        for placement in body.placements:
            corners, normals = _world_triangles(placement, mesh)
            spacing = max(math.sqrt(lengths(area_vectors(corners)).sum() / grid_area), 1e-20)
            positions, facing, lifts = np.empty((3, len(areas), 3), np.float32)
            probes = Probes(positions, facing, lifts, np.full(len(areas), spacing, np.float32))
            place_probes(corners, normals, triangles, barycentrics, probes)
            self._waiting.append(
                _Placement(placement[0].name, probes, areas, voxelized.leaves, work, pages)
            )
            self._waiting_probes += len(areas)
            if self._waiting_probes >= _BATCH:
                self._flush()

    def finish(self) -> None:
        self._flush()
        if "light" in self._maps and not self._tracer.has_light:
            log.warning("the scene has no light, world or emissive material, so its light is black")
        elif self._black:
            names = ", ".join(map(repr, self._black[:5])) + ", …" * (len(self._black) > 5)
            log.warning(
                f"no light reaches {names}: if the normals are inverted, flip them or bake "
                "double-sided"
            )

    def _flush(self) -> None:
        batch, self._waiting, self._waiting_probes = self._waiting, [], 0
        # Neighbours are found on a grid, so a network holds probes of about one spacing.
        octaves: dict[int, list[int]] = defaultdict(list)
        widest = max((p.probes.spacings[0] for p in batch), default=1.0)
        for index, placement in enumerate(batch):
            octaves[int(math.log2(widest / placement.probes.spacings[0]))].append(index)
        done: dict[int, dict[str, list[Pages]]] = {}
        for indices in octaves.values():
            done.update(zip(indices, self._bake([batch[i] for i in indices]), strict=True))
        for index, placement in enumerate(batch):
            for name, pages in done[index].items():
                placement.pages[name].extend(pages)

    def _bake(self, batch: list[_Placement]) -> list[dict[str, list[Pages]]]:
        probes = Probes(*map(np.concatenate, zip(*(p.probes for p in batch), strict=True)))
        network = Network.of(probes, self._bvh)
        weights = np.concatenate([placement.areas for placement in batch])
        weights[network.order[network.buried]] *= _BURIED_WEIGHT
        starts = offsets(np.array([len(placement.areas) for placement in batch]))
        work = sum(placement.work for placement in batch) / len(self._maps)
        results: list[dict[str, list[Pages]]] = [{} for _ in batch]
        for name in self._maps:
            sums = np.ones((len(weights), 4), np.float32)
            sums[network.order, :3] = measure(
                network,
                name,
                self._settings,
                self._tracer,
                lambda share: self._progress.advance(share * work),
            )
            if name == "light" and self._settings.light_paths == "all":
                self._note_black(batch, starts, sums)
            sums *= weights[:, None]
            for index, placement in enumerate(batch):
                writer = ValueWriter(name, self._settings)
                writer.write(placement.leaves, sums[starts[index] : starts[index + 1]])
                results[index][name] = writer.close()
        return results

    def _note_black(self, batch: list[_Placement], starts: Array, light: Array) -> None:
        lit = np.add.reduceat(light[:, :3].sum(axis=1) > 1e-5, starts[:-1], dtype=np.int64)
        black = lit < 0.02 * np.diff(starts)
        self._black += [p.name for p, is_black in zip(batch, black, strict=True) if is_black]


def _one_fragment_a_voxel(voxelized: VoxelizedMesh) -> tuple[Array, Array, Array]:
    triangles, barycentrics, areas = [], [], []
    for chunk in voxelized.chunks():
        picked = np.empty(chunk.voxel_count, np.int64)
        areas.append(np.zeros(chunk.voxel_count, np.float32))
        pick_fragments(chunk.fragments.voxels, chunk.fragments.areas, picked, areas[-1])
        triangles.append(chunk.fragments.triangles[picked])
        barycentrics.append(chunk.fragments.barycentrics.take(picked, axis=0))
    return np.concatenate(triangles), np.concatenate(barycentrics), np.concatenate(areas)


def _world_triangles(placement: tuple[Instance, ...], mesh: GridMesh) -> tuple[Array, Array]:
    """The corners and normals of a grid mesh's triangles where they render."""
    corners, normals = [], []
    for instance in placement:
        posed, usable = instance.posed, instance.surface.usable
        corners.append(transform_points(instance.matrix, posed.vertices)[posed.triangles[usable]])
        normals.append(transform_normals(instance.matrix, posed.normals[usable]))
    return with_backs(
        np.nan_to_num(np.concatenate(corners)),
        np.concatenate(normals),
        mesh.front_count < len(mesh.corners),
    )
