"""A temporary scene of stand-ins, written by Blender's own glTF exporter."""

import json
import struct
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.model.errors import DagTexError, cause_of
from ...core.model.scene import Instance
from ..scene.evaluation import Placed, Snapshot
from ..scratch import NAME, Scratch

FROM_GLTF = np.array([(1.0, 0, 0, 0), (0, 0, -1, 0), (0, 1, 0, 0), (0, 0, 0, 1)])
_JSON_START = 20


class ExportStage:
    def __init__(self, scene: Any, snapshot: Snapshot, scratch: Scratch, with_lamps: bool) -> None:
        self.scratch = scratch
        self.placed = {placed.name: placed for placed in snapshot.meshes}
        self.deformed = {
            name
            for name, rest in snapshot.at_rest.items()
            if name in self.placed and len(rest.loops) == len(self.placed[name].mesh.loops)
        }
        self.shared: dict[object, Any] = {}  # meshes and materials that stand-ins share
        self.nodes: list[dict[str, Any]] = []
        self._names: dict[str, tuple[str, dict[str, Any] | None]] = {}
        self._scene = scratch.keep(bpy.data.scenes.new(NAME))
        self._scene.frame_current, self._scene.render.fps = scene.frame_current, scene.render.fps
        self._copies: dict[Any, Any] = {}
        for each in scene.objects:
            if (
                each.type == "CAMERA" or (with_lamps and each.type == "LIGHT")
            ) and not each.hide_render:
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

    def add_deformed(
        self, instance: Instance, placed: Placed, record: dict[str, Any] | None
    ) -> Any:
        """A copy that keeps its armature and shape keys. Returns its mesh."""
        holder = self._copy_of(placed.owner)
        holder.data = self.scratch.keep(holder.data.copy())
        self._rename(holder, instance.name, record)
        return holder.data

    def _rename(self, holder: Any, name: str, record: dict[str, Any] | None) -> None:
        holder.name = f"{NAME}.{len(self._names)}.node"
        self._names[holder.name] = name, record
        if record:
            self.nodes.append({"name": name, **record})

    def write(self, path: Path) -> bytes:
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
                    export_lights=True,
                    export_import_convert_lighting_mode="RAW",
                )
        except (RuntimeError, AttributeError) as error:
            raise DagTexError(f"Blender's glTF exporter failed: {cause_of(error)}") from error
        finally:
            if window:
                window.scene = shown  # the exporter leaves the scene it wrote on show
        return self._named(path.read_bytes())

    def _named(self, glb: bytes) -> bytes:
        """Give the nodes their objects' names and records, which the stand-ins could not have."""
        (length,) = struct.unpack_from("<I", glb, 12)
        document = json.loads(glb[_JSON_START : _JSON_START + length])
        for scene in document.get("scenes", ()):
            scene["name"] = "Scene"
        for node in document.get("nodes", ()):
            if node.get("name") in self._names:
                node["name"], record = self._names[node["name"]]
                if record:
                    node["extras"] = {"dagtex": record}
        text = json.dumps(document, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        rest = glb[_JSON_START + length :]
        total = _JSON_START + len(text) + len(rest)
        return glb[:8] + struct.pack("<II4s", total, len(text), b"JSON") + text + rest
