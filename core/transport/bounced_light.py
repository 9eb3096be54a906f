"""Solving for the light on all patches of a scene.

Each patch casts its rays once, and keeps where they landed. A pass over those links is then one
more bounce. The same rays teach the zones, so a second set of rays is far less noisy than the
first.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...kernels.transport import bounces as at
from ...kernels.transport.emitters import EmitterTable
from ...kernels.transport.gather import DIRECT, INDIRECT, Links
from ...kernels.transport.patches import cube_keys
from ...kernels.transport.paths import BOUNCED, UNREACHED, WHOLE, Known
from ...kernels.transport.zones import BINS, Zones, make_guides, rough_lights
from ..model.arrays import Array, batches, offsets, rows_of, unit
from ..model.reach import Reach
from ..model.scene import Paths
from .interface import Points
from .light_field import RAYS_AT_ONCE, LightField, gathering, new_links
from .members import Members, cut_into_patches, sum_by_patch
from .ray_scene import RayScene
from .tuning import TUNING

_MOST_BOUNCES = 32
_LEAST_HITS = 6  # that tell a patch's direct light
_UNTRIED_VISIBILITY = 0.1


class _Lessons:
    """What the zones have learnt so far."""

    def __init__(self, members: Members, emitters: EmitterTable, size: float) -> None:
        points, count = members.points, len(emitters.vectors)
        keys = np.empty(len(points.unlit), np.int64)
        while True:
            cube_keys(points, size, keys)
            self._keys, zones, counts = np.unique(keys, return_inverse=True, return_counts=True)
            if len(counts) * count <= TUNING.most_weights or len(counts) < 100:
                break
            size *= 1.5
        self._size, order = size, np.argsort(zones, kind="stable")
        self.of_patches = zones[offsets(members.counts)[:-1]]
        centres = sum_by_patch(points.positions[order], counts) / counts[:, None]
        normals = unit(sum_by_patch(points.normals[order], counts))
        self._rough = np.empty((len(counts), count), np.float32)
        rough_lights(emitters, centres, normals, 0.7 * size, self._rough)
        self.emitters = np.zeros((len(counts), count, 2), np.float32)
        self.bins = np.zeros((len(counts), BINS * BINS), np.float32)

    def zones(self) -> Zones:
        tried, reached = self.emitters[..., at.TRIED], self.emitters[..., at.REACHED]
        weights = self._rough * ((reached + _UNTRIED_VISIBILITY) / (tried + 1)) ** TUNING.doubt
        guides = np.empty((len(self.bins) * self.bins.any(), BINS + 1, BINS + 1), np.float32)
        make_guides(self.bins.reshape(-1, BINS, BINS)[: len(guides)], TUNING.even_share, guides)
        return Zones(self._keys, np.cumsum(weights, axis=1), guides, self._size)


def _cast(
    field: LightField, members: Members, rays: Array, seed: int, check_in: Callable[[], None]
) -> tuple[Links, Array]:
    """With `rays` (P,) from each member. Also gives what each patch found on the way, (P, 3, 3)."""
    points, patches = members.points, np.arange(len(rays)).repeat(members.counts)
    starts = offsets(rays[patches])
    links, found = new_links(starts[-1]), np.empty((len(patches), 3, 3), np.float32)
    for first, end in batches(starts, RAYS_AT_ONCE):
        check_in()
        own = rows_of(points, slice(first, end))
        job = gathering(
            Points(own.positions, own.normals, np.zeros(end - first)), own.unlit, 0, seed + first
        )
        job = job._replace(
            starts=starts[first : end + 1] - starts[first], series=patches[first:end]
        )
        found[first:end] = field.gather(job, rows_of(links, slice(starts[first], starts[end])))
    return links, sum_by_patch(found, members.counts) / members.counts[:, None, None]


def _known(light: Array, direct: Array) -> Known:
    """`light` lacks its last column, which the sums of `direct` light give."""
    hits = direct[:, at.HITS].clip(1)
    mean = direct[:, :3] / hits[:, None]
    error = np.sqrt((direct[:, at.SQUARES] / hits - np.abs(mean).mean(axis=1) ** 2).clip(0) / hits)
    bounced = np.abs(light[:, -1]).mean(axis=1)
    # Right beside a lamp, one patch may take much of its light, and a few samples cannot tell that.
    is_sure = (direct[:, at.HITS] >= _LEAST_HITS) & (error <= TUNING.hot_error * bounced)
    states = np.where(
        is_sure, np.where(bounced + np.abs(mean).sum(axis=1) > 0, WHOLE, UNREACHED), BOUNCED
    )
    light[:, -1] = mean
    return Known(states.astype(np.uint8), light)


def solve_light(
    rays: RayScene,
    emitters: EmitterTable,
    paths: Paths,
    most_patches: int,
    check_in: Callable[[], None],
    reach: Reach | None = None,
) -> tuple[LightField, Members]:
    patches, members = cut_into_patches(rays, most_patches, reach)
    counts, bounces = members.counts, min(paths.bounces, _MOST_BOUNCES)
    lessons = _Lessons(members, emitters, TUNING.patches_a_zone * patches.size)
    states = np.full(len(counts), BOUNCED, np.uint8)
    blank = known = Known(states, np.zeros((len(counts), bounces + 1, 3), np.float32))
    field = LightField(rays, emitters, patches, lessons.zones(), blank, paths.clamp or math.inf)
    direct = np.zeros((len(counts), 5))
    for number, each in enumerate(TUNING.rays_a_member):
        least = -(-TUNING.least_rays * each // (TUNING.rays_a_member[-1] * counts))
        per_member = np.where(known.states == UNREACHED, 1, np.maximum(each, least))
        links, found = _cast(field, members, per_member, number << 40, check_in)
        starts, light = offsets(per_member * counts), np.zeros_like(blank.light)
        light[:, 0], own = found[:, DIRECT], found[:, DIRECT] + found[:, INDIRECT]
        for bounce in range(1, bounces + 1):
            at.add_bounce(links, starts, own, bounce, light)
        rest = np.ascontiguousarray(light[:, bounces - 1])
        direct *= 0.2  # the samples of an earlier pass are noisier
        at.tally(links, starts, lessons.of_patches, rest, direct, lessons.emitters, lessons.bins)
        known, field = _known(light, direct), replace(field, zones=lessons.zones())
    return replace(field, known=known), members
