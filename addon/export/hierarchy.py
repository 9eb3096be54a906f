"""Copies of a scene's objects in a temporary scene, with their parents and their animation.

The glTF exporter poses what it writes, so it gets only copies.
"""

import math
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.model.arrays import Array, unit
from ..scratch import NAME, Scratch

_COPIED_KINDS = ("MESH", "EMPTY", "ARMATURE", "CAMERA")
_PLACEMENT = (
    *("location", "rotation_mode", "rotation_euler", "rotation_quaternion", "rotation_axis_angle"),
    *("scale", "delta_location", "delta_rotation_euler", "delta_rotation_quaternion"),
    *("delta_scale", "parent", "parent_type", "parent_bone", "matrix_parent_inverse"),
)
_NOT_THE_USERS = ("_RNA_UI", "cycles", "cycles_visibility", "dagtex", "dagtex_flags")


class Hierarchy:
    def __init__(self, scene: Any, scratch: Scratch) -> None:
        self.scene = scratch.keep(bpy.data.scenes.new(NAME))
        self.scene.frame_current, self.scene.render.fps = scene.frame_current, scene.render.fps
        self.copies: dict[Any, Any] = {}  # by original
        self.blank = scratch.keep(bpy.data.meshes.new(NAME))  # which the exporter leaves out
        self._scratch = scratch

    def copy_of(self, original: Any) -> Any:
        """It instances nothing. Any but a mesh, an empty, an armature or a camera is `blank`."""
        if original in self.copies:
            return self.copies[original]
        if original.type in _COPIED_KINDS:
            copy = self._scratch.keep(original.copy())
            self.scene.collection.objects.link(copy)
        else:
            copy = self._placed_like(original)
        self.copies[original] = copy
        copy.instance_type, copy.hide_viewport, copy.hide_render = "NONE", False, False
        parent, matrix = original.parent, np.array(original.matrix_world)
        if parent and "VERTEX" not in original.parent_type and _can_hold(parent, matrix):
            copy.parent = self.copy_of(parent)
            copy.parent_type, copy.parent_bone = original.parent_type, original.parent_bone
            copy.matrix_parent_inverse = original.matrix_parent_inverse
        elif parent:
            copy.parent, copy.matrix_world = None, original.matrix_world
        for modifier in copy.modifiers:
            if modifier.type == "ARMATURE" and modifier.object:
                modifier.object = self.copy_of(modifier.object)
        return copy

    def instance(self, owner: Any, mesh: Any, matrix: Array) -> Any:
        """A new object at a `matrix` in the world, which goes along with its `owner`."""
        holder = self._scratch.object(mesh, self.scene)
        if _can_hold(owner, matrix):
            holder.parent = self.copy_of(owner)
            matrix = np.linalg.inv(owner.matrix_world) @ matrix
        holder.matrix_basis = Matrix(matrix.tolist())
        return holder

    def _placed_like(self, original: Any) -> Any:
        copy = self._scratch.object(self.blank, self.scene)
        for name in _PLACEMENT:
            setattr(copy, name, getattr(original, name))
        if original.constraints:
            copy.matrix_basis = copy.matrix_parent_inverse.inverted_safe() @ original.matrix_local
        if (played := original.animation_data) and played.action:
            copy.animation_data_create().action = played.action
            if getattr(played, "action_slot", None):
                copy.animation_data.action_slot = played.action_slot
        return copy


def _can_hold(parent: Any, matrix: Array) -> bool:
    """Whether glTF can place a child at `matrix`: it has no shear between a node and its parent."""
    outer = np.array(parent.matrix_world)[:3, :3]
    if not np.isfinite(outer).all() or abs(np.linalg.det(outer)) < 1e-30:
        return False
    axes = unit((np.linalg.inv(outer) @ matrix[:3, :3]).T)
    return bool(np.abs(np.triu(axes @ axes.T, 1)).max() < 1e-4)


def custom_properties(block: Any) -> dict[str, Any]:
    """The user's own, as JSON can hold them."""
    keys = set(block.keys()) - {*_NOT_THE_USERS, *block.bl_rna.properties.keys()}
    return {key: _plain(block[key]) for key in sorted(keys)}


def _plain(value: Any) -> Any:
    if isinstance(value, bpy.types.ID):
        return value.name
    if hasattr(value, "items"):
        return {key: _plain(each) for key, each in value.items()}
    if hasattr(value, "to_list") or isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return None if isinstance(value, float) and not math.isfinite(value) else value
