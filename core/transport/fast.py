"""Light from our own rays: one for each sample, into a cache of bounced light.

Cycles still gives the sky, and checks the result.
"""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...kernels.transport.gather import DIRECT, INDIRECT, Gathering, gather_openness
from ..jobs.cache import Arrays
from ..jobs.runner import Call
from ..model.arrays import Array, row_keys, rows_of
from ..model.srgb import LUMA
from ..rays.bvh import ray_stacks
from .bounced_light import solve_light
from .check import NO_CORRECTION, Correction, correction, is_far_off
from .cycles import CyclesTransport
from .emitter_table import emitter_table
from .gathered import Gatherer, SolvedTransport
from .interface import RADIANCE, Advance, Emitters, Focus, Light, Points, Request, Transport
from .light_field import LightField, gathering
from .measuring import Measuring
from .members import Members
from .ray_scene import RayScene
from .sky import sky_of
from .tuning import TUNING

if TYPE_CHECKING:
    from .choice import Transports

_SHARES = {"all": (1.0, 1.0), "direct": (1.0, 0.0), "indirect": (0.0, 1.0)}
_CELLS_A_GIGABYTE = 400_000  # their patches take under half of it while they are solved


def _mirrored(field: LightField, job: Gathering) -> Arrays:
    return [field.mirrored(job)]


def _openness(rays: RayScene, job: Gathering, reach: float) -> Arrays:
    out = np.empty((len(job.widths), 3), np.float32)
    gather_openness(rays.surfaces, ray_stacks(), job, reach, out)
    return [out]


