"""Light from our own rays: one for each sample, into a cache of bounced light.

Cycles still gives the sky and reflections, and checks the result.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...kernels.transport.gather import DIRECT, INDIRECT, TILTED, Gathering, gather_openness
from ..jobs.cache import Arrays
from ..jobs.runner import Call, Runner
from ..model.arrays import Array, rows_of
from ..model.progress import listed, log
from ..model.scene import Scene
from ..model.settings import BakeSettings
from ..model.srgb import LUMA
from ..rays.bvh import ray_stacks
from .bounced_light import solve_light
from .check import NO_CORRECTION, Correction, correction
from .cycles import CyclesTransport
from .emitter_table import emitter_table
from .glass import has_glass, lamps_behind_glass
from .interface import RADIANCE, Advance, Emitters, Light, Points, Request, Transport
from .light_field import RAYS_AT_ONCE, LightField, gathering
from .measuring import Measuring, gradients_from
from .members import Members
from .ray_scene import MOST_LINKS, Linking, RayScene, ray_scene
from .sky import sky_of
from .tuning import TUNING

_SHARES = {"all": (1.0, 1.0), "direct": (1.0, 0.0), "indirect": (0.0, 1.0)}
_USUAL_CELLS = 200_000
_CELLS_A_GIGABYTE = 400_000  # their patches take under half of it while they are solved


@dataclass
class Transports:
    """Makes the transports of one bake, which share all that does not depend on the emitters."""

    scene: Scene
    settings: BakeSettings
    runner: Runner
    cycles_for: Callable[[Emitters], CyclesTransport]
    _rays: RayScene | None = None
    _told: set[str] = field(default_factory=set)

    def __call__(self, emitters: Emitters) -> Transport:
        cycles, linking = self.cycles_for(emitters), Linking.of(self.scene)
        has_faces = any(len(each.posed.usable) for each in self.scene.instances)
        if self.settings.tracer == "cycles" or not has_faces:
            return cycles
        features = list(self.scene.paths.cycles_alone)
        if max(len(linking.receivers), len(linking.unblocked)) > MOST_LINKS:
            features.append(f"more than {MOST_LINKS} collections of light or shadow linking")
        if features:
            self.tell(f"Cycles traces the light, since the scene has {'; '.join(features)}")
            return cycles
        if has_glass(self.scene) and "light" in self.settings.maps:
            rays = self.rays(cycles.origin, linking, lambda: None)
            names = lamps_behind_glass(self.scene.about(cycles.origin), rays)
            if names and self.gives_way(f"{listed(names)} may shine through glass"):
                return cycles
        return FastTransport(self, emitters, linking, cycles)

    def gives_way(self, doubt: str) -> bool:
        """Whether Cycles takes over from a fast tracer that may be wrong here."""
        if self.settings.tracer == "fast":
            self.tell(f"the fast tracer's light may be wrong, since {doubt}; try the tracer auto")
            return False
        self.tell(f"Cycles traces the light, since {doubt}")
        return True

    def tell(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            (log.warning if self.settings.tracer == "fast" else log.info)(message)

    def rays(self, origin: Array, linking: Linking, check_in: Callable[[], None]) -> RayScene:
        self._rays = self._rays or ray_scene(self.scene.about(origin), linking, check_in)
        return self._rays


def _light(field: LightField, job: Gathering) -> Arrays:
    return [field.gather(job)]


def _openness(rays: RayScene, job: Gathering, reach: float) -> Arrays:
    out = np.empty((len(job.widths), 3), np.float32)
    gather_openness(rays.surfaces, ray_stacks(), job, reach, out)
    return [out]


class FastTransport(Measuring):
    is_clean = True

    def __init__(
        self, shared: Transports, emitters: Emitters, linking: Linking, cycles: CyclesTransport
    ) -> None:
        super().__init__(shared.scene, shared.runner)
        self._shared, self._emitters, self._linking, self._cycles = (
            shared,
            emitters,
            linking,
            cycles,
        )
        self.origin, self.has_light, settings = cycles.origin, cycles.has_light, shared.settings
        cells = min(
            settings.voxels or _USUAL_CELLS, (settings.memory or math.inf) * _CELLS_A_GIGABYTE
        )
        self._patches = int(np.clip(cells * TUNING.patches_a_cell, *TUNING.patch_range))
        triangles = max(sum(len(each.surface.triangles) for each in shared.scene.instances), 1)
        self._rays = float(
            np.interp(np.log(triangles), np.log(TUNING.triangle_range), TUNING.rays_a_sample)
        )
        self._shares = _SHARES[settings.light_paths]
        names = [each.name for each in shared.scene.instances]  # their order decides the patches
        self.describe = lambda: (cycles.describe(), names, shared.scene.metre, self._patches)
        self._solved: tuple[LightField, Members] | None = None
        self._correction = NO_CORRECTION

    def prepare(self, advance: Advance) -> Transport:
        if not self.has_light or "light" not in self._shared.settings.maps:
            return self
        key, cache = self._scene_key and self._scene_key + "check", self._runner.cache
        if (found := cache.get(key)) is None:
            cache.put(key, found := list(self._checked(advance)))
        self._correction = Correction(*found)
        if TUNING.misses[0] <= (miss := self._correction.miss[0]) <= TUNING.misses[1]:
            return self
        doubt = (
            f"a check finds Cycles' light {abs(miss):.0%} {'brighter' if miss > 0 else 'darker'}"
        )
        return self._cycles if self._shared.gives_way(doubt) else self

    def _solution(self, advance: Advance) -> tuple[LightField, Members]:
        """It is found only when a chunk is missing from the cache."""
        if self._solved is None:
            check_in, scene = partial(advance, 0), self._scene.about(self.origin)
            rays = self._shared.rays(self.origin, self._linking, check_in)

            def look(directions: Array) -> Array:
                points = Points(
                    0 * directions, directions, np.full(len(directions), rays.extent.point_width)
                )
                return self._cycles.measure(
                    points, Request(1, "sky", is_in_air=True), lambda _: check_in()
                ).values

            world = scene.world if scene.world and self._emitters.has(scene.world.group) else None
            table = emitter_table(scene, self._emitters, rays, self._linking, sky_of(world, look))
            paths = scene.paths if self._shares[1] else scene.paths._replace(bounces=0)
            self._solved = solve_light(rays, table, paths, self._patches, check_in)
        return self._solved

    def _checked(self, advance: Advance) -> Correction:
        field, members = self._solution(advance)
        patches = np.arange(len(members.counts)).repeat(members.counts)
        # Points with mostly bounced light tell most. A few others show whether Cycles finds more
        # light.
        light = np.abs(field.known.light[:, [0, max(field.bounces - 1, 0), -1]] @ LUMA)
        bounced_share = (light[:, 1] - light[:, 0]).clip(0) / (light[:, 1:].sum(axis=1) + 1e-30)
        weights = (0.12 + bounced_share)[patches] * (members.points.unlit == 0)
        wanted = np.minimum(
            weights * self._patches * TUNING.checks_a_patch / max(weights.sum(), 1), 1
        )
        chosen = np.flatnonzero(np.diff(np.floor(np.cumsum(wanted)), prepend=0))
        if not len(chosen):
            return NO_CORRECTION
        (positions, normals, _), extent = rows_of(members.points, chosen), field.rays.extent
        points = Points(positions, normals, np.full(len(chosen), extent.point_width / 10))
        request = Request(TUNING.check_samples, is_in_air=True)
        cycles = self._cycles.measure(points, request, lambda _: advance(0)).values @ LUMA
        ours = field.gather(gathering(points, 0, 2 * request.samples, 0)) @ LUMA
        direct, bounced = ours[:, DIRECT] * self._shares[0], ours[:, INDIRECT] * self._shares[1]
        usual = np.abs(field.known.light[patches[chosen], -2:] @ LUMA).sum(axis=1)
        return correction(positions, direct + bounced, bounced, cycles, usual, extent.room)

    def one_side(self, points: Points, request: Request, advance: Advance) -> Light:
        if request.quantity in RADIANCE:
            return self._cycles.one_side(points, request, advance)
        rays, unlit = round(request.samples * self._rays), self._linking.unlit(request.unlit_by)

        def call_for(chunk: Points, seed: int) -> Call:
            job = gathering(chunk, unlit, rays, seed)._replace(shares=self._shares)
            if request.quantity == "light":
                return _light, self._solution(advance)[0], job
            surfaces = self._shared.rays(self.origin, self._linking, partial(advance, 0))
            return _openness, surfaces, job, float(self._shared.settings.ao_distance)

        task = request.quantity, rays, unlit
        found = self.in_chunks(
            points, RAYS_AT_ONCE // rays, task, call_for, lambda n: advance(n * request.samples)
        )
        if request.quantity == "ao":
            return Light(found)
        direct, bounced = found[:, DIRECT] * self._shares[0], found[:, INDIRECT] * self._shares[1]
        values = (direct + bounced * self._correction.at(points.positions)[:, None]).astype(
            np.float32
        )
        normals = points.normals if points.shading_normals is None else points.shading_normals
        return Light(values, gradients_from(normals, found[:, TILTED].T, (direct + bounced) @ LUMA))
