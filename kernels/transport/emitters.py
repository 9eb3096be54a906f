"""Light straight from lamps, glowing surfaces and the sky, as Cycles defines each.

A `Sample`'s light is per unit of the cosine at the receiver, and is not yet shadowed.
"""

import math
from typing import NamedTuple

from ..jit import Array, helper, inlined, int64, uint64
from ..rays.sampling import cosine_direction, on_disc
from ..rays.surface import float_noise, tangents
from ..shadow.records import RANGE_FADE
from ..vector import (
    Vector,
    blend,
    clamp,
    corner,
    dot,
    greater,
    length,
    lesser,
    moved,
    normalized,
    row,
    scaled,
    subtract,
)
from .color import BLACK, strength
from .surfaces import EMITTED, Surfaces, texel_at

SUN, BULB, PANEL, MESH, SKY = range(5)  # a bulb is a point or a spot, and a panel an area lamp
# An emitter's vectors. COLOR is its diffuse light from 1 unit away. ACROSS and ALONG reach the
# sides of a panel, and turn a direction into a spot's own space.
PLACE, AXIS, ACROSS, ALONG, COLOR = range(5)
# Its numbers. CONE is the least cosine with the axis that it lights. EDGE scales a spot's blend or
# a panel's spread, and PEAK is the most light that samples of it can give. Within its
# SHARP_RANGE, a shadow map gives its direct light instead.
RADIUS, CONE, EDGE, PEAK, SHARP_RANGE = range(5)
# Its integers. A bulb that IS_ROUND is a ball, and else a disc that faces the receiver.
KIND, IS_ROUND, LIGHT_LINK, SHADOW_LINK, FIRST_PIECE, END_PIECE = range(6)
DARK = -2  # as an owner's light link: it is in another light group
# Rays that meet a glowing surface take over from samples of it once it fills this share of the
# view.
HANDOVER = 1 / 8
Sample = tuple[Vector, Vector, float]  # light, unit direction, distance
_NOTHING = BLACK, (0.0, 0.0, 1.0), 0.0


class EmitterTable(NamedTuple):
    vectors: Array  # (L, 5, 3) float64
    numbers: Array  # (L, 5) float64
    integers: Array  # (L, 6) int64
    soft_count: int  # the rest are sharp everywhere, and light a point only by bouncing
    pieces: Array  # int64: the triangles of MESH emitters, and the `spots` of a SKY one
    running: Array  # float64: the chance of each piece, and of those before it in its emitter
    spans: Array  # (T,) float32: a triangle's area over its chance, or 0 if it is no piece
    glow_links: Array  # (O,) int64: the LIGHT_LINK of each owner's emission
    spots: Array  # (S, 3, 3) float64: the direction, light and radius of each bright bit of sky
    sky: Array  # (rows, columns, 3) float32: all the rest, from the zenith down and from -x around


@inlined
def sky_light(sky: Array, direction: Vector) -> Vector:
    rows, columns = sky.shape[0], sky.shape[1]
    if rows == 1:
        return corner(sky, 0, 0)
    down = math.acos(clamp(direction[2], -1.0, 1.0)) / math.pi
    around = math.atan2(direction[1], direction[0]) / (2 * math.pi) + 0.5
    return corner(sky, min(int64(down * rows), rows - 1), min(int64(around * columns), columns - 1))


@inlined
def view_share(span: float, cosine: float, distance: float) -> float:
    """How large a glowing surface looks, where 1 is the HANDOVER."""
    return span * cosine / (HANDOVER * math.pi * distance * distance + 1e-30)


@inlined
def first_above(running: Array, low: int, high: int, wanted: float) -> int:
    """Of `running[low:high]`, or else the last."""
    high -= 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if running[uint64(middle)] <= wanted else (low, middle)
    return low


