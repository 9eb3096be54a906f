"""A temporary mesh of exactly the triangles that the pipeline sees, with the same attributes."""

from typing import Any

import numpy as np

from ..scratch import Scratch, read, write
from .mesh import ATTRIBUTE_TYPES, MeshData

_REBUILT = ("position", "sharp_face", "custom_normal")


def triangle_mesh(data: MeshData, scratch: Scratch) -> Any:
    source, geometry = data.mesh, data.geometry
    mesh = scratch.mesh(np.nan_to_num(geometry.vertices), geometry.triangles)
    mesh.update(calc_edges=True)
    picks = {"POINT": slice(None), "CORNER": data.loops.ravel(), "FACE": data.faces}
    for attribute in source.attributes:
        name, kind = attribute.name, attribute.data_type
        copied = not (name.startswith(".") or name in _REBUILT)
        if copied and kind in ATTRIBUTE_TYPES and attribute.domain in picks:
            key, width, dtype = ATTRIBUTE_TYPES[kind]
            values = read(attribute.data, key, width, dtype)[picks[attribute.domain]]
            write(mesh.attributes.new(name, kind, attribute.domain).data, key, values, dtype)
    if data.default_uvs:
        mesh.uv_layers[data.default_uvs].active_render = True
    if data.default_colors:
        mesh.color_attributes.default_color_name = data.default_colors
    mesh.normals_split_custom_set(geometry.normals.reshape(-1, 3))
    mesh.use_auto_texspace = False
    mesh.texspace_location, mesh.texspace_size = source.texspace_location, source.texspace_size
    if data.undeformed is not None:
        generated = scratch.mesh(data.undeformed, np.empty((0, 3)))
        generated.use_auto_texspace = False
        generated.texspace_location = source.texspace_location
        generated.texspace_size = source.texspace_size
        mesh.texco_mesh = generated
    return mesh
