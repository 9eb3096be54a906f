"""Whole frames of each room in three.js and Godot, beside the same room with a UV lightmap.

The peer has the engine's own materials, and its own shadow map for the sun where there is one.
Each timed picture is compared with Cycles, since a broken shader draws fast.
"""

import tempfile
from functools import partial
from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector

from benchmarks.rooms import ROOMS, open_baked, picture_error
from support import engines
from support.godot import installed_godot

SIZE, FRAMES, ROUNDS = (1152, 648), 11, 3
# The lightmap has the sun's light already, so the engine's is all but black.
THREE_SUN = """const sun = new THREE.DirectionalLight(0xffffff, 1e-3);
    sun.position.set({}, {}, {}).multiplyScalar(30);
    scene.add(sun);
    renderer.shadowMap.enabled = true;
    scene.traverse((each) => {{ each.castShadow = each.receiveShadow = true; }});
    Object.assign(sun.shadow.camera, {{ left: -20, right: 20, bottom: -20, top: 20 }});
    sun.shadow.mapSize.set(2048, 2048);"""
GODOT_SUN = """for own in main.find_children("*", "DirectionalLight3D", true, false): own.hide()
var sun := DirectionalLight3D.new()
main.add_child(sun)
sun.light_energy = 0.001
sun.shadow_enabled = true
sun.look_at(-Vector3({}, {}, {}))"""


def _sun(script):
    suns = [e for e in bpy.context.scene.objects if e.type == "LIGHT" and e.data.type == "SUN"]
    x, y, z = suns[0].matrix_world.to_3x3() @ Vector((0, 0, 1)) if suns else (0, 0, 0)
    return script.format(x, z, -y) if suns else ""


def _race(ours, peer):
    """The last picture of each, and its best time. They take turns, as a machine's pace drifts."""
    rounds = [(ours(), peer()) for _ in range(ROUNDS)]
    return [(own[-1][0], min(seconds for _, seconds in own)) for own in zip(*rounds, strict=True)]


def _three(folder, prepare=""):
    return engines.three_picture(folder, SIZE, "lit", prepare, FRAMES)


def _godot(godot, prepare=""):
    return godot.picture(SIZE, prepare=prepare or "pass", frames=FRAMES), godot.seconds


def race_in_godot(textures):
    with installed_godot() as first, installed_godot() as second:
        engines.export(textures, "godot", first.project)
        engines.export(textures, "godot", second.project, lightmap_uv=True)
        return _race(partial(_godot, first), partial(_godot, second, _sun(GODOT_SUN)))


def measure(rooms=ROOMS):
    for room in rooms:
        textures, results = open_baked(room), {}
        with tempfile.TemporaryDirectory() as root:
            fast, compact, usual = (Path(root, name) for name in ("fast", "compact", "usual"))
            engines.export(textures, "three", fast)
            engines.export(textures, "three", compact, layout="compact")
            engines.export(textures, "three", usual, lightmap_uv=True)
            results["three.js"] = _race(
                partial(_three, fast), partial(_three, usual, _sun(THREE_SUN))
            )
            error = results["three.js"][0][0] - engines.three_picture(compact, SIZE, "lit")
        yield (
            f"{room}, against compact",
            f"{-10 * np.log10(np.square(error[..., :3]).mean()):.1f} dB",
        )
        results["Godot"] = race_in_godot(textures)
        for name, ((ours, seconds), (peer, usual)) in results.items():
            errors = f"{picture_error(ours, room):.3f}, the peer {picture_error(peer, room):.3f}"
            yield (
                f"{room}, {name}",
                f"{seconds / usual:.1f}× of {1000 * usual:.0f} ms; errors {errors}",
            )
