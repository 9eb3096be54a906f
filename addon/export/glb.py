"""A temporary scene of stand-ins, written by Blender's own glTF exporter."""

import re
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.export.glb import FLAGS, Glb, Json
from ...core.model.errors import DagTexError, cause_of
from ...core.model.scene import Instance
from ...core.render.sheen import sheen_record
from ..materials.closures import coat, even_tint, gloss, sheen
from ..scene.evaluation import Placed, Snapshot
from ..scene.motion import moves
from ..scratch import NAME, Scratch
from .hierarchy import Hierarchy, custom_properties

# Godot's importer makes bodies, navigation or occluders of meshes whose names end so.
_SHAPE_SUFFIX = re.compile(r"[-_$]((conv)?col(only)?|occ(only)?|navmesh)[\d. _]*$", re.IGNORECASE)


class ExportStage:
    def __init__(self, scene: Any, snapshot: Snapshot, scratch: Scratch, collision: bool) -> None:
        self.scratch, self._collision = scratch, collision
        self.placed = {placed.name: placed for placed in snapshot.meshes}
        self.deformed = {
            name
            for name, rest in snapshot.at_rest.items()
            if name in self.placed and len(rest.loops) == len(self.placed[name].mesh.loops)
        }
        self.shared: dict[object, Any] = {}  # meshes and materials that stand-ins share
        self._names: dict[str, tuple[str, Json]] = {}  # a stand-in's own, and its extras
        self._hierarchy = Hierarchy(scene, scratch)
        self._filled: set[Any] = set()  # the user's objects whose copies have their meshes
        for each in bpy.context.view_layer.objects:
            self._hierarchy.copy_of(each)

    def add(self, instance: Instance, mesh: Any, record: Json | None) -> None:
        placed = self.placed[instance.name]
        owner = placed.owner
        is_owner = placed.random_id is None or (owner.type != "MESH" and placed.source == owner)
        is_owner &= owner not in self._filled and np.allclose(owner.matrix_world, placed.matrix)
        if is_owner and owner.type != "EMPTY":
            self._describe(self._fill(owner, mesh), owner.name_full, instance, record)
        else:
            holder = self._hierarchy.instance(owner, mesh, placed.matrix)
            self._describe(holder, instance.name, instance, record)

    def add_deformed(self, instance: Instance, placed: Placed, record: Json | None) -> Any:
        """A copy that keeps its armature and shape keys. Returns its mesh."""
        holder = self._hierarchy.copy_of(placed.owner)
        holder.data = self.scratch.keep(holder.data.copy())
        self._filled.add(placed.owner)
        self._describe(holder, placed.owner.name_full, instance, record)
        return holder.data

    def add_hidden_shapes(self) -> None:
        """The meshes that do not render, but whose names ask Godot for a shape."""
        graph = bpy.context.evaluated_depsgraph_get()
        for each in self._hierarchy.copies.keys() - self._filled:
            if each.type == "MESH" and _SHAPE_SUFFIX.search(each.name):
                mesh = self.scratch.keep(bpy.data.meshes.new_from_object(each.evaluated_get(graph)))
                mesh.materials.clear()
                extras = custom_properties(each) | {FLAGS: ["hidden"]}
                self._rename(self._fill(each, mesh), each.name_full, extras)

    def _fill(self, original: Any, mesh: Any) -> Any:
        holder = self._hierarchy.copy_of(original)
        holder.modifiers.clear()
        holder.data = mesh
        for slot in holder.material_slots:
            slot.link = "DATA"
        self._filled.add(original)
        return holder

    def _describe(self, holder: Any, name: str, instance: Instance, record: Json | None) -> None:
        placed = self.placed[instance.name]
        is_still = not (instance.name in self.deformed or moves(placed.owner))
        flags = {
            "no_shadow": not instance.casts_shadow,
            "collides": self._collision and is_still and not _SHAPE_SUFFIX.search(name),
        }
        extras = custom_properties(placed.source) | ({"dagtex": record} if record else {})
        if any(flags.values()):
            extras[FLAGS] = [flag for flag, is_set in flags.items() if is_set]
        self._rename(holder, name, extras)

    def copy_material(self, material: Any) -> Any:
        """A copy that may be edited, and that is written with its original's name and gloss."""
        copy = self.scratch.keep(material.copy()) if material else self.scratch.principled()[0]
        return self.stands_for(copy, material)

    def stands_for(self, copy: Any, material: Any) -> Any:
        specular, transmission = gloss(material)
        record: Json = {"specular": specular, "transmission": transmission, "coat": coat(material)}
        record |= {"tint": tint} if (tint := even_tint(material)) else {}
        record |= {"sheen": sheen_record(fuzz)} if any((fuzz := sheen(material))[:3]) else {}
        extras = (custom_properties(material) if material else {}) | {"dagtex": record}
        self._rename(copy, material.name if material else "Default", extras)
        copy.use_backface_culling = bool(material and material.use_backface_culling)
        return copy

    def _rename(self, block: Any, name: str, extras: Json) -> None:
        block.name = f"{NAME}.{len(self._names)}.named"
        self._names[block.name] = name, extras

    def write(self, path: Path) -> Glb:
        for each in [each for each in self._hierarchy.copies if each not in self._filled]:
            copy = self._hierarchy.copies[each]
            if copy.type == "MESH":
                self._fill(each, self._hierarchy.blank)
            self._rename(copy, each.name_full, custom_properties(each))
        window, stage = bpy.context.window, self._hierarchy.scene
        shown = window and window.scene
        try:
            with bpy.context.temp_override(scene=stage, view_layer=stage.view_layers[0]):
                bpy.ops.export_scene.gltf(
                    filepath=str(path),
                    export_format="GLB",
                    use_active_scene=True,
                    export_rest_position_armature=False,
                    export_current_frame=True,
                    export_cameras=True,
                    export_attributes=True,
                )
        except (RuntimeError, AttributeError) as error:
            raise DagTexError(f"Blender's glTF exporter failed: {cause_of(error)}") from error
        finally:
            if window:
                window.scene = shown  # the exporter leaves the scene it wrote on show
        return self._named(Glb(path.read_bytes()))

    def _named(self, glb: Glb) -> Glb:
        """Give nodes and materials their names and extras, which the stand-ins could not have."""
        for scene in glb.all("scenes"):
            scene["name"] = "Scene"
        for item in (*glb.all("nodes"), *glb.all("materials")):
            if item.get("name") in self._names:
                item["name"], extras = self._names[item["name"]]
                if extras:
                    item["extras"] = extras
        return glb
