"""The maps that can be baked, and how each stores its values as integer codes."""

from dataclasses import dataclass
from enum import IntEnum


class Encoding(IntEnum):
    LINEAR = 0  # code / 255
    SRGB = 1
    DIRECTION = 2  # code / 127.5 - 1
    HDR = 3  # HDR_FLOOR * (exp(code / HDR_STEPS) - 1), so that a code's error is relative


HDR_FLOOR = 2.0**-10
HDR_STEPS = 2048.0
PLAIN_COLOR = 0.8  # of a surface whose base colour was not baked


@dataclass(frozen=True)
class Layer:
    channels: int
    encoding: Encoding
    description: str
    neutral: tuple[float, float, float]  # where nothing says otherwise, as on a point cloud
    per_instance: bool = False  # it depends on where the mesh is placed

    @property
    def largest_code(self) -> int:
        return 0xFFFF if self.encoding == Encoding.HDR else 0xFF

    def error_in_codes(self, error: float) -> float:
        """In an HDR map a step is 0.2% of the value: smooth light shows blocks at twice that."""
        return error * HDR_STEPS / 500 if self.encoding == Encoding.HDR else error


LAYERS = {
    "base_color": Layer(3, Encoding.SRGB, "The surface's colour, unlit", (PLAIN_COLOR,) * 3),
    "alpha": Layer(1, Encoding.LINEAR, "Opacity", (1, 1, 1)),
    "normal": Layer(3, Encoding.DIRECTION, "The shading normal, in the object's space", (0, 0, 1)),
    "orm": Layer(3, Encoding.LINEAR, "Occlusion, roughness and metallic", (1, 0.5, 0)),
    "emission": Layer(3, Encoding.HDR, "The light that the surface gives off", (0, 0, 0)),
    "light": Layer(
        3, Encoding.HDR, "Diffuse light from Cycles, without surface colour", (1, 1, 1), True
    ),
    "ao": Layer(1, Encoding.LINEAR, "Ambient occlusion from Cycles", (1, 1, 1), True),
}
KINDS = {name: number for number, name in enumerate(LAYERS)}  # stored in files: only append

# What previews can show besides one map.
COMBINED, SHADOWS = "combined", "shadows"
COMBINED_MAPS = ("base_color", "alpha", "emission", "light", "ao")
# The number by which shaders know each thing that they can show.
SHOWN = KINDS | {COMBINED: -1, SHADOWS: -2, "mip_level": -3, "voxels": -4, "roots": -5}
