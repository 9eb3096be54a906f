"""Repeatable random numbers, and directions that spread evenly."""

import math

from ..hashing import mix
from ..jit import inlined
from ..vector import Vector, greater, moved, scaled
from .surface import tangents

GOLDEN = 0.6180339887498949
PLASTIC = 0.7548776662466927  # with its square, it spreads points evenly over a square


@inlined
def random_share(seed: int, number: int) -> float:
    """A repeatable number from 0 to 1."""
    return (mix(mix(seed, number), 1) >> 11 & 0xFFFFFF) / 0x1000000


@inlined
def fraction(value: float) -> float:
    return value - float(math.floor(value))


@inlined
def on_disc(first: float, second: float) -> tuple[float, float]:
    """The point of the unit disc that two numbers from 0 to 1 choose, evenly by area."""
    radius, angle = math.sqrt(first), 2 * math.pi * second
    return radius * math.cos(angle), radius * math.sin(angle)


@inlined
def cosine_direction(normal: Vector, first: float, second: float) -> Vector:
    """The direction that two numbers from 0 to 1 choose, as densely as its cosine to a normal."""
    (tangent, bitangent), (x, y) = tangents(normal), on_disc(first, second)
    return moved(
        moved(scaled(normal, math.sqrt(greater(1 - first, 0.0))), tangent, x), bitangent, y
    )


@inlined
def hemisphere_ray(normal: Vector, index: int, count: int, turn: float) -> Vector:
    """Ray `index` of `count` on a Fibonacci spiral, as dense as the cosine to the normal."""
    return cosine_direction(normal, (index + 0.5) / count, index * GOLDEN + turn)
