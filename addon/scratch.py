"""Temporary data-blocks. A job edits nothing of the user's, and removes these however it ends."""

from typing import Any, Self

import bpy
import numpy as np

from ..core.model.arrays import Array

NAME = ".dagtex"


class Scratch:
    def __init__(self) -> None:
        self._blocks: list[Any] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        bpy.data.batch_remove(self._blocks)
        self._blocks = []

    def keep(self, block: Any) -> Any:
        block.use_fake_user = False
        self._blocks.append(block)
        return block

    def object(self, mesh: Any, scene: Any) -> Any:
        holder = self.keep(bpy.data.objects.new(NAME, mesh))
        scene.collection.objects.link(holder)
        return holder

    def mesh(self, vertices: Array, triangles: Array) -> Any:
        mesh = self.keep(bpy.data.meshes.new(NAME))
        mesh.vertices.add(len(vertices))
        write(mesh.attributes["position"].data, "vector", vertices)
        if len(triangles):
            mesh.loops.add(triangles.size)
            write(mesh.attributes[".corner_vert"].data, "value", triangles, np.int32)
            mesh.polygons.add(len(triangles))
            write(mesh.polygons, "loop_start", np.arange(0, triangles.size, 3), np.int32)
        return mesh

    def material(self) -> Any:
        """A material with an empty node tree."""
        material = self.keep(bpy.data.materials.new(NAME))
        if material.node_tree is None:
            material.use_nodes = True
        material.node_tree.nodes.clear()
        return material

    def principled(self) -> tuple[Any, Any]:
        """A material, and its one BSDF."""
        tree = (material := self.material()).node_tree
        bsdf, output = (
            tree.nodes.new(f"ShaderNode{e}") for e in ("BsdfPrincipled", "OutputMaterial")
        )
        output.location.x = 320
        tree.links.new(bsdf.outputs[0], output.inputs[0])
        return material, bsdf


def read(collection: Any, name: str, width: int = 1, dtype: Any = np.float32) -> Array:
    """One property of all items of a collection, as (items, width) or (items,)."""
    values = np.empty(len(collection) * width, dtype)
    collection.foreach_get(name, values)
    return values.reshape(-1, width) if width > 1 else values


def write(collection: Any, name: str, values: Array, dtype: Any = np.float32) -> None:
    collection.foreach_set(name, np.ascontiguousarray(values, dtype).reshape(-1))


def read_pixels(image: Any) -> Array:
    """RGBA (height, width, 4), bottom row first."""
    width, height = image.size
    pixels = np.empty((height, width, image.channels), np.float32)
    image.pixels.foreach_get(pixels.reshape(-1))
    if image.channels == 4:
        return pixels
    rgba = np.ones((height, width, 4), np.float32)
    rgba[..., :3] = pixels[..., :3]
    return rgba
