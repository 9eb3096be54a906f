"""Light for every placement of every body. Small ones share a batch, and large ones fill many."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.light.probes import Probes, pick_fragments, place_probes
from ..format.assemble import Runs
from ..format.layer_writer import LayerWriter
from ..jobs.runner import Runner
from ..model.arrays import (
    Array,
    area_vectors,
    lengths,
    offsets,
    transform_normals,
    transform_points,
)
from ..model.progress import Progress, log
from ..model.scene import Instance, Scene
from ..model.settings import BakeSettings
from ..system.spool import Spool
from ..voxel.bricks import VoxelChunk
from ..voxel.leaves import Leaves
from ..voxel.meshes import GridTriangles, MeshInGrid, with_backs
from .probe_graph import ProbeGraph, scene_bvh
from .sampling import ProbeSampler, Tracer

BYTES_A_PROBE = 260.0  # of working memory, measured on the benchmark's scenes
_BURIED_WEIGHT = 1e-4  # in mip levels; not zero, as a node may hold nothing else


@dataclass
class _Placement:
    name: str
    voxels: int
    writers: dict[str, LayerWriter]
    lit: int = 0


@dataclass(frozen=True)
class _Piece:
    """A run of one placement's leaves."""

    placement: _Placement
    probes: Probes
    areas: Array
    leaves: Leaves
    work: float
    is_last: bool


class LightBaker:
    def __init__(
        self,
        scene: Scene,
        maps: Sequence[str],
        settings: BakeSettings,
        tracer: Tracer,
        runner: Runner,
        spool: Spool,
        progress: Progress,
    ) -> None:
        self._maps, self._settings, self._spool, self._progress = maps, settings, spool, progress
        self._tracer, self._sampler = tracer, ProbeSampler(settings, tracer, runner)
        self._bvh, self._most_probes = scene_bvh(scene), probes_at_once(settings)
        self._waiting: list[_Piece] = []
        self._waiting_probes = 0
        self._black: list[str] = []

    def add(
        self,
        gridded: MeshInGrid,
        spans: Callable[[], Iterator[VoxelChunk]],
        voxels: int,
        work: float,
    ) -> Runs:
        """Queue a body, each of whose placements is `work`. Its pages are ready after `finish`."""
        mesh, placements = gridded.mesh, []
        kept = list(_one_fragment_a_voxel(mesh, spans())) if voxels <= self._most_probes else None
        grid_area = lengths(area_vectors(mesh.corners)).sum()
        for instances in gridded.body.placements:
            # A cut through a mesh stops the denoiser, so none is cut that need not be.
            if self._waiting_probes + voxels > self._most_probes // 2:
                self._flush()
            writers = {name: LayerWriter(name, self._settings, self._spool) for name in self._maps}
            placements.append(_Placement(instances[0].name, voxels, writers))
            left = voxels
            corners, normals = _world_triangles(instances, mesh)
            spacing = max(math.sqrt(lengths(area_vectors(corners)).sum() / grid_area), 1e-20)
            for leaves, triangles, places, areas in kept or _one_fragment_a_voxel(mesh, spans()):
                if self._waiting_probes + len(areas) > self._most_probes:
                    self._flush()
                positions, facing, lifts = np.empty((3, len(areas), 3), np.float32)
                probes = Probes(positions, facing, lifts, np.full(len(areas), spacing, np.float32))
                place_probes(corners, normals, triangles, places, probes)
                share, left = work * len(areas) / voxels, left - len(areas)
                self._waiting.append(_Piece(placements[-1], probes, areas, leaves, share, not left))
                self._waiting_probes += len(areas)
        return {name: [each.writers[name].close for each in placements] for name in self._maps}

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
        # Neighbours are found on a grid, so a graph holds probes of about one spacing.
        octaves: dict[int, list[_Piece]] = defaultdict(list)
        widest = max((piece.probes.spacings[0] for piece in batch), default=1.0)
        for piece in batch:
            octaves[int(math.log2(widest / piece.probes.spacings[0]))].append(piece)
        for pieces in octaves.values():
            self._bake(pieces)

    def _bake(self, batch: list[_Piece]) -> None:
        probes = Probes(*map(np.concatenate, zip(*(piece.probes for piece in batch), strict=True)))
        graph = ProbeGraph.of(probes, self._bvh)
        weights = np.concatenate([piece.areas for piece in batch])
        weights[graph.order[graph.buried]] *= _BURIED_WEIGHT
        starts = offsets(np.array([len(piece.areas) for piece in batch]))
        work = sum(piece.work for piece in batch) / len(self._maps)
        for name in self._maps:
            sums = np.ones((len(weights), 4), np.float32)
            sums[graph.order, :3] = self._sampler.measure(
                graph, name, lambda share: self._progress.advance(share * work)
            )
            if name == "light" and self._settings.light_paths == "all":
                self._note_black(batch, starts, sums)
            sums *= weights[:, None]
            for piece, own in zip(batch, np.split(sums, starts[1:-1]), strict=True):
                piece.placement.writers[name].write(piece.leaves, own)
                if piece.is_last:
                    piece.placement.writers[name].close()

    def _note_black(self, batch: list[_Piece], starts: Array, light: Array) -> None:
        counts = np.add.reduceat(light[:, :3].sum(axis=1) > 1e-5, starts[:-1], dtype=np.int64)
        for piece, lit in zip(batch, counts.tolist(), strict=True):
            own = piece.placement
            own.lit += lit
            if piece.is_last and own.lit < 0.02 * own.voxels:
                self._black.append(own.name)


def _one_fragment_a_voxel(
    mesh: GridTriangles, spans: Iterator[VoxelChunk]
) -> Iterator[tuple[Leaves, Array, Array, Array]]:
    """Runs of leaves, with each voxel's triangle, barycentrics and area."""
    for chunk in (chunk for span in spans for chunk in span.chunks(mesh.corners, mesh.normals)):
        fragments, picked = chunk.fragments, np.empty(chunk.voxel_count, np.int64)
        areas = np.zeros(chunk.voxel_count, np.float32)
        pick_fragments(fragments.voxels, fragments.areas, picked, areas)
        yield chunk.leaves, fragments.triangles[picked], fragments.barycentrics[picked], areas


def _world_triangles(placement: tuple[Instance, ...], mesh: GridTriangles) -> tuple[Array, Array]:
    """The corners and normals of a grid mesh's triangles where they render."""
    corners, normals = [], []
    for instance in placement:
        posed, usable = instance.posed, instance.surface.usable
        corners.append(transform_points(instance.matrix, posed.vertices)[posed.triangles[usable]])
        normals.append(transform_normals(instance.matrix, posed.normals[usable]))
    return with_backs(
        np.nan_to_num(np.concatenate(corners)),
        np.concatenate(normals),
        mesh.is_double_sided,
    )


def probes_at_once(settings: BakeSettings) -> int:
    """How many probes of light are denoised together."""
    return int(np.clip((settings.memory or 4) * 0.4e9 / BYTES_A_PROBE, 1 << 17, 1 << 24))
