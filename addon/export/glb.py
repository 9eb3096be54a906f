"""A temporary scene of stand-ins, written by Blender's own glTF exporter."""

from pathlib import Path
from typing import Any

import bpy

from ...core.export.glb import Glb
from ...core.model.errors import DagTexError, cause_of
from ...core.model.scene import Instance
from ..materials.closures import gloss
from ..scene.evaluation import Placed, Snapshot
from ..scratch import NAME, Scratch


class ExportStage:
    def __init__(self, scene: Any, snapshot: Snapshot, scratch: Scratch) -> None:
        self.scratch = scratch
        self.placed = {placed.name: placed for placed in snapshot.meshes}
        self.deformed = {
            name
            for name, rest in snapshot.at_rest.items()
            if name in self.placed and len(rest.loops) == len(self.placed[name].mesh.loops)
        }
        self.shared: dict[object, Any] = {}  # meshes and materials that stand-ins share
        self._names: dict[str, tuple[str, dict[str, Any] | None]] = {}
        self._scene = scratch.keep(bpy.data.scenes.new(NAME))
        self._scene.frame_current, self._scene.render.fps = scene.frame_current, scene.render.fps
        self._copies: dict[Any, Any] = {}
        for each in scene.objects:
            if each.type == "CAMERA" and not each.hide_render:
                self._copy_of(each)

    def _copy_of(self, original: Any) -> Any:
        """The exporter poses what it writes, and takes its children too, so it gets only copies."""
        if original not in self._copies:
            copy = self._copies[original] = self.scratch.keep(original.copy())
            self._scene.collection.objects.link(copy)
            self._rename(copy, original.name, None)
            if original.parent and original.parent.type == "ARMATURE":
                copy.parent = self._copy_of(original.parent)
            else:
                copy.parent, copy.matrix_world = None, original.matrix_world
            for modifier in copy.modifiers:
                if modifier.type == "ARMATURE" and modifier.object:
                    modifier.object = self._copy_of(modifier.object)
        return self._copies[original]

    def add(self, instance: Instance, mesh: Any, record: dict[str, Any] | None) -> None:
        holder = self.scratch.object(mesh, self._scene)
        holder.matrix_world = instance.matrix.T.tolist()
        self._rename(holder, instance.name, record)

    def add_animated(self, instance: Instance, placed: Placed, mesh: Any) -> None:
        """A copy that keeps its keyframes."""
        holder = self._copy_of(placed.owner)
        holder.modifiers.clear()
        holder.data = mesh
        for slot in holder.material_slots:
            slot.link = "DATA"
        self._rename(holder, instance.name, None)

    def add_deformed(
        self, instance: Instance, placed: Placed, record: dict[str, Any] | None
    ) -> Any:
        """A copy that keeps its armature and shape keys. Returns its mesh."""
        holder = self._copy_of(placed.owner)
        holder.data = self.scratch.keep(holder.data.copy())
        self._rename(holder, instance.name, record)
        return holder.data

    def copy_material(self, material: Any) -> Any:
        """A copy that may be edited, and that is written with its original's name and gloss."""
        copy = (
            self.scratch.keep(material.copy()) if material else principled_material(self.scratch)[0]
        )
        return self.stands_for(copy, material)

    def stands_for(self, copy: Any, material: Any) -> Any:
        specular, transmission = gloss(material)
        record = {"specular": specular, "transmission": transmission}
        self._rename(copy, material.name if material else "Default", record)
        copy.use_backface_culling = bool(material and material.use_backface_culling)
        return copy

    def _rename(self, block: Any, name: str, record: dict[str, Any] | None) -> None:
        block.name = f"{NAME}.{len(self._names)}.named"
        self._names[block.name] = name, record

    def write(self, path: Path) -> Glb:
        window = bpy.context.window
        shown = window and window.scene
        try:
            with bpy.context.temp_override(
                scene=self._scene, view_layer=self._scene.view_layers[0]
            ):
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
        """Give nodes and materials their names and records, which the stand-ins could not have."""
        for scene in glb.all("scenes"):
            scene["name"] = "Scene"
        for item in (*glb.all("nodes"), *glb.all("materials")):
            if item.get("name") in self._names:
                item["name"], record = self._names[item["name"]]
                if record:
                    item["extras"] = {"dagtex": record}
        return glb


def principled_material(scratch: Scratch) -> tuple[Any, Any]:
    material = scratch.material()
    tree = material.node_tree
    bsdf = tree.nodes.new("ShaderNodeBsdfPrincipled")
    tree.links.new(bsdf.outputs[0], tree.nodes.new("ShaderNodeOutputMaterial").inputs[0])
    return material, bsdf
