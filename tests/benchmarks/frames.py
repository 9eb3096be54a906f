"""Whole frames of each room in three.js and Godot, beside the same room with a UV lightmap.

The peer has the engine's own materials, and its own shadow map for the sun where there is one.
Each timed picture is compared with Cycles, since a broken shader draws fast.
"""

import tempfile
from pathlib import Path

import bpy
from mathutils import Vector

from benchmarks.rooms import ROOMS, open_baked, picture_error
from support import engines
from support.godot import installed_godot

SIZE, FRAMES = (1152, 648), 7
# The lightmap has the sun's light already, so the engine's is all but black.
THREE_SUN = """const sun = new THREE.DirectionalLight(0xffffff, 1e-3);
    sun.position.set({}, {}, {}).multiplyScalar(30);
    scene.add(sun);
    renderer.shadowMap.enabled = true;
    scene.traverse((each) => {{ each.castShadow = each.receiveShadow = true; }});
    Object.assign(sun.shadow.camera, {{ left: -20, right: 20, bottom: -20, top: 20 }});
    sun.shadow.mapSize.set(2048, 2048);"""
GODOT_SUN = """var sun := DirectionalLight3D.new()
main.add_child(sun)
sun.light_energy = 0.001
sun.shadow_enabled = true
sun.look_at(-Vector3({}, {}, {}))"""


def _sun(script):
    suns = [e for e in bpy.context.scene.objects if e.type == "LIGHT" and e.data.type == "SUN"]
    x, y, z = suns[0].matrix_world.to_3x3() @ Vector((0, 0, 1)) if suns else (0, 0, 0)
    return script.format(x, z, -y) if suns else ""


def _three(textures, prepare="", **options):
    with tempfile.TemporaryDirectory() as folder:
        engines.export(textures, "three", folder, **options)
        return engines.three_picture(Path(folder), SIZE, "combined", prepare, FRAMES)


def _godot(textures, prepare="", **options):
    with installed_godot() as godot:
        engines.export(textures, "godot", godot.project, **options)
        return godot.picture(SIZE, prepare=prepare or "pass", frames=FRAMES), godot.seconds


def measure(rooms=ROOMS):
    for room in rooms:
        textures = open_baked(room)
        for name, draw, sun in (("three.js", _three, THREE_SUN), ("Godot", _godot, GODOT_SUN)):
            ours, seconds = draw(textures)
            peer, usual = draw(textures, _sun(sun), lightmap_uv=True)
            errors = f"{picture_error(ours, room):.3f}, the peer {picture_error(peer, room):.3f}"
            yield (
                f"{room}, {name}",
                f"{seconds / usual:.1f}× of {1000 * usual:.0f} ms; errors {errors}",
            )
