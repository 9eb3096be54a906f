"""A finished picture, on its way to a file or to one of Blender's images."""

from dataclasses import dataclass

from .arrays import Array


@dataclass(frozen=True)
class Picture:
    pixels: Array  # float32 (height, width, 4): premultiplied linear RGBA, bottom row first
    display: str  # "scene" wants the scene's view transform, "color" plain sRGB, and "data" none
