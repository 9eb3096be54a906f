"""A scene with all that is known of its light, from which rays gather the light at any point."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...kernels.threads import thread_count
from ...kernels.transport.emitters import SHARP_RANGE, EmitterTable
from ...kernels.transport.gather import Gathering, Links, gather
from ...kernels.transport.looking import COLOR, GLOW, look
from ...kernels.transport.patches import Patches, Receivers
from ...kernels.transport.paths import Known, Lit
from ...kernels.transport.zones import Zones
from ..model.arrays import Array
from ..rays.bvh import ray_stacks
from .interface import Points
from .ray_scene import RayScene
from .tuning import TUNING

RAYS_AT_ONCE = 1 << 21  # about a second of work, after which a job can be cancelled


def new_links(count: int) -> Links:
    return Links(np.empty((count, 4), np.int32), np.empty((count, 7), np.float32))


def gathering(points: Points, unlit: Array | int, rays: int, seed: int) -> Gathering:
    """With as many `rays` for each point."""
    count, shading = len(points.positions), points.shading_normals
    normals = np.ascontiguousarray(points.normals, np.float32)
    positions = np.ascontiguousarray(points.positions, float)
    return Gathering(
        Receivers(positions, normals, np.zeros(count, np.int64) + unlit),
        normals if shading is None else np.ascontiguousarray(shading, np.float32),
        np.ascontiguousarray(points.widths, float),
        rays * np.arange(count + 1, dtype=np.int64),
        np.empty(0, np.int64),
        math.ceil(rays * TUNING.emitter_share),
        seed,
        (1.0, 1.0),
    )


@dataclass(frozen=True, eq=False)
class LightField:
    rays: RayScene
    emitters: EmitterTable
    patches: Patches
    zones: Zones
    known: Known
    clamp: float

    @property
    def bounces(self) -> int:
        return int(self.known.light.shape[1] - 1)

    def gather(self, job: Gathering, links: Links | None = None) -> Array:
        """Float32 (N, 3, 3), as the kernel of that name fills it."""
        tables = self.rays.surfaces, self.emitters, self.patches, self.zones, self.known
        lit = Lit(*tables, self.bounces, self.clamp, TUNING.near * self.patches.size)
        spares = np.empty((thread_count(), len(self.emitters.vectors)), np.float32)
        out = np.empty((len(job.widths), 3, 3), np.float32)
        gather(lit, ray_stacks(), spares, job, links or new_links(0), out)
        return np.nan_to_num(out, copy=False, posinf=0, neginf=0)

    def mirrored(self, job: Gathering) -> Array:
        """Float32 (N, 3, 3), for rays along the points' normals: the light that surfaces give them
        at once and after a bounce, and their share of the sky.
        """
        ends = Receivers(*(each.copy() for each in job.points))
        seen = np.empty((len(job.widths), 2, 3), np.float32)
        look(self.rays.surfaces, self.emitters.glow_links, ray_stacks(), ends, seen)
        is_hit, found = ends.normals.any(axis=1), np.zeros((len(seen), 3, 3), np.float32)
        # No shadow map adds the sharp lamps to a reflection.
        numbers = self.emitters.numbers.copy()
        numbers[:, SHARP_RANGE] = 0
        whole = self.emitters._replace(numbers=numbers, soft_count=len(numbers))
        points = Points(ends.positions[is_hit], ends.normals[is_hit], 0 * job.widths[is_hit])
        rays = int(job.starts[1])
        own = gathering(points, ends.unlit[is_hit], rays, job.seed)._replace(
            emitter_samples=2 * rays
        )
        found[is_hit, :2] = (
            replace(self, emitters=whole).gather(own)[:, :2] * seen[is_hit, COLOR, None]
        )
        found[:, 0] += seen[:, GLOW]
        found[~is_hit, 2] = seen[~is_hit, COLOR]
        return found
