"""Switching objects between their own look and one that shows their bake in any render.

Such an object has another mesh. It remembers its own, which is not changed in any way.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import bpy

ORIGINAL = "dagtex_original"  # the custom property in which it does


class BakedLook(NamedTuple):
    """By their names in a library."""

    mesh: str  # as it renders, with new UVs; or empty if the object's own has usable ones
    materials: list[str]


def wearers(objects: Iterable[Any]) -> list[Any]:
    return [each for each in objects if ORIGINAL in each and not each.library]


def put_on(library: Path, looks: Mapping[Any, BakedLook]) -> None:
    """`looks` are by object."""
    meshes = sorted({each.mesh for each in looks.values()} - {""})
    materials = sorted({name for each in looks.values() for name in each.materials})
    known = set(bpy.data.libraries)
    with bpy.data.libraries.load(str(library)) as (_, loaded):
        loaded.meshes, loaded.materials = [*meshes], [*materials]
    mesh_of = dict(zip(meshes, loaded.meshes, strict=True))
    material_of, copies = dict(zip(materials, loaded.materials, strict=True)), dict[Any, Any]()
    bpy.data.batch_remove(set(bpy.data.libraries) - known)
    restore_materials(looks)
    for holder, look in looks.items():
        modifiers = holder.modifiers if look.mesh else []
        holder[ORIGINAL] = {
            "mesh": holder.data,
            "modifiers": {each.name: (each.show_render, each.show_viewport) for each in modifiers},
            "slots": {
                str(n): e.material
                for n, e in enumerate(holder.material_slots)
                if e.link == "OBJECT"
            },
        }
        for modifier in modifiers:
            modifier.show_render = modifier.show_viewport = False
        key = holder.data, *look.materials
        if not look.mesh and key not in copies:
            copies[key] = mesh = holder.data.copy()
            for slot, name in enumerate(look.materials):
                if slot == len(mesh.materials):
                    mesh.materials.append(None)
                mesh.materials[slot] = material_of[name]
        holder.data = mesh_of[look.mesh] if look.mesh else copies[key]
        for slot in holder.material_slots:
            slot.link = "DATA"


def restore_materials(objects: Iterable[Any] | None = None) -> None:
    """Undo `write_materials`, for these objects or for all of the scene's."""
    every, spare = bpy.context.scene.objects, set()
    for holder in wearers(
        every if objects is None else (every[e] if isinstance(e, str) else e for e in objects)
    ):
        original = holder[ORIGINAL].to_dict()
        spare.add(holder.data)
        holder.data = original["mesh"]
        for name, shown in original["modifiers"].items():
            if modifier := holder.modifiers.get(name):
                modifier.show_render, modifier.show_viewport = map(bool, shown)
        for number, material in original["slots"].items():
            slot = holder.material_slots[int(number)]
            slot.link = "OBJECT"
            slot.material = material
        del holder[ORIGINAL]
    materials = {each for mesh in spare for each in mesh.materials if each and each.node_tree}
    nodes = [node for each in materials for node in each.node_tree.nodes]
    images = {node.image for node in nodes if getattr(node, "image", None)}
    for blocks in (spare, materials, images):  # unless the artist has found other uses for them
        bpy.data.batch_remove([each for each in blocks if not each.users])
