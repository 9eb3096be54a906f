"""Stand-ins for engines that run the reader: the mesh as it is, less the textures baked from it."""

from typing import Any

import numpy as np

from ...core.baked.texture_set import TextureSet
from ...core.export.glb import FROM_GLTF
from ...core.export.glb_edits import PART_ATTRIBUTE
from ...core.model.scene import Instance
from ...core.voxel.meshes import parts_of
from ...kernels.texture import records as at
from ..cycles.stand_in import assign_materials
from ..materials.closures import gloss
from ..materials.nodes import feeding, node_tree, occlusion_socket, socket
from ..materials.recipes import RECIPES
from ..scratch import write
from .glb import ExportStage


def shaded_copy(
    stage: ExportStage, instance: Instance, textures: TextureSet | None, fallback: TextureSet | None
) -> None:
    """`fallback` has the materials that were baked because the engine cannot evaluate them."""
    placed, is_deformed = stage.placed[instance.name], instance.name in stage.deformed
    record, maps, split = None, [], "none"
    if textures and instance.name in textures.object_indices:
        split = textures.baked_objects[textures.object_indices[instance.name]].split
        source = fallback if fallback and instance.name in fallback.object_indices else textures
        maps = [name for name in source.maps if name in RECIPES]
        is_skinned = any(m.type == "ARMATURE" and m.object for m in placed.owner.modifiers)
        record = _record(instance, textures, is_skinned and is_deformed) | {
            "has_alpha": "alpha" in maps and bool(instance.surface.see_through),
            "baked_material": bool(maps),
            "carried": is_deformed or split != "none",
        }
    for material in placed.materials:
        if (material, *maps) not in stage.shared:
            stage.shared[material, *maps] = _stripped(stage, material, maps)
    materials = [stage.shared[material, *maps] for material in placed.materials]
    key = instance.name if is_deformed else placed.mesh, split, *materials
    if key not in stage.shared:
        mesh = stage.shared[key] = (
            stage.add_deformed(instance, placed, record)
            if is_deformed
            else stage.scratch.keep(placed.mesh.mesh.copy())
        )
        assign_materials(mesh, materials)
        _keep_attributes(mesh, with_colors="base_color" not in maps)
        if split != "none" and len(mesh.loops) == len(placed.mesh.mesh.loops):
            parts = np.zeros(len(mesh.loops))
            parts[placed.mesh.loops] = parts_of(instance, split)[:, None]
            write(mesh.attributes.new(PART_ATTRIBUTE, "FLOAT", "CORNER").data, "value", parts)
    if not is_deformed:
        stage.add(instance, stage.shared[key], record)


def _record(instance: Instance, textures: TextureSet, is_skinned: bool) -> dict[str, Any]:
    index = textures.object_indices[instance.name]
    stored = textures.records.objects[index].tolist()
    # The exporter puts a skinned mesh's vertices in the world, and turns all to Y up.
    to_object = np.linalg.inv(instance.matrix) @ FROM_GLTF if is_skinned else FROM_GLTF
    return {
        "name": instance.name,
        "object": index,
        "first_root": stored[at.OBJECT_FIRST_ROOT],
        "roots": stored[at.OBJECT_ROOT_COUNT],
        "double_sided": bool(stored[at.OBJECT_DOUBLE_SIDED]),
        "to_object": to_object.ravel().tolist(),
        "to_grid": (textures.to_grid[index] @ to_object).ravel().tolist(),
        "group": textures.group_of(instance.name),
    }


def _keep_attributes(mesh: Any, with_colors: bool) -> None:
    """The exporter would write all whose names start with an underscore."""
    names = [each.name for each in mesh.attributes if each.name.startswith("_")]
    for name in {*names, *(() if with_colors else mesh.color_attributes.keys())}:
        mesh.attributes.remove(mesh.attributes[name])


def _stripped(stage: ExportStage, material: Any, maps: list[str]) -> Any:
    tree = node_tree(material)
    output = tree and tree.get_output_node("CYCLES")
    shader = output and feeding(socket(output, "Surface"))
    if not maps:
        return stage.copy_material(material)
    if shader and shader.node.type == "BSDF_PRINCIPLED":
        copy = stage.copy_material(material)
        bsdf = copy.node_tree.nodes[shader.node.name]
    else:
        copy, bsdf = stage.scratch.principled()
        stage.stands_for(copy, material)
        socket(bsdf, "Specular IOR Level").default_value = gloss(material)[0] / 0.08
    targets = [occlusion_socket(copy.node_tree)] if "orm" in maps else []
    for name in maps:
        for identifier, value in RECIPES[name].replaces.items():
            targets.append(socket(bsdf, identifier))
            targets[-1].default_value = value
    for link in [link for target in targets if target for link in target.links]:
        copy.node_tree.links.remove(link)
    return copy
