"""Stand-ins for engines that run the reader: the mesh as it is, less the textures baked from it."""

from typing import Any

import numpy as np

from ...core.format.texture_set import TextureSet
from ...core.model.progress import warn_about
from ...core.model.scene import Instance
from ...kernels.texture import layout as at
from ..cycles.stand_in import assign_materials
from ..materials.nodes import feeding, node_tree, occlusion_socket, socket
from ..materials.recipes import RECIPES
from ..scratch import Scratch
from .glb import FROM_GLTF, ExportStage


def shaded_copy(
    stage: ExportStage, instance: Instance, textures: TextureSet | None, fallback: TextureSet | None
) -> None:
    """`fallback` has the materials that were baked because the engine cannot evaluate them."""
    placed = stage.placed[instance.name]
    skinned = any(m.type == "ARMATURE" and m.object for m in placed.owner.modifiers)
    record, maps = None, []
    if textures and instance.name in textures.object_indices:
        index, maps = textures.object_indices[instance.name], textures.maps
        if textures.baked_objects[index].split != "none":
            warn_about(
                [instance.name],
                f"engines blend the split parts of {instance.name!r} where they touch",
            )
        # The exporter puts a skinned mesh's vertices in the world, and turns all to Y up.
        to_object = np.linalg.inv(instance.matrix) @ FROM_GLTF if skinned else FROM_GLTF
        record = {
            "object": index,
            "first_root": int(textures.records.objects[index, at.OBJECT_FIRST_ROOT]),
            "roots": int(textures.records.objects[index, at.OBJECT_ROOT_COUNT]),
            "double_sided": bool(textures.records.objects[index, at.OBJECT_DOUBLE_SIDED]),
            "to_object": to_object.ravel().tolist(),
            "to_grid": (textures.to_grid[index] @ to_object).ravel().tolist(),
        }
        if fallback and instance.name in fallback.object_indices:
            maps, record["has_alpha"] = fallback.maps, "alpha" in fallback.maps
    materials = []
    for material in placed.materials:
        if (material, *maps) not in stage.shared:
            stage.shared[material, *maps] = _stripped(material, maps, stage.scratch)
        materials.append(stage.shared[material, *maps])
    if instance.name in stage.deformed:
        _assign(stage.add_deformed(instance, placed, record), materials, maps)
        return
    key = placed.mesh, *materials
    if key not in stage.shared:
        stage.shared[key] = stage.scratch.keep(placed.mesh.mesh.copy())
        _assign(stage.shared[key], materials, maps)
    stage.add(instance, stage.shared[key], record)


def _assign(mesh: Any, materials: list[Any], maps: list[str]) -> None:
    assign_materials(mesh, materials)
    while "base_color" in maps and mesh.color_attributes:
        mesh.color_attributes.remove(mesh.color_attributes[0])


def principled_material(scratch: Scratch) -> tuple[Any, Any]:
    material = scratch.material()
    tree = material.node_tree
    bsdf = tree.nodes.new("ShaderNodeBsdfPrincipled")
    tree.links.new(bsdf.outputs[0], tree.nodes.new("ShaderNodeOutputMaterial").inputs[0])
    return material, bsdf


def _stripped(material: Any, maps: list[str], scratch: Scratch) -> Any:
    if not any(name in RECIPES for name in maps):
        return material
    tree = node_tree(material)
    output = tree and tree.get_output_node("CYCLES")
    shader = output and feeding(socket(output, "Surface"))
    if shader and shader.node.type == "BSDF_PRINCIPLED":
        copy = scratch.keep(material.copy())
        bsdf = copy.node_tree.nodes[shader.node.name]
    else:
        copy, bsdf = principled_material(scratch)
    targets = [occlusion_socket(copy.node_tree)] if "orm" in maps else []
    for name in (name for name in maps if name in RECIPES):
        for identifier, value in RECIPES[name].replaces.items():
            targets.append(socket(bsdf, identifier))
            targets[-1].default_value = value
    for link in [link for target in targets if target for link in target.links]:
        copy.node_tree.links.remove(link)
    return copy
