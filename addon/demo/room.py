"""The demo's room: sun through a window, a lamp to switch, metal, glass and a moving ball."""

import math
from itertools import product
from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from ..scratch import read, write
from .materials import bricks, planks, principled

Triple = tuple[float, float, float]
_TILE = 1.8  # metres, after which a texture repeats


def _finish(name: str, material: Any, smooth: bool = False) -> Any:
    added = bpy.context.object
    added.name = name
    added.data.materials.append(material)
    if smooth:
        added.data.shade_smooth()
        added.data.set_sharp_from_angle(angle=0.9)
    return added


def _box(name: str, low: Triple, high: Triple, material: Any, bevel: float = 0) -> Any:
    """Its UVs tile and overlap, as a level's do. They would be of no use to a lightmap."""
    size = np.subtract(high, low)
    bpy.ops.mesh.primitive_cube_add(size=1, location=low + size / 2, scale=size)
    box = _finish(name, material)
    corners = read(box.data.vertices, "co", 3)[
        read(box.data.loops, "vertex_index", 1, "i4").ravel()
    ]
    write(box.data.uv_layers[0].uv, "vector", np.delete(corners, size.argmin(), axis=1) / _TILE)
    if bevel:
        rounding = box.modifiers.new("Bevel", "BEVEL")
        rounding.width, rounding.segments, rounding.harden_normals = bevel, 4, True
        box.data.shade_smooth()
    return box


def _ball(name: str, centre: Triple, radius: float, material: Any) -> Any:
    bpy.ops.mesh.primitive_uv_sphere_add(segments=48, ring_count=24, radius=radius, location=centre)
    return _finish(name, material, smooth=True)


def _aim(added: Any, target: Triple) -> None:
    added.rotation_euler = (Vector(target) - added.location).to_track_quat("-Z", "Y").to_euler()


def _glass(name: str, low: Triple, high: Triple, tint: Triple) -> None:
    """Light passes it as if it were not there, which spares Cycles the caustics."""
    pane = _box(name, low, high, principled(name, tint, 0, Transmission_Weight=1))
    pane.visible_shadow = pane.visible_diffuse = False


def _shell() -> None:
    plaster = principled("Plaster", (0.8, 0.78, 0.73), 0.9)
    _box("Floor", (-2.7, -3.2, -0.2), (2.7, 2.2, 0), planks())
    _box("Ceiling", (-2.7, -3.2, 2.7), (2.7, 2.2, 2.9), plaster)
    _box("Brick wall", (-2.5, 2, 0), (2.5, 2.2, 2.7), bricks())
    _box("Wall", (-2.5, -3.2, 0), (2.5, -3, 2.7), plaster)
    _box("Wall", (2.5, -3.2, 0), (2.7, 2.2, 2.7), plaster)
    for (start, end), (bottom, top) in (
        ((-3.2, -1.4), (0, 2.7)),
        ((1.3, 2.2), (0, 2.7)),
        ((-1.4, 1.3), (0, 0.6)),
        ((-1.4, 1.3), (2.4, 2.7)),
    ):
        _box("Window wall", (-2.7, start, bottom), (-2.5, end, top), plaster)
    iron = principled("Iron", (0.03, 0.03, 0.035), 0.5)
    for y in np.linspace(-1.4, 1.3, 5):
        _box("Mullion", (-2.63, y - 0.025, 0.6), (-2.57, y + 0.025, 2.4), iron)
    for z in np.linspace(0.6, 2.4, 4):
        _box("Transom", (-2.62, -1.4, z - 0.02), (-2.58, 1.3, z + 0.02), iron)
    _glass("Pane", (-2.603, -1.4, 0.6), (-2.597, 1.3, 2.4), (1, 1, 1))


