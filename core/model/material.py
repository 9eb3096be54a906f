"""x"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .arrays import Array
from .digest import digest


@dataclass(frozen=True, eq=False)
class Image:
    # Gives float32 RGBA (height, width, 4), bottom row first, and whether that is 8-bit sRGB.
    read: Callable[[], tuple[Array, bool]]
    describe: Callable[[], object]  # gives all that its pixels depend on, for less than they cost

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.describe())

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets its pyramid, and nothing that leads to Blender."""
        return {}


@dataclass(frozen=True, eq=False)
class Constant:
    value: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Attribute:
    per_corner: Array  # (T, 3, channels) float32


@dataclass(frozen=True, eq=False)
class ImageTexture:
    """RGBA, filtered over the voxel's footprint."""

    image: Image
    uvs: Array  # (T, 3, 2) float32
    wrap: str = "repeat"
    closest: bool = False
    mipmapped: bool = True


@dataclass(frozen=True, eq=False)
class Function:
    """A function of (F, channels) arrays, any of which may be a single row."""

    apply: Callable[..., Array]
    inputs: tuple["Source", ...]


Source = Constant | Attribute | ImageTexture | Function


def images_of(source: Source) -> Iterator[Image]:
    if isinstance(source, ImageTexture):
        yield source.image
    elif isinstance(source, Function):
        for below in source.inputs:
            yield from images_of(below)
