"""The artist's edits, on their way to a second Blender that has a copy of the scene.

Moving things and setting lamps are sent as values. Anything else needs a new copy, which is saved
once the edits pause.
"""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.model.camera import Camera
from ..scene.describe import own_properties

_PAUSE = 0.3  # seconds
_PLAIN_TYPES = ("BOOLEAN", "INT", "FLOAT", "ENUM")
_PARTS = ("location", "rotation_euler", "rotation_quaternion", "scale")
_TRANSFORM = ("rotation_mode", "rotation_axis_angle", *_PARTS, *(f"delta_{e}" for e in _PARTS))
_RAYS = ("camera", "diffuse", "glossy", "shadow")


@dataclass(frozen=True)
class Edits:
    """All since one copy of the scene, so a later one replaces an earlier."""

    serial: int
    copy: int
    transforms: dict[str, dict[str, Any]]  # of each object, by name
    lamps: dict[str, dict[str, Any]]  # each light's settings, by name
    changes_looks: bool  # that copy may have other meshes or materials than the one before
    camera: Camera | None  # what the artist looks through

    def apply(self) -> None:
        for blocks, edited in ((bpy.data.objects, self.transforms), (bpy.data.lights, self.lamps)):
            for name, settings in edited.items():
                block = blocks[name, None]
                for setting, value in _values(block, settings).items():
                    if settings[setting] != value:
                        setattr(block, setting, settings[setting])


def _values(block: Any, names: Iterable[str]) -> dict[str, Any]:
    values = {name: getattr(block, name) for name in names}
    return {n: e if isinstance(e, str | int | float | set) else tuple(e) for n, e in values.items()}


def _settings_of(light: Any) -> dict[str, Any]:
    kinds = light.bl_rna.properties
    names = [
        n
        for n in own_properties(light)
        if kinds[n].type in _PLAIN_TYPES and not kinds[n].is_readonly
    ]
    return _values(light, (name for name in names if name != "use_nodes"))


def _outline_of(scene: Any) -> object:
    """What an edit may change, though Blender reports it as it does a click that selects."""
    hidden = np.empty(len(scene.objects), bool)
    scene.objects.foreach_get("hide_render", hidden)
    layers = [bpy.context.view_layer.layer_collection]
    for layer in layers:
        layers += layer.children
    shown = [(each.exclude, each.collection.hide_render) for each in layers]
    world, cycles = scene.world and scene.world.session_uid, getattr(scene, "cycles", None)
    paths = [
        getattr(cycles, n, 0) for n in ("max_bounces", "diffuse_bounces", "sample_clamp_indirect")
    ]
    return scene.objects.keys(), hidden.tobytes(), shown, world, scene.frame_current, paths


def _lamp_options(holder: Any) -> object:
    """Those that are not sent as values."""
    own, rays = holder.dagtex, [getattr(holder, f"visible_{ray}") for ray in _RAYS]
    relations = holder.light_linking.receiver_collection, holder.data
    return own.direct_light, own.moves, holder.lightgroup, holder.data.type, rays, str(relations)


class EditWatch:
    def __init__(self, scene: Any) -> None:
        self._will_change_looks = False
        self.start_from_copy(scene)
        self._is_new = False

    def start_from_copy(self, scene: Any) -> None:
        self._outline, self._is_in_doubt = _outline_of(scene), False
        self._lamps = {o.name_full: _lamp_options(o) for o in scene.objects if o.type == "LIGHT"}
        self._parents = {o.name_full: repr(o.parent) for o in scene.objects}
        self._light_names = {each.name_full for each in bpy.data.lights if not each.library}
        self._moved, self._lights = set[str](), set[str]()
        self._changes_looks, self._will_change_looks = self._will_change_looks, False
        self._copy_at: float | None = None
        self._taken: object = None
        self._is_undone = False
        self._is_new = True

    @property
    def has_edits(self) -> bool:
        return self._is_new or self._copy_at is not None

    def after_undo(self) -> None:
        """Blender then reports far more than has changed, and the worker can tell better."""
        self._copy_at, self._is_undone = time.monotonic() + _PAUSE, True

    def after_edit(self, graph: Any) -> None:
        for update in graph.updates:
            block = update.id.original
            if isinstance(block, bpy.types.Scene | bpy.types.Collection):
                self._is_in_doubt = True
            elif isinstance(block, bpy.types.Light) and block.name_full in self._light_names:
                self._lights.add(block.name)
                self._is_new = True
            elif isinstance(block, bpy.types.Object) and self._is_plain(block, update):
                self._moved.add(block.name)
                self._is_new = True
            elif not _is_unseen(block):
                # Blender reports every object's shading when any data is added, even our own.
                is_vague = isinstance(block, bpy.types.Object) and not update.is_updated_geometry
                self._will_change_looks |= not (self._is_undone or is_vague)
                self._copy_at = time.monotonic() + _PAUSE

    def _is_plain(self, holder: Any, update: Any) -> bool:
        """Whether the copy has it by this name, and its transform tells all that has changed."""
        if holder.library or self._parents.get(holder.name_full) != repr(holder.parent):
            return False
        if holder.type == "LIGHT":
            return self._lamps.get(holder.name_full) == _lamp_options(holder)
        return update.is_updated_transform and not update.is_updated_geometry

    def needs_copy(self, is_urgent: bool = False) -> bool:
        if (
            self._is_in_doubt
            and self._copy_at is None
            and self._outline != _outline_of(bpy.context.scene)
        ):
            self._copy_at = time.monotonic()
        self._is_in_doubt = False
        if self._copy_at is None or is_urgent:
            return self._copy_at is not None
        return time.monotonic() >= self._copy_at and not _is_in_a_stroke()

    def take(self, serial: int, copy: int, camera: Camera | None) -> Edits | None:
        """None if there is nothing new, or if the names in it may not be the copy's."""
        if not self._is_new or self._copy_at is not None:
            return None
        self._is_new, objects, lights = False, bpy.data.objects, bpy.data.lights
        moved = [objects.get((name, None)) for name in self._moved]
        changed = [lights.get((name, None)) for name in self._lights]
        transforms = {each.name: _values(each, _TRANSFORM) for each in moved if each}
        lamps = {each.name: _settings_of(each) for each in changed if each}
        if (transforms, lamps) == self._taken:  # as after the click that ends a drag
            return None
        self._taken = transforms, lamps
        return Edits(serial, copy, transforms, lamps, self._changes_looks, camera)


def _is_in_a_stroke() -> bool:
    """A mesh must not be saved while a tool is halfway through changing it."""
    running = (op for each in bpy.context.window_manager.windows for op in each.modal_operators)
    return any(
        each.bl_idname.startswith(("TRANSFORM_", "MESH_", "SCULPT_", "PAINT_")) for each in running
    )


def _is_unseen(block: Any) -> bool:
    """By a lighting bake."""
    kinds = bpy.types.Camera, bpy.types.Screen, bpy.types.WorkSpace, bpy.types.WindowManager
    return isinstance(block, kinds) or getattr(block, "type", "") in ("CAMERA", "SPEAKER")
