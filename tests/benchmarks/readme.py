"""Draws the README's picture: a level of pieces, by Cycles and from its bake in Godot."""

from pathlib import Path

import bpy
import numpy as np
from PIL import Image, ImageDraw

import dagtex
from dagtex.addon.scene.importing import new_scene
from dagtex.core.model.srgb import linear_to_srgb
from support import cycles, levels, scenes
from support.godot import installed_godot

SIZE, PATH = (800, 500), Path(__file__).parents[2] / "docs" / "level.jpg"
TINTS = (1, 0.62, 0.3), (0.45, 0.7, 1), (1, 0.85, 0.65), (1, 0.4, 0.3), (0.6, 1, 0.7)


def _furnish(columns, rows):
    """The rooms lose their roofs, and get crates, a table and a spot each."""
    levels.rooms(columns, rows)
    rng, scene = np.random.default_rng(1), bpy.context.scene
    for each in scene.objects:
        each.hide_render |= each.type == "MESH" and each.matrix_world.translation.z > levels.HEIGHT
        if each.type == "LIGHT":
            each.data.color, each.data.energy = TINTS[rng.integers(len(TINTS))], 170
    wood = scenes.plain((0.55, 0.35, 0.18))
    crate = levels.piece("Crate", (-0.35, -0.35, 0), (0.35, 0.35, 0.7), wood)
    top = levels.piece("Top", (-0.8, -0.45, 0.75), (0.8, 0.45, 0.82), wood)
    leg = levels.piece("Leg", (-0.04, -0.04, 0), (0.04, 0.04, 0.75), wood)
    for x, y in levels.ROOM * np.indices((columns, rows)).reshape(2, -1).T:
        for dx, dy in rng.uniform((0.8, 4.4), (5.2, 5.4), (3, 2)):
            crate(x + dx, y + dy, turn=rng.uniform(0, 3))
        top(x + 1.6, y + 3.2)
        for dx, dy in ((0.9, 2.85), (2.3, 2.85), (0.9, 3.55), (2.3, 3.55)):
            leg(x + dx, y + dy)
        place, shape = (x + rng.uniform(1, 5), y + 5.4, 2.9), {"spot_size": 1.3, "spot_blend": 0.3}
        scenes.lamp("SPOT", place, (0, 0.35, -1), energy=220, shadow_soft_size=0.02, **shape)
    scenes.sky(0.03)
    scene.view_settings.view_transform = "Standard"
    scenes.camera((4, -7, 17), (12, 8, 0), lens=34)


def measure():
    scene = new_scene()
    _furnish(6, 5)
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    with installed_godot() as godot:
        dagtex.export(dagtex.bake(preset="light-draft"), "godot", godot.project)
        ours = godot.picture(SIZE)
    theirs = linear_to_srgb(cycles.render(SIZE, 48)[..., :3])
    both = np.hstack((theirs, np.ones((SIZE[1], 6, 3)), ours))[::-1].clip(0, 1)
    picture = Image.fromarray(np.rint(255 * both).astype(np.uint8))
    for x, name in ((10, "Cycles, 48 samples"), (SIZE[0] + 16, "DagTex in Godot")):
        ImageDraw.Draw(picture).text((x, 8), name, font_size=18, stroke_width=2, stroke_fill=0)
    picture.save(PATH, quality=88)
    yield PATH.name, "written"
