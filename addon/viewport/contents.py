"""All that the viewport needs to draw a scene's bakes, as plain arrays and text.

A job prepares it, so the window never loads numba, checks a file or evaluates the scene.
"""

from dataclasses import dataclass

from ...core.model.arrays import Array
from ...core.model.scene import Surface


@dataclass(frozen=True, eq=False)
class Part:
    """The triangles of a mesh that have one material, and that material as plain textures."""

    triangles: Array
    textures: list[Array]  # the `FlatLayer.levels` of colour, alpha, emission, ORM and normal
    attributes: dict[str, Array]  # for the shader, each (triangles, 3, width)
    is_clear: bool


@dataclass(frozen=True, eq=False)
class MeshItem:
    """One instance of a mesh, as it renders."""

    owner: str  # the full name of the object that puts it there
    index: int  # among the baked objects, or -1
    in_owner: Array  # (4, 4), from the mesh to its owner, which differ for an instance
    surface: Surface
    loops: Array | None  # (T, 3), if the mesh can be posed: the corners of its triangles
    parts: list[Part]  # under a lighting bake alone
    flags: str  # the `#define` lines of its shader, likewise
    group: int  # the light group of its emission


@dataclass(frozen=True)
class CloudItem:
    owner: str | None  # None for points that were baked from a file
    index: int
    in_owner: Array  # (4, 4), from its grid


@dataclass(frozen=True)
class NewRows:
    """Runs of rows to write into the words and the atlas, each with the number of its first."""

    words: list[tuple[int, Array]]
    atlas: list[tuple[int, Array]]


@dataclass(frozen=True)
class ViewportContents:
    words: Array  # uint32 (height, width)
    atlas: Array  # float32 (height, width, 3), which the GPU filters; it may be empty
    reader: str  # the GLSL that reads them
    items: list[MeshItem]
    clouds: list[CloudItem]
    draws_unbaked: bool  # as it has shadows, or light in the air, for them
    has_alpha: bool  # as a baked map
    has_sky: bool
    is_lit: bool  # so its combined view goes through the scene's view transform
    groups: list[str]
    volume_to_space: Array | None
    differs: bool  # Blender shows other geometry than was baked, such as a coarser subdivision
