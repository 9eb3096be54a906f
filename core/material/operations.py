"""The arithmetic of shader nodes, on (F, channels) arrays."""

from collections.abc import Callable

import numpy as np

from ..model.arrays import Array, unit
from ..model.material import Constant, Function, Source

_LUMINANCE = np.array([[0.2126], [0.7152], [0.0722]], np.float32)

MATH: dict[str, Callable[[Array, Array], Array]] = {
    "ADD": np.add,
    "SUBTRACT": np.subtract,
    "MULTIPLY": np.multiply,
    "MINIMUM": np.minimum,
    "MAXIMUM": np.maximum,
    "LESS_THAN": np.less,
    "GREATER_THAN": np.greater,
}


def channels(source: Source, first: int, count: int = 1) -> Source:
    """Some channels of a source. A single value stands for all of them."""
    return Function(lambda a: a if a.shape[1] == 1 else a[:, first : first + count], (source,))


def luminance(source: Source) -> Source:
    return Function(lambda a: a if a.shape[1] == 1 else a @ _LUMINANCE, (source,))


def saturated(source: Source) -> Source:
    return Function(lambda a: a.clip(0, 1), (source,))


def stacked(*sources: Source) -> Source:
    return Function(lambda *parts: np.hstack(np.broadcast_arrays(*parts)), sources)


def mixed(factor: Source, first: Source, second: Source) -> Source:
    return Function(lambda t, a, b: a + (b - a) * t, (factor, first, second))


def covered(rgba: Source) -> Source:
    """The colour of an image whose empty texels are zero, without their darkening."""
    return Function(lambda a: a[:, :3] / np.maximum(a[:, 3:], 1e-12), (rgba,))


def tangent_space_normal(color: Array, strength: Array, normal: Array, tangent: Array) -> Array:
    """A Normal Map node's result, in the space of `normal` and `tangent` (F, 4)."""
    local, normal = np.broadcast_arrays(2 * color - 1, normal)
    across = local[:, :2] * strength
    up = 1 + (local[:, 2:] - 1) * strength.clip(0, 1)
    bitangent = np.cross(normal, tangent[:, :3]) * tangent[:, 3:]
    return unit(tangent[:, :3] * across[:, :1] + bitangent * across[:, 1:] + normal * up)


def is_one(source: Source) -> bool:
    return isinstance(source, Constant) and set(source.value) == {1}


def product(first: Source, second: Source) -> Source:
    return first if is_one(second) else Function(np.multiply, (first, second))


def straight_color(premultiplied: Array) -> Array:
    """RGB (F, 3) from RGBA (F, 4)."""
    alpha = premultiplied[:, 3:]
    return premultiplied[:, :3] / np.where(alpha > 0, alpha, 1)