@inlined
def soft_share(table: EmitterTable, emitter: int, point: Vector) -> float:
    """How much of its direct light at a point is left to the cells."""
    toward, reach = (
        subtract(corner(table.vectors, emitter, PLACE), point),
        table.numbers[emitter, SHARP_RANGE],
    )
    if dot(toward, toward) >= reach * reach:
        return 1.0
    inside = lesser((1 - dot(toward, toward) / (reach * reach)) / RANGE_FADE, 1.0)
    return 1 - inside * inside * (3 - 2 * inside)


@inlined
def _near(axis: Vector, radius: float, first: float, second: float) -> Vector:
    """A point of the disc around the tip of a unit `axis`."""
    if radius == 0:
        return axis
    (tangent, bitangent), (x, y) = tangents(axis), on_disc(first, second)
    return moved(moved(axis, tangent, radius * x), bitangent, radius * y)


@inlined
def _bulb(table: EmitterTable, bulb: int, point: Vector, first: float, second: float) -> Sample:
    vectors, radius = table.vectors, table.numbers[bulb, RADIUS]
    toward = subtract(corner(vectors, bulb, PLACE), point)
    distance, is_ball = greater(length(toward), 1e-9), table.integers[bulb, IS_ROUND]
    # A ball looks like a larger disc.
    wider = 1 / greater(1 - (radius / distance) ** 2, 0.02) if is_ball else 1.0
    step = _near(scaled(toward, 1 / distance), radius * math.sqrt(wider) / distance, first, second)
    cosine = 1 / length(step)
    direction, share = scaled(step, cosine), wider * cosine**3 / distance**2
    if table.numbers[bulb, CONE] > -1:
        x, y = (
            dot(direction, corner(vectors, bulb, ACROSS)),
            dot(direction, corner(vectors, bulb, ALONG)),
        )
        inward = normalized((x, y, -dot(direction, corner(vectors, bulb, AXIS))))[2]
        edge = clamp((inward - table.numbers[bulb, CONE]) * table.numbers[bulb, EDGE], 0.0, 1.0)
        share *= edge * edge * (3 - 2 * edge)
    reach = distance / cosine
    if is_ball:
        reach = distance * cosine - math.sqrt(
            greater(radius**2 - distance**2 * (1 - cosine**2), 0.0)
        )
    return scaled(corner(vectors, bulb, COLOR), share), direction, greater(reach, 0.0)


@inlined
def _panel(
    table: EmitterTable, panel: int, point: Vector, normal: Vector, first: float, second: float
) -> Sample:
    """From close by, half of the samples are directions: a point on it may be very near."""
    across, along = corner(table.vectors, panel, ACROSS), corner(table.vectors, panel, ALONG)
    toward, axis = (
        subtract(corner(table.vectors, panel, PLACE), point),
        corner(table.vectors, panel, AXIS),
    )
    height, is_round = -dot(toward, axis), table.integers[panel, IS_ROUND]
    if height <= 0:
        return _NOTHING
    width, depth = dot(across, across), dot(along, along)
    area = (math.pi if is_round else 4.0) * math.sqrt(width * depth)
    by_area = 0.5 if dot(toward, toward) < 1.5 * (width + depth) else 1.0
    if first < by_area:
        x, y = 2 * first / by_area - 1, 2 * second - 1
        if is_round:
            x, y = on_disc(first / by_area, second)
        step = moved(moved(toward, across, x), along, y)
    else:
        step = cosine_direction(normal, 2 * first - 1, second)
        if dot(step, axis) > -1e-9:
            return _NOTHING
        step = scaled(step, -height / dot(step, axis))
        x, y = (
            dot(subtract(step, toward), across) / width,
            dot(subtract(step, toward), along) / depth,
        )
        if (x * x + y * y if is_round else greater(abs(x), abs(y))) > 1:
            return _NOTHING
    distance = length(step)
    direction, cosine = scaled(step, 1 / distance), height / distance
    by_direction = (1 - by_area) * area * greater(dot(direction, normal), 0.0) / math.pi
    share, cone = 1 / (by_area * distance**2 / cosine + by_direction), table.numbers[panel, CONE]
    if cone > 0:
        slack = math.sqrt(1 - cone**2) / cone - math.sqrt(greater(1 - cosine**2, 0.0)) / cosine
        share *= greater(slack, 0.0) * table.numbers[panel, EDGE]
    return scaled(corner(table.vectors, panel, COLOR), share), direction, distance


