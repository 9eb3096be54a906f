"""Zones: cubes of several patches, which learn where their light comes from.

Each has a chance for every emitter, and a guide that aims rays at windows and bright walls. A wrong
guess costs noise and never bias, so zones take no notice of walls.
"""

from typing import NamedTuple

from ..jit import Array, helper, inlined, int64, kernel, uint64
from ..search import lower_bound
from ..threads import parallel_kernel
from ..vector import Vector, row
from .emitters import EmitterTable, rough_light
from .patches import NONE, cube_key

BINS = 16  # of a guide, along each of the two numbers that choose a direction


class Zones(NamedTuple):
    keys: Array  # (Z,) int64, ascending
    running: Array  # (Z, L) float32: the weight of each emitter, and of those before it
    # (Z, 1 + BINS, 1 + BINS) float32, from 0 to 1: running chances of the second number's bins for
    # each bin of the first, and then of those. It may be empty.
    guides: Array
    size: float


@inlined
def find_zone(zones: Zones, point: Vector, normal: Vector) -> int:
    key = cube_key(point, normal, zones.size, 0)
    zone = lower_bound(zones.keys, key)
    return zone if zone < len(zones.keys) and zones.keys[zone] == key else NONE


@helper
def weigh_emitters(table: EmitterTable, point: Vector, normal: Vector, running: Array) -> None:
    """As a zone's `running`, for a point that is in none."""
    total = 0.0
    for emitter in range(len(running)):
        total += rough_light(table, emitter, point, normal, 0.0)
        running[emitter] = total


@parallel_kernel
def rough_lights(
    thread: int,
    threads: int,
    table: EmitterTable,
    centres: Array,
    normals: Array,
    spread: float,
    out: Array,
) -> None:
    for zone in range(thread, len(out), threads):
        for emitter in range(out.shape[1]):
            out[zone, emitter] = rough_light(
                table, emitter, row(centres, zone), row(normals, zone), spread
            )


@inlined
def _warped(running: Array, share: float) -> tuple[float, int, float]:
    """A number from 0 to 1 as `running` spreads it, its bin, and one over its density."""
    low, step = int64(0), BINS >> 1
    while step:
        low += step * int64(running[uint64(low + step)] <= share)
        step >>= 1
    start = running[uint64(low)]
    width = running[uint64(low + 1)] - start
    return (low + (share - start) / width) / BINS, low, 1 / (BINS * width)


@inlined
def guided(zones: Zones, zone: int, first: float, second: float) -> tuple[float, float, int, float]:
    """Two numbers as a zone's guide moves them, their bin, and the weight that makes up for it."""
    if zone == NONE or not len(zones.guides):
        return first, second, int64(first * BINS) * BINS + int64(second * BINS), 1.0
    first, major, weight = _warped(zones.guides[zone, BINS], first)
    second, minor, more = _warped(zones.guides[zone, major], second)
    return first, second, major * BINS + minor, weight * more


@kernel
def make_guides(light: Array, even_share: float, guides: Array) -> None:
    """From the `light` (Z, BINS, BINS) that rays found. It is blurred, as a zone has some width."""
    for zone in range(len(light)):
        guide, total = guides[zone], 1e-30
        for major in range(BINS):
            for minor in range(BINS):
                value = 0.0
                for i in range(-1, 2):
                    line = light[zone, min(max(major + i, 0), BINS - 1)]
                    beside = line[minor - 1] + line[(minor + 1) % BINS]
                    value += (2 - abs(i)) * (2 * line[minor] + beside)
                guide[major, minor + 1], total = value, total + value
        guide[BINS, 0] = 0
        for major in range(BINS + 1):
            line = guide[major]
            line[0] = 0
            for minor in range(1, BINS + 1):
                if major < BINS:
                    line[minor] = (1 - even_share) * line[minor] / total + even_share / BINS**2
                line[minor] += line[minor - 1]
            if major < BINS:
                guide[BINS, major + 1] = line[BINS]
            for minor in range(1, BINS + 1):
                line[minor] /= line[BINS]
