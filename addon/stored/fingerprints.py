"""Quick hashes of what a bake was made from, to tell the artist what has changed since.

They read the original data and no pixels, so they are cheap enough for the window. They only
inform: the cache of finished chunks has exact hashes of its own.
"""

from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from ...core.model.digest import Unrepeatable, digest
from ..scene.describe import Describer, own_properties
from ..scene.motion import moves
from ..scratch import read

WORLD = "The world"
NOT_BAKED = ("CAMERA", "SPEAKER", "LIGHT_PROBE", "LIGHT", "ARMATURE", "LATTICE", "VOLUME")
_INTERFACE = (
    "is_active",
    "show_expanded",
    "show_in_editmode",
    "show_on_cage",
    "show_viewport",
    "levels",
    "use_pin_to_last",
    "preview_render_type",
    "use_preview_world",
)


def is_bakeable(holder: Any) -> bool:
    return holder.type not in NOT_BAKED and (holder.type != "EMPTY" or holder.is_instancer)


def baked_name(holder: Any) -> str:
    """The name that the last bake knows an object by, though it was renamed since."""
    old = holder.dagtex.baked_as
    return old if old and old not in bpy.context.scene.objects else holder.name_full


class Fingerprinter(Describer):
    """Remembers each data-block's hash until it is told to `forget` it."""

    def __init__(self) -> None:
        super().__init__()
        self._meshes: dict[int, str] = {}

    def forget(self, block: Any) -> None:
        self._meshes.pop(block.session_uid, None)
        self._known.clear()

    def of_scene(self, scene: Any) -> Iterator[tuple[Any, list[str]]]:
        """Each object that renders, or None for the world, with hashes of its shape and look.

        Only the shape's hash is the same in every version of Blender.
        """
        for holder in scene.objects:
            if holder.hide_render or not (is_bakeable(holder) or holder.type == "LIGHT"):
                continue
            if scene.dagtex.lighting and moves(holder):  # it may be anywhere
                yield holder, ["moves", "moves"]
            else:
                yield holder, [digest(self._shape(holder))[:12], digest(self._look(holder))[:12]]
        yield None, ["", digest(self(scene.world))[:12]]

    def _shape(self, holder: Any) -> object:
        matrix = np.round(np.array(holder.matrix_world), 5) + 0.0
        if holder.type == "MESH":
            mesh = holder.data
            if mesh.session_uid not in self._meshes:
                corners = read(mesh.loops, "vertex_index", 1, np.int32)
                self._meshes[mesh.session_uid] = digest(read(mesh.vertices, "co", 3), corners)
            return matrix, self._meshes[mesh.session_uid]
        if holder.instance_type == "COLLECTION" and holder.instance_collection:
            return matrix, [self._shape(each) for each in holder.instance_collection.all_objects]
        splines = getattr(holder.data, "splines", ())
        points = [(read(s.bezier_points, "co", 3), read(s.points, "co", 4)) for s in splines]
        return matrix, points, getattr(holder.data, "body", "")

    def _look(self, holder: Any) -> object:
        own = holder.dagtex
        flags = [getattr(holder, f"visible_{ray}") for ray in ("diffuse", "glossy", "shadow")]
        return (
            self([slot.material for slot in holder.material_slots]),
            self(holder.data) if holder.type == "LIGHT" else None,
            self(holder.modifiers),
            (flags, own.density, own.sides, own.split, own.group, own.direct_light),
        )

    def _settings(self, struct: Any) -> object:
        properties = struct.bl_rna.properties
        return [
            self(getattr(struct, name))
            for name in own_properties(struct)
            if name not in _INTERFACE
            and properties[name].type != "COLLECTION"
            and not properties[name].is_readonly
        ]

    def _block(self, block: Any) -> object:
        if isinstance(block, bpy.types.Image):
            return block.name, block.colorspace_settings.name
        if isinstance(block, bpy.types.Object):
            return np.round(np.array(block.matrix_world), 5) + 0.0
        try:
            return super()._block(block)
        except Unrepeatable:
            return type(block).__name__

    def _node(self, node: Any) -> object:
        ramp = getattr(node, "color_ramp", None)
        stops = [(each.position, *each.color) for each in ramp.elements] if ramp else None
        return self._node_values(node), stops
