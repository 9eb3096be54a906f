"""Blotches on the walls of `level-kit`, and marks on its pillars."""

import bpy
import numpy as np
from scipy.ndimage import median_filter

from dagtex.core.model.srgb import LUMA

STEP, AROUND = 0.025, 0.45
_ROOMS = (0, 0), (18, 12)


def _light(textures, holder, points, normal):
    normals = np.broadcast_to(normal, points.shape).reshape(-1, 3)
    light = textures.sample(holder.name, "light", points.reshape(-1, 3), normals)
    return (light @ LUMA).reshape(points.shape[:2])


def _faces(mesh, depth, across, turns):
    """Grids of points on the upright faces of a piece that look into a room, and their normals."""
    x, z = np.meshgrid(across, np.arange(0.1, 2.9, STEP))
    for holder in bpy.context.scene.objects:
        for turn in turns if holder.data and holder.data.name == mesh else ():
            normal, along = (
                np.array((-turn.imag, turn.real, 0)),
                np.array((1, 1, 0)) * (turn.real, turn.imag, 0),
            )
            points = depth * normal + x[..., None] * (abs(along) if mesh == "wall" else along)
            points[..., 2] = z
            ahead = np.array(holder.matrix_basis) @ (*points[0].mean(axis=0) + 0.3 * normal, 1)
            if (ahead[:2] > _ROOMS[0]).all() and (ahead[:2] < _ROOMS[1]).all():
                yield holder, points, normal


def wall_light(textures):
    faces = _faces("wall", 0.1, np.arange(0.25, 1.76, STEP), (1 + 0j, -1 + 0j))
    return np.array([_light(textures, *face) for face in faces])


def pillar_light(textures):
    """On the strips that the walls leave bare."""
    strips = (np.array((0.125, 0.15, 0.175)) * side for side in (-1, 1))
    turns = 1j ** np.arange(4)
    faces = (face for each in strips for face in _faces("pillar", 0.2, each, turns))
    return np.array([_light(textures, *face) for face in faces])


def differences(light):
    """From the median of the 45 cm around each point of (faces, rows, columns), as shares of it."""
    side = round(AROUND / STEP) | 1
    size = 1, side, side if light.shape[2] > side else 1
    usual = median_filter(light, size, mode="nearest")
    rows, columns = (slice(each // 2, -(each // 2) or None) for each in size[1:])  # whole windows
    return ((light - usual) / (usual + 0.02 * np.median(light)))[:, rows, columns]
