"""A material as a small tree of sources, each of which gives values at points on triangles."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from .arrays import Array
from .digest import digest
from .progress import Listener


@dataclass(frozen=True, eq=False)
class Image:
    """A source image, whose pixels are read only when they are first needed."""

    # Gives float32 RGBA (height, width, 4), bottom row first, and whether that is 8-bit sRGB.
    # One that takes long tells the listener how it is going.
    read: Callable[[Listener | None], tuple[Array, bool]]
    describe: Callable[[], object]  # gives all that its pixels depend on, for less than they cost

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.describe())

    def __getstate__(self) -> dict[str, Any]:
        """A farm's worker is sent the image's mip levels, and none of its links to Blender."""
        return {}


@dataclass(frozen=True, eq=False)
class Constant:
    """The same value everywhere, of one or three channels."""

    value: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Attribute:
    """Values at the corners of triangles, interpolated between them."""

    per_corner: Array  # (T, 3, channels) float32


@dataclass(frozen=True, eq=False)
class ImageTexture:
    """An image's RGBA, filtered over about one voxel."""

    image: Image
    uvs: Array  # (T, 3, 2) float32
    wrap: str = "repeat"
    closest: bool = False
    mipmapped: bool = True


@dataclass(frozen=True, eq=False)
class Function:
    """A function of other sources. It gets (points, channels) arrays, or one row for a constant."""

    apply: Callable[..., Array]
    inputs: tuple["Source", ...]


Source = Constant | Attribute | ImageTexture | Function


def images_of(source: Source) -> Iterator[Image]:
    """Every image that a source reads."""
    if isinstance(source, ImageTexture):
        yield source.image
    elif isinstance(source, Function):
        for below in source.inputs:
            yield from images_of(below)


def substituted(source: Source, change: Callable[[Source], Source]) -> Source:
    """The same tree, with a `change` made to each of its leaves."""
    if isinstance(source, Function):
        return replace(source, inputs=tuple(substituted(each, change) for each in source.inputs))
    return change(source)
