"""The light at some points, from samples of the emitters and from rays over the hemisphere."""

import math
from typing import NamedTuple

from ..hashing import mix
from ..jit import Array, inlined, int64
from ..rays.sampling import (
    GOLDEN,
    PLASTIC,
    cosine_direction,
    fraction,
    hemisphere_ray,
    random_share,
)
from ..rays.surface import tangents
from ..threads import parallel_kernel
from ..vector import Vector, dot, greater, moved, row, scaled, store
from .color import BLACK, added, strength
from .emitters import KIND, LIGHT_LINK, MESH, RADIUS, first_above, soft_share
from .patches import NONE, Receivers
from .paths import Lit, follow, is_linked, shadowed_sample
from .surfaces import MOST_SHEETS, NO_LINK, Surfaces, passed_along
from .zones import find_zone, guided, weigh_emitters

TILT = math.radians(55)  # of the three shading normals whose light gives a gradient
DIRECT, INDIRECT, TILTED = range(3)  # what is gathered at a point
PATCH, DEPTH, BIN, EMITTER = range(4)  # the integers of a link, which is a ray that was kept
WEIGHT, DIRECT_THERE, STRENGTH = range(3)  # its colours; the last is one number
_RUN = 32  # points go to the threads in runs of this many
_GRAZING = 0.08  # a lesser cosine would make a gradient noisy
_LUMA = 0.2126, 0.7152, 0.0722
_SHARP_SHADOW_RAYS = 2  # for a lamp that has no size


class Gathering(NamedTuple):
    points: Receivers
    shading_normals: Array  # (N, 3) float32
    widths: Array  # (N,) float64
    starts: Array  # (N + 1,) int64: point i has the rays `starts[i]:starts[i + 1]`
    # (N,) int64 or empty. Points of one series go on where the last ended, so they spread together.
    series: Array
    emitter_samples: int
    seed: int
    shares: tuple[float, float]  # of direct and indirect light, in TILTED


class Links(NamedTuple):
    """For each ray, or empty."""

    integers: Array  # (R, 4) int32
    colors: Array  # (R, 7) float32


@inlined
def _tilted(light: Vector, direction: Vector, frame: tuple[Vector, Vector, Vector]) -> Vector:
    """The brightness that three tilted normals get of a sample which gave the upright `light`."""
    x, y = math.sin(TILT) * dot(direction, frame[0]), math.sin(TILT) * dot(direction, frame[1])
    cosine = dot(direction, frame[2])
    z, across = math.cos(TILT) * cosine, 0.5 * math.sqrt(3.0) * y
    cosines = (
        greater(z + x, 0.0),
        greater(z - 0.5 * x + across, 0.0),
        greater(z - 0.5 * x - across, 0.0),
    )
    return scaled(cosines, dot(light, _LUMA) / greater(cosine, _GRAZING))


@inlined
def _within_square(job: Gathering, index: int, flat: tuple[Vector, Vector], ray: int) -> Vector:
    x, y = fraction(0.5 + ray * PLASTIC) - 0.5, fraction(0.5 + ray * PLASTIC**2) - 0.5
    width = job.widths[index]
    return moved(moved(row(job.points.positions, index), flat[0], x * width), flat[1], y * width)


@inlined
def _direct(
    lit: Lit, stack: Array, spare: Array, job: Gathering, index: int, zone: int, seed: int
) -> tuple[Vector, Vector]:
    """Samples are dealt out in even steps, so an emitter that deserves one always gets one."""
    point, normal, table = (
        row(job.points.positions, index),
        row(job.shading_normals, index),
        lit.emitters,
    )
    count, light, tilted = job.emitter_samples, BLACK, BLACK
    if not (count and table.soft_count):
        return light, tilted
    if zone == NONE:
        weigh_emitters(table, point, normal, spare)
    running = spare if zone == NONE else lit.zones.running[zone]
    step, offset, dealt = running[table.soft_count - 1] / count, random_share(seed, 2), 0
    flat, frame = tangents(row(job.points.normals, index)), (*tangents(normal), normal)
    while dealt < count and step > 0:
        emitter = first_above(running, int64(0), table.soft_count, (dealt + offset) * step)
        samples = min(max(math.ceil(running[emitter] / step - offset) - dealt, 1), count - dealt)
        deserved = (running[emitter] - (running[emitter - 1] if emitter else 0)) / step
        dealt += samples
        share = soft_share(table, emitter, point) if deserved > 0 else 0.0
        if not (share and is_linked(job.points.unlit[index], table.integers[emitter, LIGHT_LINK])):
            continue
        if table.numbers[emitter, RADIUS] == 0 and table.integers[emitter, KIND] < MESH:
            samples = min(samples, _SHARP_SHADOW_RAYS)
        weight = share / (samples * min(deserved, 1.0))
        shift, turn = random_share(seed, 2 * dealt + 3), random_share(seed, 2 * dealt + 4)
        for sample in range(samples):
            start = _within_square(job, index, flat, dealt + sample)
            first, second = (sample + shift) / samples, fraction(sample * GOLDEN + turn)
            found, direction = shadowed_sample(lit, stack, emitter, start, normal, first, second)
            light = moved(light, found, weight)
            tilted = moved(tilted, _tilted(found, direction, frame), weight)
    return light, tilted


