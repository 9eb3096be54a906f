"""The arrays of an evaluated mesh."""

from functools import cached_property
from typing import Any

import numpy as np

from ...core.model.arrays import Array
from ...core.model.digest import digest
from ...core.model.errors import DagTexError
from ...core.model.scene import Surface
from ..scratch import read, write

_FARTHEST = 1e15
# For each attribute type: the property that holds it, its width and its dtype.
ATTRIBUTE_TYPES: dict[str, tuple[str, int, Any]] = {
    "FLOAT": ("value", 1, np.float32),
    "INT": ("value", 1, np.int32),
    "BOOLEAN": ("value", 1, bool),
    "FLOAT2": ("vector", 2, np.float32),
    "FLOAT_VECTOR": ("vector", 3, np.float32),
    "FLOAT_COLOR": ("color", 4, np.float32),
    "BYTE_COLOR": ("color", 4, np.float32),
}


class MeshData:
    """Reads a temporary mesh's layers when they are first wanted, for each triangle's corners."""

    def __init__(self, mesh: Any, undeformed: Array | None) -> None:
        self.mesh = mesh
        self.undeformed = undeformed  # the vertices that Generated coordinates come from
        self._layers: dict[str, Array] = {}

    @cached_property
    def loops(self) -> Array:
        return read(self.mesh.loop_triangles, "loops", 3, np.int32)

    @cached_property
    def faces(self) -> Array:
        return read(self.mesh.loop_triangle_polygons, "value", 1, np.int32)

    @cached_property
    def geometry(self) -> Surface:
        mesh = self.mesh
        indices = mesh.attributes.get("material_index")
        per_face = read(indices.data, "value", 1, np.int32) if indices else None
        return Surface(
            self.vertices(),
            read(mesh.attributes[".corner_vert"].data, "value", 1, np.int32)[self.loops],
            self.corner_normals().take(self.loops, axis=0),
            np.zeros(len(self.loops), np.int32) if per_face is None else per_face[self.faces],
        )

    @cached_property
    def fingerprint(self) -> str:
        """Of all that a material can read from it."""
        mesh = self.mesh
        layers = {
            a.name: (a.domain, read(a.data, *ATTRIBUTE_TYPES[a.data_type]))
            for a in sorted(mesh.attributes, key=lambda attribute: attribute.name)
            if a.data_type in ATTRIBUTE_TYPES and not a.name.startswith(".")
        }
        space = *mesh.texspace_location, *mesh.texspace_size, self.undeformed
        return digest(
            self.geometry, self.loops, layers, space, self.default_uvs, self.default_colors
        )

    def vertices(self) -> Array:
        """Blender stores an infinite one as the largest float, which is as useless as a NaN."""
        vertices = read(self.mesh.attributes["position"].data, "vector", 3)
        vertices[np.abs(vertices) > _FARTHEST] = np.nan
        return vertices

    def corner_normals(self) -> Array:
        return np.nan_to_num(read(self.mesh.corner_normals, "vector", 3), copy=False)

    @property
    def default_uvs(self) -> str:
        return next((layer.name for layer in self.mesh.uv_layers if layer.active_render), "")

    @property
    def default_colors(self) -> str:
        colors = self.mesh.color_attributes
        return colors.default_color_name or (colors[0].name if colors else "")

    def layer(self, name: str) -> Array | None:
        """An attribute as float32 (T, 3, width), or None if the mesh lacks it."""
        attribute = self.mesh.attributes.get(name)
        if (
            not attribute
            or attribute.data_type not in ATTRIBUTE_TYPES
            or attribute.domain == "EDGE"
        ):
            return None
        if name not in self._layers:
            values = read(attribute.data, *ATTRIBUTE_TYPES[attribute.data_type])
            if attribute.domain == "FACE":
                indices = self.faces.repeat(3).reshape(-1, 3)
            else:
                indices = self.geometry.triangles if attribute.domain == "POINT" else self.loops
            values = values.astype(np.float32, copy=False).reshape(len(values), -1)
            self._layers[name] = values.take(indices, axis=0)
        return self._layers[name]

    def tangents(self, uv_name: str) -> Array | None:
        """Tangents with the bitangent's sign, (T, 3, 4); None where Blender cannot give them."""
        try:
            self.mesh.calc_tangents(uvmap=uv_name)
        except RuntimeError:
            return None
        loops = self.mesh.loops
        tangents = np.column_stack((read(loops, "tangent", 3), read(loops, "bitangent_sign")))
        self.mesh.free_tangents()
        return tangents.take(self.loops, axis=0)


def require_editable_mesh(holder: Any) -> None:
    if holder.type != "MESH" or holder.data.library or holder.mode == "EDIT":
        raise DagTexError(f"{holder.name!r} must be a local mesh, and not in Edit Mode")


def add_color_attribute(holder: Any, name: str, colors: Array) -> str:
    """Give a mesh object RGBA (corners, 4). Returns the name that Blender gave the attribute."""
    require_editable_mesh(holder)
    if len(colors) != len(holder.data.loops):
        raise DagTexError(f"{holder.name!r} was edited meanwhile; write the colours again")
    attribute = holder.data.color_attributes.new(name, "FLOAT_COLOR", "CORNER")
    write(attribute.data, "color", colors)
    return attribute.name
