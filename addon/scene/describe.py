"""Blender's data as plain values, to hash. Too much only misses the cache; too little is wrong."""

from functools import cache
from typing import Any

import bpy
import numpy as np

from ...core.model.digest import Unrepeatable, digest, file_digest
from ..scratch import read_pixels

_UNSEEN = {"animation_data", "grease_pencil", "lineart", "rna_type", "texture_paint_slots"}
_UNKNOWABLE_NODES = ("SCRIPT", "PARTICLE_INFO", "TEX_POINTDENSITY")
_OBJECT_SETTINGS = (
    "color",
    "cycles",
    "is_holdout",
    "is_shadow_catcher",
    "light_linking",
    "pass_index",
)


def describe_image(image: Any) -> object:
    reading = image.source, image.colorspace_settings.name, image.alpha_mode
    if image.source not in ("FILE", "GENERATED"):
        raise Unrepeatable
    if image.is_dirty or image.source == "GENERATED":
        return reading, read_pixels(image)
    if image.packed_file:
        return reading, image.packed_file.data
    if image.has_data:  # the file may have changed since Blender read it
        return reading, read_pixels(image)
    return reading, file_digest(bpy.path.abspath(image.filepath, library=image.library))


def own_properties(struct: Any) -> tuple[str, ...]:
    kind: Any = type(struct)
    return _properties_of(kind)


@cache
def _properties_of(kind: Any) -> tuple[str, ...]:
    """Less those that every data-block or node has: they are names, layout and bookkeeping."""
    bases = (base for base in (bpy.types.ID, bpy.types.Node) if issubclass(kind, base))
    common = {name for base in bases for name in base.bl_rna.properties.keys()}  # noqa: SIM118
    return tuple(sorted({*kind.bl_rna.properties.keys()} - common - _UNSEEN))


class Describer:
    """Describes each data-block once."""

    def __init__(self) -> None:
        self._known: dict[Any, str] = {}

    def __call__(self, value: Any) -> object:
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, bpy.types.ID):
            if value not in self._known:
                self._known[value] = digest(self._block(value))
            return self._known[value]
        if isinstance(value, bpy.types.bpy_struct):
            return self._settings(value)
        if hasattr(value, "to_dict"):
            return [(key, self(item)) for key, item in value.items()]
        if hasattr(value, "to_list"):
            return value.to_list()
        return [self(item) for item in (sorted(value) if isinstance(value, set) else value)]

    def _settings(self, struct: Any) -> object:
        return [self(getattr(struct, name)) for name in own_properties(struct)]

    def _block(self, block: Any) -> object:
        match block:
            case bpy.types.Image():
                return describe_image(block)
            case bpy.types.NodeTree():
                links = [
                    (
                        k.from_node.name,
                        k.from_socket.identifier,
                        k.to_node.name,
                        k.to_socket.identifier,
                        k.is_muted,
                    )
                    for k in block.links
                ]
                return [self._node(node) for node in block.nodes], links
            case bpy.types.Object():
                names = [n for n in own_properties(block) if n.startswith(("visible_", "shadow_"))]
                settings = [self(getattr(block, name)) for name in (*_OBJECT_SETTINGS, *names)]
                custom = {key: value for key, value in block.items() if key != "dagtex"}
                if any(isinstance(value, bpy.types.ID) for value in custom.values()):
                    raise Unrepeatable
                return block.name, np.array(block.matrix_world), settings, self([*custom.items()])
            case bpy.types.Material() | bpy.types.World() | bpy.types.Light():
                names = [n for n in own_properties(block) if "paint" not in n and n != "use_nodes"]
                uses_nodes = bpy.app.version >= (5, 0) or block.use_nodes
                return type(block).__name__, uses_nodes, [self(getattr(block, n)) for n in names]
        raise Unrepeatable

    def _node(self, node: Any) -> object:
        reads_beyond = getattr(node, "attribute_type", "GEOMETRY") != "GEOMETRY"
        if node.type in _UNKNOWABLE_NODES or reads_beyond or getattr(node, "filepath", ""):
            raise Unrepeatable
        return self._node_values(node)

    def _node_values(self, node: Any) -> object:
        values = [self(getattr(s, "default_value", None)) for s in (*node.inputs, *node.outputs)]
        return node.name, node.bl_idname, node.mute, self._settings(node), values
