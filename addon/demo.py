"""`dagtex demo`: a small courtyard with no UVs at all, baked and pictured."""

import math
from pathlib import Path
from typing import Any

import bpy
from mathutils import Vector

from ..core.model.progress import Listener
from . import api
from .scene.files import save_copy

Color = tuple[float, float, float]
_FILES = ("demo.blend", "demo.dagtex", "shadows.dagtex", "shadows.png", "demo.png")


def _material(name: str, color: Color, pattern: str = "", other: Color = (0, 0, 0)) -> Any:
    material = bpy.data.materials.new(name)
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    base = next(n for n in tree.nodes if n.type == "BSDF_PRINCIPLED").inputs["Base Color"]
    base.default_value = (*color, 1)
    if pattern:
        texture, mix = tree.nodes.new(pattern), tree.nodes.new("ShaderNodeMixRGB")
        position = tree.nodes.new("ShaderNodeTexCoord").outputs["Object"]
        tree.links.new(position, texture.inputs["Vector"])
        texture.inputs["Scale"].default_value = 1.25
        if "Distortion" in texture.inputs:
            texture.inputs["Distortion"].default_value = 9
        mix.inputs[1].default_value, mix.inputs[2].default_value = (*color, 1), (*other, 1)
        tree.links.new(texture.outputs[1], mix.inputs[0])
        tree.links.new(mix.outputs[0], base)
    return material


def _finish(name: str, material: Any, smooth: bool = False) -> Any:
    added = bpy.context.object
    added.name = name
    while added.data.uv_layers:
        added.data.uv_layers.remove(added.data.uv_layers[0])
    added.data.materials.append(material)
    if smooth:
        added.data.shade_smooth()
        added.data.set_sharp_from_angle(angle=0.9)
    return added


def _box(name: str, centre: Color, size: Color, material: Any) -> None:
    bpy.ops.mesh.primitive_cube_add(size=1, location=centre, scale=size)
    _finish(name, material)


def _aim(added: Any, target: Color) -> None:
    added.rotation_euler = (Vector(target) - added.location).to_track_quat("-Z", "Y").to_euler()


def build_scene() -> None:
    """Fill the current scene, which should be empty."""
    add, scene = bpy.ops.mesh, bpy.context.scene
    plaster = _material("Plaster", (0.8, 0.74, 0.64))
    tiles = _material("Tiles", (0.72, 0.66, 0.56), "ShaderNodeTexChecker", (0.4, 0.42, 0.43))
    marble = _material("Marble", (0.02, 0.22, 0.3), "ShaderNodeTexWave", (0.7, 0.85, 0.82))
    _box("Floor", (0, 0, -0.1), (6.38, 4.78, 0.2), tiles)
    _box("Back wall", (0, 2.3, 1.3), (6.4, 0.2, 2.6), plaster)
    _box("Side wall", (-3.1, -0.1, 1.3), (0.2, 4.6, 2.6), _material("Clay", (0.66, 0.17, 0.08)))
    _box("Beam", (0.1, 0.9, 2.3), (6.2, 0.24, 0.2), plaster)
    _box("Plinth", (0.5, -0.7, 0.15), (1.5, 1.3, 0.3), plaster)
    for index in range(7):
        _box(f"Rafter {index}", (-2.4 + 0.85 * index, 1.35, 2.46), (0.14, 1.7, 0.12), plaster)
    add.primitive_cylinder_add(radius=0.14, depth=2.2, location=(-1.4, 0.9, 1.1))
    column = _finish("Column", plaster, smooth=True)
    for x in (0.8, 2.9):
        copy = column.copy()
        copy.location.x = x
        scene.collection.objects.link(copy)
    add.primitive_monkey_add(size=1.3, location=(0.5, -0.7, 0.62), rotation=(-0.62, 0, 0.35))
    monkey = _finish("Monkey", _material("Ochre", (0.85, 0.5, 0.1)))
    monkey.data.shade_smooth()
    monkey.modifiers.new("Smooth", "SUBSURF").levels = 2
    add.primitive_uv_sphere_add(segments=48, ring_count=24, radius=0.6, location=(-1.7, -0.9, 0.6))
    _finish("Globe", marble, smooth=True)
    add.primitive_torus_add(major_radius=0.4, minor_radius=0.15, location=(2.3, -1.2, 0.15))
    _finish("Ring", _material("Green", (0.2, 0.42, 0.16)), smooth=True)

    bpy.ops.object.light_add(type="SUN", location=(5, -2.2, 4.4))
    sun = bpy.context.object
    sun.data.energy, sun.data.color, sun.data.angle = 2.6, (1, 0.92, 0.8), math.radians(2)
    _aim(sun, (0, 0, 0))
    scene.world = bpy.data.worlds.new("Sky")
    if scene.world.node_tree is None:
        scene.world.use_nodes = True
    sky = next(node for node in scene.world.node_tree.nodes if node.type == "BACKGROUND")
    sky.inputs[0].default_value = (0.3, 0.38, 0.52, 1)
    bpy.ops.object.camera_add(location=(5.6, -11.6, 5.2))
    scene.camera = bpy.context.object
    _aim(scene.camera, (0.2, 0, 0.6))
    scene.view_settings.view_transform = "Standard"


def run_demo(folder: Path, progress: Listener) -> list[Path]:
    """The files that it wrote, the picture last."""
    build_scene()
    files = [folder / name for name in _FILES]
    scene, textures_file, shadows_file, shadows_picture, picture = files
    save_copy(scene)
    textures = api.bake(
        maps="base_color,light", voxels=300_000, samples=16, error=3, progress=progress
    )
    textures.save(textures_file)
    shadows = api.bake_shadows(resolution=8192, progress=progress)
    shadows.save(shadows_file)
    api.preview(shadows, shadows_picture)
    api.preview(textures, picture)
    return files
