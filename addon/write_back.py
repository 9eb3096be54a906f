"""Writing a bake back into what Eevee and other tools read: a UV image or a colour attribute."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.baked.files import Files, textures_in
from ..core.baked.texture_set import TextureSet
from ..core.model.arrays import Array, transform_normals, transform_points
from ..core.model.errors import DagTexError, require_known
from ..core.model.picture import Picture
from ..core.model.scene import Scene, world_bounds
from ..core.render.picture import display_of
from ..core.render.uv_image import UvTarget, as_colors, uv_image
from .api import current_scene
from .images import packed_image, save_picture
from .scene.mesh import MeshData, add_color_attribute, require_editable_mesh
from .scratch import read


def _source_of(textures: TextureSet, scene: Scene, source: str | None) -> tuple[str, Array]:
    """The baked object to read, and the matrix to its space from the chosen object's.

    A copy that overlaps it in the world reads it there; one that was moved aside reads it as if
    it had not been.
    """
    if not scene.chosen:
        raise DagTexError("the object to write onto has no faces that render")
    target = scene.chosen[0]
    if source is None:
        only = len(textures.objects) == 1
        source = textures.objects[0] if only else target.name
    require_known("baked object", source, textures.object_indices)
    if original := scene.by_name.get(source):
        (low, high), (other_low, other_high) = world_bounds((target,)), world_bounds((original,))
        if (np.maximum(low, other_low) <= np.minimum(high, other_high)).all():
            return source, np.linalg.inv(original.matrix) @ target.matrix
    return source, np.eye(4)


def uv_picture(
    textures: Files,
    object: Any,
    map: str,
    source: str | None = None,
    uv_layer: str | None = None,
    size: tuple[int, int] = (1024, 1024),
    margin: int = 8,
) -> Picture:
    """The pixels that `write_image` writes. It changes nothing in the scene."""
    baked = textures_in(textures)
    with current_scene([object], as_baked=True) as (scene, snapshot):
        source, to_source = _source_of(baked, scene, source)
        target = scene.chosen[0]
        placed = next(each for each in snapshot.meshes if each.name == target.name)
        mesh = snapshot.at_rest.get(target.name, placed.mesh)
        if not mesh.mesh.uv_layers:
            raise DagTexError(f"{target.name!r} has no UVs; unwrap it, or write colours instead")
        require_known("UV layer", uv_layer or mesh.default_uvs, mesh.mesh.uv_layers.keys())
        uvs = np.asarray(mesh.layer(uv_layer or mesh.default_uvs))
        pixels = uv_image(
            baked, source, map, UvTarget(target.surface, to_source, uvs, size, margin)
        )
    pixels[..., 3] = 1
    return Picture(pixels, display_of(baked.layer(map)))


def write_image(
    textures: Files,
    object: Any,
    map: str = "base_color",
    path: str | Path | None = None,
    *,
    source: str | None = None,
    uv_layer: str | None = None,
    size: tuple[int, int] = (1024, 1024),
    margin: int = 8,
) -> Any:
    """One map over an object's UVs: into the file `path`, or else a new image that is returned.

    `source` names the baked object, where `object` is a remeshed or decimated copy of it.
    """
    picture = uv_picture(textures, object, map, source, uv_layer, size, margin)
    if path is not None:
        return save_picture(picture, Path(path), bpy.context.scene)
    return packed_image(f"{getattr(object, 'name', object)} {map}", picture)


def _holder(object: Any) -> Any:
    return bpy.context.scene.objects[object] if isinstance(object, str) else object


def corner_colors(textures: Files, object: Any, map: str, source: str | None = None) -> Array:
    """The RGBA (corners, 4) that `write_colors` writes. It changes nothing in the scene."""
    baked = textures_in(textures)
    with current_scene([object], as_baked=True) as (scene, _):
        source, to_source = _source_of(baked, scene, source)
    require_editable_mesh(holder := _holder(object))
    mesh = MeshData(holder.data, None)
    points = mesh.geometry.vertices[read(holder.data.loops, "vertex_index", 1, np.int32)]
    normals = transform_normals(to_source, mesh.corner_normals())
    values = baked.sample(source, map, transform_points(to_source, points), normals)
    return as_colors(values, baked.layer(map), to_source)


def write_colors(
    textures: Files, object: Any, map: str = "base_color", *, source: str | None = None
) -> str:
    """One map into a new colour attribute of a mesh object. Returns the attribute's name."""
    colors = corner_colors(textures, object, map, source)
    return add_color_attribute(_holder(object), f"DagTex {map}", colors)
