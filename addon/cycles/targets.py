"""Baking without UVs: a temporary mesh has one triangle and one texel for each target."""

import math
from typing import Any

import numpy as np

from ...core.model.arrays import Array
from ...core.transport.interface import RADIANCE
from ...kernels.transport.targets import TEXEL_SPAN
from ..scratch import Scratch, write
from .operator import bake_image

_TEXEL_TRIANGLE = np.array([(0, 0), (TEXEL_SPAN, 0), (0, TEXEL_SPAN)], np.float32)
_RAY_KINDS = ("diffuse", "glossy", "transmission", "volume_scatter", "shadow")


def _image_size(count: int) -> tuple[int, int]:
    width = math.isqrt(count - 1) + 1
    return width, -(-count // width)


def target_object(stage: Any, targets: Array, quantity: str, scratch: Scratch) -> Any:
    """White targets that no ray can hit. They are matte, or mirrors if they measure radiance."""
    holder = scratch.object(_mesh(scratch, targets[:, :3]), stage)
    material = scratch.material()
    # Cycles darkens bent normals at grazing light, which would spoil the fit of a gradient.
    material.cycles.use_bump_map_correction = quantity != "light_gradient"
    tree, is_mirror = material.node_tree, quantity in RADIANCE
    bsdf = tree.nodes.new("ShaderNodeBsdfGlossy" if is_mirror else "ShaderNodeBsdfDiffuse")
    bsdf.inputs["Color"].default_value, bsdf.inputs["Roughness"].default_value = (1, 1, 1, 1), 0
    tree.links.new(bsdf.outputs[0], tree.nodes.new("ShaderNodeOutputMaterial").inputs[0])
    if targets.shape[1] == 4:
        normals = holder.data.attributes.new("shading", "FLOAT_VECTOR", "FACE")
        write(normals.data, "vector", targets[:, 3])
        attribute = tree.nodes.new("ShaderNodeAttribute")
        attribute.attribute_name = "shading"
        tree.links.new(attribute.outputs["Vector"], bsdf.inputs["Normal"])
    holder.data.materials.append(material)
    for kind in _RAY_KINDS:
        setattr(holder, f"visible_{kind}", False)
    # A twin makes the mesh an instance, which rays then skip whole: 40% faster.
    stage.collection.objects.link(scratch.keep(holder.copy()))
    return holder


def measured(stage: Any, holder: Any, **options: Any) -> Array:
    """One pass of Cycles, (N, 3), on a `target_object`."""
    count = len(holder.data.polygons)
    pixels = bake_image(stage, holder, _image_size(count), **options)
    return pixels.reshape(-1, 4)[:count, :3]


def _mesh(scratch: Scratch, triangles: Array) -> Any:
    corners = np.arange(3 * len(triangles), dtype=np.int32).reshape(-1, 3)
    mesh, size = scratch.mesh(triangles.reshape(-1, 3), corners), _image_size(len(triangles))
    # The edges are known, and finding them would cost more than all the rest.
    mesh.edges.add(corners.size)
    edges = np.stack((corners, np.roll(corners, -1, axis=1)), axis=-1)
    write(mesh.attributes[".edge_verts"].data, "value", edges, np.int32)
    write(mesh.attributes[".corner_edge"].data, "value", corners, np.int32)
    mesh.shade_flat()
    rows, columns = np.divmod(np.arange(len(triangles), dtype=np.int32), size[0])
    texels = np.column_stack((columns, rows)).astype(np.float32)[:, None] + _TEXEL_TRIANGLE
    write(mesh.uv_layers.new(do_init=False).uv, "vector", texels / np.array(size, np.float32))
    return mesh
