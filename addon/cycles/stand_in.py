"""A temporary object in a temporary scene, which a material cannot tell from the original."""

from typing import Any

import bpy
import numpy as np

from ...core.model.arrays import Array
from ..scene.evaluation import Placed
from ..scratch import NAME, Scratch, read
from .operator import run_bake, use_cycles


def empty_stage(scene: Any, samples: int, scratch: Scratch) -> Any:
    stage = scratch.keep(bpy.data.scenes.new(NAME))
    stage.frame_current = scene.frame_current
    use_cycles(stage, samples)
    stage.cycles.shading_system = scene.cycles.shading_system
    stage.cycles.sample_clamp_direct = 0
    return stage


def stand_in(placed: Placed, mesh: Any, stage: Any, scratch: Scratch) -> Any:
    holder = scratch.object(mesh, stage)
    if mesh.texco_mesh:  # Blender reads it only for a mesh that a modifier has touched
        holder.modifiers.new(NAME, "DISPLACE").strength = 1e-30
    holder.matrix_world = placed.matrix.T.tolist()
    # Blender gives an instance its owner's colour.
    holder.color, holder.pass_index = placed.owner.color, placed.source.pass_index
    for key, value in (*placed.source.items(), *placed.owner.items()):
        holder[key] = value
    return holder


def corner_values(placed: Placed, materials: list[Any], kind: str, scene: Any) -> Array:
    """A pass of Cycles at each corner (corners, 3) of the mesh, under other `materials`."""
    with Scratch() as scratch:
        stage, mesh = empty_stage(scene, 1, scratch), scratch.keep(placed.mesh.mesh.copy())
        assign_materials(mesh, materials)
        default = placed.mesh.default_colors
        name = mesh.color_attributes.new(NAME, "FLOAT_COLOR", "CORNER").name
        mesh.color_attributes.active_color_name = name
        mesh.color_attributes.default_color_name = default
        run_bake(stage, stand_in(placed, mesh, stage, scratch), type=kind, target="VERTEX_COLORS")
        return np.nan_to_num(read(mesh.color_attributes[name].data, "color", 4)[:, :3])


def assign_materials(mesh: Any, materials: list[Any]) -> None:
    """Clearing the slots first would reset the faces' indices."""
    for slot, material in enumerate(materials):
        if slot < len(mesh.materials):
            mesh.materials[slot] = material
        else:
            mesh.materials.append(material)
