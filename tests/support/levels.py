"""Levels of any size, from pieces that share their meshes."""

from itertools import count

import bpy
import numpy as np
from mathutils import Matrix

from support import arrays, scenes

ROOM, PIECE, HEIGHT = 6, 2, 3


def piece(name, low, high, material=None):
    """Gives a function that places a copy of a box, and returns it."""
    corners = arrays.box(0.5, (0.5,) * 3) * np.subtract(high, low) + low
    first = scenes.mesh_object(name, corners, material)
    first.hide_render, numbers = True, count()

    def place(x, y, z=0, turn=0.0):
        # Not by `scenes.link`, which evaluates the whole scene each time.
        copy = bpy.data.objects.new(f"{name} {next(numbers)}", first.data)
        copy.matrix_world = Matrix.Translation((x, y, z)) @ Matrix.Rotation(turn, 4, "Z")
        bpy.context.scene.collection.objects.link(copy)
        return copy

    return place


def rooms(columns, rows):
    """Closed rooms under a sky, each with a bulb and a pillar. Returns the floor's tiles by
    place.
    """
    grey = scenes.plain((0.5, 0.5, 0.5))
    slab = piece("Slab", (0, 0, -0.1), (PIECE, PIECE, 0), grey)
    wall = piece("Wall", (0, -0.1, 0), (PIECE, 0.1, HEIGHT), grey)
    pillar = piece("Pillar", (-0.2, -0.2, 0), (0.2, 0.2, HEIGHT), grey)
    xs, ys = (range(0, ROOM * each + 1, PIECE) for each in (columns, rows))
    tiles, bulbs = {}, []
    for x, y in ((x, y) for x in xs for y in ys):
        if x < xs[-1] and y < ys[-1]:
            tiles[x, y] = slab(x, y)
            slab(x, y, HEIGHT + 0.1)
        if x < xs[-1] and y % ROOM == 0:
            wall(x, y)
        if y < ys[-1] and x % ROOM == 0:
            wall(x, y, turn=np.pi / 2)
        if x % ROOM == y % ROOM == PIECE:
            pillar(x + 2, y + 1)
            bulbs.append((x + 0.5, y + 1, 2.5))
    for place in bulbs:
        bulb = bpy.data.objects.new("Point", bpy.data.lights.new("Point", "POINT"))
        bulb.location, bulb.data.energy, bulb.data.shadow_soft_size = place, 60, 0.03
        bpy.context.scene.collection.objects.link(bulb)
    scenes.sky(0.5)
    bpy.context.view_layer.update()
    return tiles


def on_floor(textures, tiles, points):
    """The mean of the light's channels at world points (N, 2), each on its own tile."""
    corners, light = points // PIECE * PIECE, np.empty(len(points))
    for corner in np.unique(corners, axis=0):
        own = (corners == corner).all(axis=1)
        local = np.pad(points[own] - corner, ((0, 0), (0, 1)))
        name = tiles[tuple(corner)].name
        light[own] = textures.sample(name, "light", local, 0 * local + (0, 0, 1)).mean(axis=1)
    return light
