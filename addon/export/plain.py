"""Stand-ins for any engine: the maps as ordinary textures, over the mesh's UVs or new ones."""

from typing import Any

import numpy as np

from ...core.baked.texture_set import TextureSet
from ...core.model.scene import Instance
from ..materials.from_bake import Painter
from ..scene.mesh import MeshData
from ..scratch import write
from .glb import ExportStage


def sharing_key(instance: Instance, textures: TextureSet) -> object:
    """Instances that have the same one can have the same mesh and images."""
    return instance.surface, instance.posed, textures.has_instance_layers and instance.name


def plain_copy(stage: ExportStage, instance: Instance, painter: Painter) -> None:
    key = sharing_key(instance, painter.textures)
    if key not in stage.shared:
        stage.shared[key] = _textured_mesh(stage, instance, painter)
    stage.add(instance, stage.shared[key], None)


def _textured_mesh(stage: ExportStage, instance: Instance, painter: Painter) -> Any:
    placed, surface, usable = stage.placed[instance.name], instance.surface, instance.surface.usable
    own = placed.mesh.layer(placed.mesh.default_uvs) if instance.posed is surface else None
    atlas = (own is not None and painter.own_atlas(instance, own)) or painter.new_atlas(instance)
    mesh = stage.scratch.mesh(np.nan_to_num(surface.vertices), surface.triangles[usable])
    mesh.update(calc_edges=True)
    mesh.normals_split_custom_set(surface.normals[usable].reshape(-1, 3))
    layer = mesh.uv_layers.new().name
    write(mesh.uv_layers[layer].uv, "vector", atlas.uvs[usable])
    tangents = np.zeros((len(surface.triangles), 3, 4), np.float32)
    tangents[usable] = MeshData(mesh, None).tangents(layer)
    for material in painter.materials(instance, placed.materials, atlas, layer, tangents):
        mesh.materials.append(material)
    write(mesh.polygons, "material_index", surface.material_indices[usable], np.int32)
    if instance.posed is not surface:
        write(mesh.attributes["position"].data, "vector", np.nan_to_num(instance.posed.vertices))
        mesh.update()
        mesh.normals_split_custom_set(instance.posed.normals[usable].reshape(-1, 3))
    return mesh
