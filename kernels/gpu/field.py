"""The light of a lighting bake with its values decoded, to be sampled a great many times."""

from typing import NamedTuple

from ..dag.cursor import enter_root
from ..jit import Array, helper, inlined, int64
from ..texture.taps import Taps, cell_taps
from ..threads import BLOCK, next_for_thread, parallel_kernel
from ..vector import Vector, dot, length, moved, normalized, row, scaled, subtract

LIGHT, GRADIENT, NORMAL, CENTRE = range(4)
TREE_NODE, TREE_HEIGHT, TREE_FIRST_VALUE, TREE_LOD = range(4)
TREE_TOP, TREE_SIZE = 4, 5  # the level of its largest cells
_MOST_FALL = 0.6  # of the light, from a cell's own normal to its tree's axis

Sample = tuple[Vector, Vector, Vector, Vector]  # as a node's values, with the normal less the axis


class Field(NamedTuple):
    """A bake's light, uncompressed. A tree is one of its roots at one mip level."""

    words: Array
    values: Array  # (V, 4, 3) float32: each node's LIGHT, GRADIENT, NORMAL and CENTRE
    trees: Array  # (T, TREE_SIZE) int64
    axes: Array  # (T, 3): the normal that each tree's tiles have the light for
    darkest: float  # differences in light count as a share of the light plus this


@inlined
def _turned(light: Vector, gradient: Vector, tilt: Vector) -> tuple[Vector, Vector]:
    """The same light and gradient, about a normal that is moved by `tilt`."""
    # Where the light would vanish the gradient is eased, so that turning back still gives the same.
    gradient = scaled(gradient, _MOST_FALL / max(-dot(gradient, tilt), _MOST_FALL))
    factor = 1 + dot(gradient, tilt)
    return scaled(light, factor), scaled(gradient, 1 / factor)


@helper
def sample_at(field: Field, taps: Taps, tree: int, p: Vector) -> Sample:
    """The blend of the cells that reach a point. Its light is negative where none does."""
    own = field.trees[tree]
    enter_root(field.words, taps.cursor, own[TREE_NODE], own[TREE_HEIGHT], own[TREE_FIRST_VALUE])
    count = cell_taps(field.words, taps, int64(0), p, own[TREE_TOP], own[TREE_LOD] + 0.0, 1.0)
    if not count:
        return (-1.0, -1.0, -1.0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), p
    light = gradient = normal = centre = (0.0, 0.0, 0.0)
    total = 0.0
    for tap in range(count):
        value, weight = field.values[taps.indices[tap]], taps.weights[tap]
        light, total = moved(light, row(value, LIGHT), weight), total + weight
        gradient = moved(gradient, row(value, GRADIENT), weight)
        normal = moved(normal, row(value, NORMAL), weight)
        centre = moved(centre, row(value, CENTRE), weight)
    tilt = subtract(normalized(normal), row(field.axes, tree))
    light, gradient = _turned(
        scaled(light, 1 / total), scaled(gradient, 1 / total), scaled(tilt, -1.0)
    )
    return light, gradient, tilt, scaled(centre, 1 / total)


@inlined
def contrast(first: Vector, second: Vector, darkest: float) -> float:
    """From 0 to 2."""
    mean = 0.5 * (length(first) + length(second))
    return length(subtract(first, second)) / (mean + darkest)


@parallel_kernel
def measure_steps(
    thread: int, threads: int, field: Field, scratch: Taps, trees: Array, pairs: Array, out: Array
) -> None:
    """The contrast (N,) between `pairs` (N, 2, 3) of points, or 0 if one is off the surface."""
    taps = Taps(scratch.cursor[thread], scratch.indices[thread], scratch.weights[thread])
    index = thread * BLOCK
    while index < len(out):
        first = sample_at(field, taps, trees[index], row(pairs[index], 0))[LIGHT]
        second = sample_at(field, taps, trees[index], row(pairs[index], 1))[LIGHT]
        out[index] = contrast(first, second, field.darkest) * (min(first[0], second[0]) >= 0)
        index = next_for_thread(index, threads)
