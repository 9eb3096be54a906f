"""A small level for games, and where its points are in a picture from its camera."""

import bpy
import numpy as np

from support import arrays, engines, scenes

SIZE = (320, 240)
# On the floor. A figure that stands at STAND shades SHADED.
STAND, SHADED, SUNNY, UNDER_WALL = (1, 0, 0), (1.7, 0, 0), (1, -1.6, 0), (-1.4, 0, 0)


def build():
    """The sun comes from -X, at 45°, over a wall."""
    scene = bpy.context.scene
    scene.view_settings.view_transform = "Standard"
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    stone = scenes.plain((0.6, 0.55, 0.5))
    scenes.mesh_object("Floor", scenes.square(4), stone)
    scenes.mesh_object("Wall", arrays.box() * (0.1, 3, 0.8), stone, location=(-2.3, 0, 0.8))
    scenes.sky(0.25)
    scenes.lamp("SUN", direction=(1, 0, -1), energy=2.5, angle=0.01)
    scenes.camera((0, -3, 9), (0, 0, 0))


def bake(**options):
    return scenes.bake_lighting(samples=16, probes=True, **options)


def color_at(picture, point):
    camera = engines.camera_for(SIZE)
    x, y, _, w = camera.projection @ np.linalg.inv(camera.to_world) @ (*point, 1)
    column, row = ((np.array((x, y)) / w + 1) / 2 * SIZE).astype(int)
    return picture[row - 1 : row + 2, column - 1 : column + 2, :3].mean(axis=(0, 1))


def psnr(first, second):
    return -10 * np.log10(np.square(first - second)[..., :3].mean() + 1e-12)