@inlined
def _glowing(
    table: EmitterTable, surfaces: Surfaces, triangle: int, point: Vector, u: float, v: float
) -> Sample:
    u, v = math.sqrt(u) * (1 - v), math.sqrt(u) * v
    step = subtract(blend(surfaces.bvh.corners, triangle, u, v), point)
    distance = greater(length(step), 1e-20)
    direction = scaled(step, 1 / distance)
    cosine = abs(dot(direction, row(surfaces.normals, triangle)))
    size = view_share(table.spans[triangle], cosine, distance)
    glow = corner(surfaces.texels, texel_at(surfaces, triangle, u, v), EMITTED)
    short = (2 * float_noise(point) + 2e-6 * distance) / greater(cosine, 1e-3)
    return (
        scaled(glow, HANDOVER * size / (1 + size * size)),
        direction,
        greater(distance - short, 0.0),
    )


@helper
def sample_emitter(
    table: EmitterTable,
    surfaces: Surfaces,
    emitter: int,
    point: Vector,
    normal: Vector,
    first: float,
    second: float,
) -> Sample:
    """The sample that two numbers from 0 to 1 choose."""
    kind = table.integers[emitter, KIND]
    if kind == BULB:
        return _bulb(table, emitter, point, first, second)
    if kind == PANEL:
        return _panel(table, emitter, point, normal, first, second)
    light, radius = corner(table.vectors, emitter, COLOR), table.numbers[emitter, RADIUS]
    toward = scaled(corner(table.vectors, emitter, AXIS), -1.0)
    if kind != SUN:
        start = table.integers[emitter, FIRST_PIECE]
        at = first_above(table.running, start, table.integers[emitter, END_PIECE], first)
        before, piece = table.running[at - 1] if at > start else 0.0, table.pieces[at]
        chance = table.running[at] - before
        first = clamp((first - before) / chance, 0.0, 1.0)
        if kind == MESH:
            return _glowing(table, surfaces, piece, point, first, second)
        toward, radius = corner(table.spots, piece, 0), table.spots[piece, 2, 0]
        light = scaled(corner(table.spots, piece, 1), 1 / chance)
    return light, normalized(_near(toward, radius, first, second)), math.inf


@helper
def rough_light(
    table: EmitterTable, emitter: int, point: Vector, normal: Vector, spread: float
) -> float:
    """About how much it gives within `spread` of a point. It is never 0, as normals vary there."""
    kind, power = table.integers[emitter, KIND], strength(corner(table.vectors, emitter, COLOR))
    axis = corner(table.vectors, emitter, AXIS)
    if kind in (SUN, SKY):
        return power * greater(0.3 - dot(axis, normal), 0.02 if kind == SUN else 0.3)
    toward = subtract(corner(table.vectors, emitter, PLACE), point)
    radius = table.numbers[emitter, RADIUS] + spread
    distance = greater(length(toward), 1e-20)
    slack = radius / distance
    power *= clamp(dot(toward, normal) / distance + slack, 0.02, 1.0)
    inward, cone = -dot(toward, axis) / distance, table.numbers[emitter, CONE]
    if kind == PANEL:
        power *= clamp(inward + slack, 0.02, 1.0) / (1 - cone * cone)
    if kind != MESH and inward + slack < cone:
        power *= 0.02
    return lesser(power / (distance**2 + 0.5 * radius**2 + 1e-20), table.numbers[emitter, PEAK])
