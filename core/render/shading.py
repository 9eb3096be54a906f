"""From a surface's layers to a colour: the CPU twin of `kernels/reader/shading.h`.

Each function has the name of its twin less `dt_`, and a test holds the two equal. Arrays are
(…, channels) in scene-linear units, and broadcast against each other.
"""

from dataclasses import dataclass

import numpy as np

from ..model.arrays import Array
from ..model.layers import LAYERS, Encoding, Layer

SHADED_LAYERS = ("base_color", "alpha", "emission", "light", "ao")  # what a shaded picture reads
Shadow = Array | float  # it scales the light that a surface receives


class SurfaceValues(dict[str, Array]):
    """The baked layers at some points, by name. Any other layer reads as its neutral value."""

    def __missing__(self, name: str) -> Array:
        return np.array(LAYERS[name].neutral[: LAYERS[name].channels], np.float32)


@dataclass(frozen=True)
class EngineMaterial:
    """The inputs of an engine's metallic-roughness material, which adds its own lights."""

    albedo: Array
    alpha: Array
    occlusion: Array  # of the engine's ambient light
    roughness: Array
    metallic: Array
    emission: Array  # with a lightmap, all that `shade` gives


def diffuse_light(surface: SurfaceValues) -> Array:
    """The light that reaches a surface: its lightmap, or else a white sky times its occlusion."""
    return surface["light" if "light" in surface else "ao"]


def shade(surface: SurfaceValues, shadow: Shadow = 1.0) -> Array:
    """The radiance that leaves a surface."""
    return surface["emission"] + surface["base_color"] * diffuse_light(surface) * shadow


def engine_material(surface: SurfaceValues, shadow: Shadow = 1.0) -> EngineMaterial:
    occlusion, roughness, metallic = np.split(surface["orm"], 3, axis=-1)
    return EngineMaterial(
        albedo=surface["base_color"] * shadow,
        alpha=surface["alpha"],
        occlusion=occlusion * surface["ao"],
        roughness=roughness,
        metallic=metallic,
        emission=shade(surface, shadow) if "light" in surface else surface["emission"],
    )


def show(values: Array, layer: Layer) -> Array:
    """One layer as a colour. A direction goes from -1…1 to 0…1."""
    return values * 0.5 + 0.5 if layer.encoding == Encoding.DIRECTION else values