@parallel_kernel
def gather(
    thread: int,
    threads: int,
    lit: Lit,
    stacks: Array,
    spares: Array,
    job: Gathering,
    links: Links,
    out: Array,
) -> None:
    """Fill `out` (N, 3, 3). `spares` (threads, L) is scratch space."""
    stack, spare, is_series = stacks[thread], spares[thread], len(job.series) > 0
    for index in range(len(out)):
        if index // _RUN % threads != thread:
            continue
        up, normal = row(job.points.normals, index), row(job.shading_normals, index)
        zone = find_zone(lit.zones, row(job.points.positions, index), up)
        seed = mix(job.seed, job.series[index] if is_series else index)
        direct, tilted = _direct(lit, stack, spare, job, index, zone, seed)
        indirect, tilted = BLACK, scaled(tilted, job.shares[0])
        flat, frame = tangents(up), (*tangents(normal), normal)
        start, count = job.starts[index], job.starts[index + 1] - job.starts[index]
        shift, turn = random_share(seed, 0), random_share(seed, 1)
        for ray in range(start, start + count):
            first, second = (ray - start + shift) / count, fraction(ray * GOLDEN + turn)
            if is_series:
                first, second = fraction(ray * PLASTIC + shift), fraction(ray * PLASTIC**2 + turn)
            first, second, own_bin, weight = guided(lit.zones, zone, first, second)
            direction = cosine_direction(normal, first, second)
            weight *= dot(direction, up) > 0
            point, unlit = _within_square(job, index, flat, ray), job.points.unlit[index]
            found = follow(
                lit, stack, spare, point, direction, unlit, (seed >> 12) + ray * MOST_SHEETS
            )
            seen, bounced = (
                scaled(found.seen, weight / count),
                scaled(found.bounced, weight / count),
            )
            direct, indirect = added(direct, seen), added(indirect, bounced)
            wanted = moved(scaled(seen, job.shares[0]), bounced, job.shares[1])
            tilted = added(tilted, _tilted(wanted, direction, frame))
            if len(links.colors):
                integers, colors = links.integers[ray], links.colors[ray]
                integers[PATCH], integers[DEPTH] = found.patch, found.depth
                integers[BIN], integers[EMITTER] = own_bin, found.emitter
                colors[3 * STRENGTH] = weight * strength(added(found.seen, found.bounced))
                for channel in range(3):
                    colors[3 * WEIGHT + channel] = weight * found.weight[channel]
                    colors[3 * DIRECT_THERE + channel] = found.direct[channel]
        store(out[index], DIRECT, direct)
        store(out[index], INDIRECT, indirect)
        store(out[index], TILTED, tilted)


@parallel_kernel
def gather_openness(
    thread: int,
    threads: int,
    surfaces: Surfaces,
    stacks: Array,
    job: Gathering,
    reach: float,
    out: Array,
) -> None:
    """Fill `out` (N, 3) with ambient occlusion: the share of shadow rays that get as far as
    `reach`.
    """
    for index in range(len(out)):
        if index // _RUN % threads != thread:
            continue
        count, total = job.starts[index + 1] - job.starts[index], BLACK
        normal, flat = row(job.shading_normals, index), tangents(row(job.points.normals, index))
        turn = random_share(job.seed, index)
        for ray in range(count):
            point, direction = (
                _within_square(job, index, flat, ray),
                hemisphere_ray(normal, ray, count, turn),
            )
            total = added(
                total, passed_along(surfaces, stacks[thread], point, direction, reach, NO_LINK)
            )
        store(out, index, scaled(total, 1 / count))