class FastTransport(Measuring):
    is_clean = True

    def __init__(
        self,
        shared: "Transports",
        emitters: Emitters,
        cycles: CyclesTransport,
        voxels: int,
        focus: Focus | None = None,
    ) -> None:
        super().__init__(shared.scene, shared.runner)
        self._shared, self._emitters, self._stand_in = shared, emitters, cycles
        self._cycles = cycles.without_farm()  # a worker's has other noise
        self.origin, self.has_light, settings = cycles.origin, cycles.has_light, shared.settings
        self.is_portable = not any(each.surface.translucency for each in shared.scene.chosen)
        cells = min(voxels, (settings.memory or math.inf) * _CELLS_A_GIGABYTE)
        self._patches = int(np.clip(cells * TUNING.patches_a_cell, *TUNING.patch_range))
        triangles = max(sum(len(each.surface.triangles) for each in shared.scene.instances), 1)
        rays = np.interp(np.log(triangles), np.log(TUNING.triangle_range), TUNING.rays_a_sample)
        shares = _SHARES[settings.light_paths]
        self._gatherer = Gatherer(float(rays), shares, shared.linking, NO_CORRECTION)
        # Our rays meet only what diffuse rays do, and know only the light that was asked for.
        is_alike = all(each.is_reflected == each.bounces_light for each in shared.scene.instances)
        self.mirrors_lamps = not (is_alike and all(shares))
        names = [each.name for each in shared.scene.instances]  # their order decides the patches
        self._focus, metre = focus, shared.scene.metre
        self.describe = lambda: (cycles.describe(), names, metre, self._patches, focus)
        self._solved: tuple[LightField, Members] | None = None

    def prepare(self, advance: Advance) -> Transport:
        if not self.has_light or "light" not in self._shared.settings.maps:
            return self
        self._gatherer = self._gatherer._replace(correction=self._correction(advance))
        self.check = tuple(self._gatherer.correction.moved(self.origin))
        if not is_far_off(miss := self._gatherer.correction.miss[0]):
            return self
        doubt = (
            f"a check finds Cycles' light {abs(miss):.0%} {'brighter' if miss > 0 else 'darker'}"
        )
        return self._stand_in if self._shared.gives_way(doubt) else self

    def _correction(self, advance: Advance) -> Correction:
        """An update keeps the earlier one where it can, so its light matches what stays."""
        focus, cache = self._focus, self._runner.cache
        known = Correction(*focus.check).moved(-self.origin) if focus and focus.check else None
        if known and focus and not focus.is_in_doubt:
            return known
        if (found := cache.get(key := self._scene_key and self._scene_key + "check")) is None:
            cache.put(key, found := list(self._checked(advance, known or NO_CORRECTION)))
        return known.amended(Correction(*found)) if known else Correction(*found)

    def _solution(self, advance: Advance) -> tuple[LightField, Members]:
        """It is found only when a chunk is missing from the cache."""
        if self._solved is None:
            check_in, scene = partial(advance, 0), self._scene.about(self.origin)
            rays = self._shared.rays(check_in)

            def look(directions: Array) -> Array:
                points = Points(
                    0 * directions, directions, np.full(len(directions), rays.extent.point_width)
                )
                return self._cycles.measure(
                    points, Request(1, "diffuse_sky", is_in_air=True), lambda _: check_in()
                ).values

            world = scene.world if scene.world and self._emitters.has(scene.world.group) else None
            table = emitter_table(
                scene, self._emitters, rays, self._shared.linking, sky_of(world, look)
            )
            paths = scene.paths if self._gatherer.shares[1] else scene.paths._replace(bounces=0)
            reach = self._focus.reach if self._focus else None
            self._solved = solve_light(rays, table, paths, self._patches, check_in, reach)
        return self._solved

    def _checked(self, advance: Advance, known: Correction) -> Correction:
        """What is still wrong with the light, after a correction that is `known`."""
        field, members = self._solution(advance)
        patches = np.arange(len(members.counts)).repeat(members.counts)
        # Points with mostly bounced light tell most. A few others show whether Cycles finds more
        # light.
        light = np.abs(field.known.light[:, [0, max(field.bounces - 1, 0), -1]] @ LUMA)
        bounced_share = (light[:, 1] - light[:, 0]).clip(0) / (light[:, 1:].sum(axis=1) + 1e-30)
        weights = (0.12 + bounced_share)[patches] * (members.points.unlit == 0)
        count = min(self._patches, len(members.counts)) if self._focus else self._patches
        checks = min(count * TUNING.checks_a_patch, TUNING.most_checks)
        wanted = np.minimum(weights * checks / max(weights.sum(), 1), 1)
        chosen = np.flatnonzero(np.diff(np.floor(np.cumsum(wanted)), prepend=0))
        if not len(chosen):
            return NO_CORRECTION
        (positions, normals, _), extent = rows_of(members.points, chosen), field.rays.extent
        points = Points(positions, normals, np.full(len(chosen), extent.point_width / 10))
        request = Request(TUNING.check_samples, "rendered_light", is_in_air=True)
        cycles = self._cycles.measure(points, request, lambda _: advance(0)).values @ LUMA
        ours = field.gather(gathering(points, 0, 2 * request.samples, 0)) @ LUMA
        direct, bounced = (
            ours[:, DIRECT] * self._gatherer.shares[0],
            ours[:, INDIRECT] * self._gatherer.shares[1] * known.at(positions),
        )
        usual = np.abs(field.known.light[patches[chosen], -2:] @ LUMA).sum(axis=1)
        return correction(positions, direct + bounced, bounced, cycles, usual, extent.room)

    def portable(self, advance: Advance) -> SolvedTransport:
        return SolvedTransport(self._gatherer, self._solution(advance)[0])

    def _mirrored(self, points: Points, request: Request, advance: Advance) -> Light:
        def call_for(job: Gathering) -> Call:
            return _mirrored, self._solution(advance)[0], job

        gatherer = self._gatherer._replace(rays_a_sample=TUNING.rays_a_mirror_sample)
        direct, bounced, open_share = gatherer.gathered(
            self, points, request, call_for, advance
        ).transpose(1, 0, 2)
        radiance = direct + bounced * gatherer.correction.at(points.positions)[:, None]
        if len(open_rays := np.flatnonzero(open_share.any(axis=1))):
            _, firsts, alike = np.unique(row_keys(points.normals[open_rays]), True, True)
            once = points.taken(open_rays[firsts])
            sky = self._cycles.one_side(once, Request(1, "sky"), lambda _: advance(0)).values
            radiance[open_rays] += open_share[open_rays] * sky[alike]
        return Light(radiance.astype(np.float32))

    def one_side(self, points: Points, request: Request, advance: Advance) -> Light:
        if request.quantity == "radiance" and not self.mirrors_lamps:
            return self._mirrored(points, request, advance)
        if request.quantity in RADIANCE:
            return self._cycles.one_side(points, request, advance)
        if request.quantity == "light":
            return self._gatherer.light(
                self, points, request, lambda: self._solution(advance)[0], advance
            )

        def call_for(job: Gathering) -> Call:
            rays = self._shared.rays(partial(advance, 0))
            return _openness, rays, job, float(self._shared.settings.ao_distance)

        return Light(self._gatherer.gathered(self, points, request, call_for, advance))