def _furniture() -> None:
    cloth = principled("Cloth", (0.04, 0.2, 0.26), 0.9)
    _box("Seat", (-0.7, 1.05, 0.08), (1.3, 1.8, 0.45), cloth, 0.07)
    _box("Backrest", (-0.7, 1.7, 0.08), (1.3, 1.97, 0.9), cloth, 0.07)
    for x in (-0.9, 1.28):
        _box("Armrest", (x, 1.02, 0), (x + 0.22, 1.97, 0.65), cloth, 0.07)
    steel = principled("Steel", (0.85, 0.85, 0.87), 0.05, Metallic=1)
    for x, y in product((-0.35, 0.75), (-0.3, 0.35)):
        _box("Leg", (x, y, 0), (x + 0.04, y + 0.04, 0.4), steel)
    _glass("Table top", (-0.42, -0.37, 0.4), (0.86, 0.46, 0.415), (0.6, 0.85, 0.78))
    _ball("Globe", (-1.6, 1.1, 0.34), 0.34, steel)
    bpy.ops.mesh.primitive_monkey_add(size=0.4, location=(0.2, 0.05, 0.52), rotation=(-0.62, 0, 0))
    monkey = _finish("Monkey", principled("Brass", (0.95, 0.68, 0.28), 0.25, Metallic=1))
    monkey.data.shade_smooth()
    monkey.modifiers.new("Smooth", "SUBSURF").levels = 2


def _lamp() -> None:
    brass, (x, y) = bpy.data.materials["Brass"], (2.0, 1.5)
    for radius, bottom, top in ((0.18, 0, 0.03), (0.015, 0.03, 1.42)):
        centre = x, y, (bottom + top) / 2
        bpy.ops.mesh.primitive_cylinder_add(radius=radius, depth=top - bottom, location=centre)
        _finish("Stand", brass, smooth=True)
    bpy.ops.mesh.primitive_cone_add(
        radius1=0.27, radius2=0.17, depth=0.34, end_fill_type="NOTHING", location=(x, y, 1.6)
    )
    glow = {"Emission_Color": (1, 0.62, 0.3, 1), "Emission_Strength": 1.2}
    shade = _finish("Shade", principled("Linen", (0.3, 0.27, 0.2), 1, **glow), smooth=True)
    bpy.ops.object.light_add(type="POINT", location=(x, y, 1.6))
    bulb = bpy.context.object
    bulb.name, bulb.data.energy, bulb.data.color = "Bulb", 55, (1, 0.72, 0.42)
    bulb.data.shadow_soft_size = 0.03
    bulb.lightgroup = shade.lightgroup = bpy.context.view_layer.lightgroups.add(name="Lamp").name


def _drone() -> None:
    """It is animated, so a lighting bake leaves it out."""
    drone = _ball("Drone", (0, 0, 0), 0.16, principled("Enamel", (0.85, 0.85, 0.85), 0.35))
    for frame, angle in zip(range(0, 241, 20), np.linspace(0, 2 * math.pi, 13), strict=True):
        drone.location = -1.6 * math.cos(angle), 0.9 * math.sin(angle), 1.1
        drone.keyframe_insert("location", frame=frame)


def _daylight() -> None:
    bpy.ops.object.light_add(type="SUN", location=(-6, -1.2, 4.3))
    sun, world = bpy.context.object, bpy.data.worlds.new("Sky")
    sun.name, sun.data.energy, sun.data.color, sun.data.angle = "Sun", 11, (1, 0.9, 0.76), 0.008
    _aim(sun, (0, 0, 0))
    if world.node_tree is None:
        world.use_nodes = True
    background = next(node for node in world.node_tree.nodes if node.type == "BACKGROUND")
    background.inputs[0].default_value = (0.75, 1.05, 1.7, 1)
    bpy.context.scene.world = world


def build_scene() -> None:
    """Fill the current scene, which should be empty."""
    scene = bpy.context.scene
    for add in (_shell, _furniture, _lamp, _drone, _daylight):
        add()
    bpy.ops.object.camera_add(location=(1.1, -2.75, 1.35))
    scene.camera = bpy.context.object
    scene.camera.data.lens = 22
    _aim(scene.camera, (-0.15, 1.2, 1.0))
    bpy.ops.object.empty_add(type="ARROWS", location=(-1.2, -0.9, 0), rotation=(0, 0, -0.3))
    bpy.context.object.name = "PlayerStart"
    scene.render.engine, scene.render.resolution_x, scene.render.resolution_y = "CYCLES", 1280, 720
    scene.view_settings.view_transform, scene.frame_end = "Standard", 240
    scene.frame_set(1)
