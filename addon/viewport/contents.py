"""All that the viewport needs to draw a scene's bakes, as plain arrays and text.

A job prepares it, so the window never loads numba, checks a file or evaluates the scene.
"""

from dataclasses import dataclass

from ...core.model.arrays import Array
from ...core.model.scene import Surface


@dataclass(frozen=True, eq=False)
class MeshItem:
    """One instance of a mesh, as it renders."""

    owner: str  # the full name of the object that puts it there
    index: int  # among the baked objects, or -1
    in_owner: Array  # (4, 4), from the mesh to its owner, which differ for an instance
    surface: Surface
    loops: Array | None  # (T, 3), if the mesh can be posed: the corners of its triangles


@dataclass(frozen=True)
class CloudItem:
    owner: str | None  # None for points that were baked from a file
    index: int
    in_owner: Array  # (4, 4), from its grid


@dataclass(frozen=True)
class ViewportContents:
    words: Array  # uint32 (height, width)
    reader: str  # the GLSL that reads them
    items: list[MeshItem]
    clouds: list[CloudItem]
    has_shadows: bool  # meshes that were not baked are then drawn too, to receive them
    volume_to_space: Array | None
    differs: bool  # Blender shows other geometry than was baked, such as a coarser subdivision
