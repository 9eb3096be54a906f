"""Layers: the quantities that a bake stores at each voxel. Users and files call them maps.

To add one, append it to `LAYERS` and write the code that computes it. The file, the codecs, the
shaders, the previews and the sidebar all take what they need from its record.
"""

from dataclasses import dataclass
from enum import IntEnum


class Encoding(IntEnum):
    """How a stored integer code becomes a scene-linear value."""

    LINEAR = 0  # code / 255
    SRGB = 1  # the sRGB curve of code / 255
    DIRECTION = 2  # code / 127.5 - 1
    HDR = 3  # HDR_FLOOR * (exp(code / HDR_STEPS) - 1), so that a code's error is relative


HDR_FLOOR = 2.0**-10
HDR_STEPS = 2048.0
PLAIN_COLOR = 0.8  # the grey of a surface whose base colour was not baked
KIND_LIMIT = 32  # shaders note which layers were baked in the bits of one word


@dataclass(frozen=True)
class Layer:
    """One stored quantity, with all that is needed to store it, read it and show it."""

    name: str
    kind: int  # the number by which files and shaders know it; it never changes
    channels: int  # 1 or 3
    encoding: Encoding
    neutral: tuple[float, float, float] = (0, 0, 0)  # its value where it was not baked
    description: str = ""
    per_instance: bool = False  # each instance has its own values; otherwise they share the mesh's
    is_map: bool = True  # users can ask for it; otherwise it only serves another layer
    member: str = ""  # its name in the reader's `dt_surface`, where that is not `name`

    @property
    def largest_code(self) -> int:
        return 0xFFFF if self.encoding == Encoding.HDR else 0xFF

    @property
    def is_color(self) -> bool:
        """Whether it is light or reflectance, which a picture shows through the sRGB curve."""
        return self.encoding in (Encoding.SRGB, Encoding.HDR)

    @property
    def shows_blocks(self) -> bool:
        """Whether a highlight magnifies its errors, so that a codec's blocks become facets."""
        return self.is_map and self.encoding == Encoding.DIRECTION

    def error_in_codes(self, error: float) -> float:
        """An error in 8-bit steps as a distance between codes.

        In an HDR layer one step is 0.2% of the value, as smooth light shows blocks at twice that.
        """
        if not self.is_map:  # its error would add to that of the layer which it serves
            return min(error, 2.0 if self.encoding == Encoding.DIRECTION else 8.0)
        return error * HDR_STEPS / 500 if self.encoding == Encoding.HDR else error


_GREY, _WHITE, _BLACK = (PLAIN_COLOR,) * 3, (1, 1, 1), (0, 0, 0)
_LINEAR, _SRGB, _DIRECTION, _HDR = Encoding
LAYERS = {
    layer.name: layer
    for layer in (
        Layer("base_color", 0, 3, _SRGB, _GREY, "The surface's colour, unlit", member="color"),
        Layer("alpha", 1, 1, _LINEAR, _WHITE, "Opacity"),
        Layer("normal", 2, 3, _DIRECTION, (0, 0, 1), "The shading normal, in the object's space"),
        Layer("orm", 3, 3, _LINEAR, (1, 0.5, 0), "Occlusion, roughness and metallic"),
        Layer("emission", 4, 3, _HDR, _BLACK, "The light that the surface gives off"),
        Layer("light", 5, 3, _HDR, _WHITE, "Diffuse light, without colour", per_instance=True),
        Layer("ao", 6, 1, _LINEAR, _WHITE, "Ambient occlusion from Cycles", per_instance=True),
        # A lighting bake's light for the normal n is `light` × (1 + gradient · (n − normal)).
        Layer("light_gradient", 7, 3, _LINEAR, (0.5,) * 3, per_instance=True, is_map=False),
        Layer("light_normal", 8, 3, _DIRECTION, per_instance=True, is_map=False),
    )
}
# The share of a shadow ray that a material lets pass. It is asked of materials, and never stored.
TRANSMITTANCE = Layer("transmittance", -1, 3, _LINEAR, _BLACK, is_map=False)
MAPS = {name: layer for name, layer in LAYERS.items() if layer.is_map}
LIGHTING_LAYERS = ("light", "light_gradient", "light_normal")
# The light in the air, for surfaces that face x, y, z, −x, −y and −z. It has a DAG of its own.
AIR_LAYERS = tuple(Layer(f"air_{i}", 26 + i, 3, _HDR, member=f"layer_{26 + i}") for i in range(6))
GRADIENT_RANGE = 4.0  # the stored 0 to 1 stand for −2 to 2

# What a picture can show besides one layer. Shaders know a layer by its kind, and these by number.
COMBINED, SHADOWS = "combined", "shadows"
VIEWS = {COMBINED: -1, SHADOWS: -2, "mip_level": -3, "voxels": -4, "roots": -5}
SHOWN = {name: layer.kind for name, layer in MAPS.items()} | VIEWS
