"""Scenes that are plain arrays, for the tests that need no Blender."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from dagtex.core.bake.shadows import bake_shadows
from dagtex.core.bake.textures import bake_textures
from dagtex.core.model.arrays import area_vectors, unit
from dagtex.core.model.camera import look_along
from dagtex.core.model.lamp import Lamp
from dagtex.core.model.material import Attribute, Constant, Function
from dagtex.core.model.scene import Instance, Scene, Surface
from dagtex.core.model.settings import BakeSettings, ObjectOptions, ShadowSettings


@dataclass(frozen=True, eq=False)
class Painted:
    """A material that is a function of position and normal."""

    corners: np.ndarray
    normals: np.ndarray
    paint: object

    def source(self, map_name, voxel_size):
        if map_name == "transmittance":
            alpha = self.source("alpha", voxel_size)
            return Constant((0.0,)) if self.paint is opaque else Function(lambda a: 1 - a, (alpha,))
        if self.paint is opaque:
            return Constant((1.0,))
        if map_name == "normal":
            return Attribute(self.normals)
        color = Function(self.paint, (Attribute(self.corners), Attribute(self.normals)))
        return Function(lambda a: a[:, :1], (color,)) if map_name == "alpha" else color


def gradient(points, normals):
    return 0.5 + 0.4 * np.sin(points * (1.3, 1.7, 2.1))


def surface(corners, paint=gradient, normals=None):
    corners = np.asarray(corners, np.float32)
    if normals is None:
        normals = unit(area_vectors(corners))[:, None].repeat(3, axis=1)
    normals = np.asarray(normals, np.float32)
    count = len(corners)
    return Surface(
        corners.reshape(-1, 3),
        np.arange(3 * count, dtype=np.int32).reshape(-1, 3),
        normals,
        np.zeros(count, np.int32),
        (Painted(corners, normals, paint),),
    )


def instance(name, mesh, matrix=None, **options):
    matrix = np.eye(4) if matrix is None else matrix
    return Instance(name, mesh, matrix, mesh, ObjectOptions(**options))


def bake(*instances, **options):
    return bake_textures(Scene(instances), BakeSettings(**options))


def quads(corners):
    corners = np.asarray(corners, float).reshape(-1, 4, 3)
    return corners[:, (0, 1, 2, 0, 2, 3)].reshape(-1, 3, 3)


def box(half=1.0, centre=(0, 0, 0)):
    faces = []
    for axis, sign in product(range(3), (1, -1)):
        face = np.array([(1, -1, -1), (1, 1, -1), (1, 1, 1), (1, -1, 1)])[::sign] * (sign, 1, 1)
        faces.append(np.roll(face, axis, axis=1))
    return quads(faces) * half + centre


def ball(subdivisions=3):
    corners = box()
    for _ in range(subdivisions):
        a, b, c = corners.transpose(1, 0, 2)
        ab, bc, ca = (a + b) / 2, (b + c) / 2, (c + a) / 2
        parts = [(a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca)]
        corners = np.concatenate([np.stack(part, axis=1) for part in parts])
    return unit(corners)


def points_on(corners, count, normals=None, seed=0):
    """Random points by area, and the normals there."""
    rng = np.random.default_rng(seed)
    oriented = area_vectors(np.asarray(corners, float))
    areas = np.linalg.norm(oriented, axis=1)
    picked = rng.choice(len(corners), count, p=areas / areas.sum())
    weights = rng.dirichlet((1, 1, 1), count)[:, :, None]
    facing = oriented[picked] if normals is None else (normals[picked] * weights).sum(axis=1)
    return (corners[picked] * weights).sum(axis=1), unit(facing)


def lamp(kind, position=(0, 0, 5), direction=(0.4, 0.3, -0.866), **options):
    return Lamp(kind, kind, look_along(np.array(direction, float), np.array(position)), **options)


def shadows_of(meshes, *lamps, **options):
    scene = Scene(tuple(instance(str(i), surface(m, opaque)) for i, m in enumerate(meshes)))
    return bake_shadows([(scene, lamps)], ShadowSettings(**options))


def opaque(points, normals):
    return np.ones((1, 3))


def yard():
    """A floor with a ball, crossed boxes, an inside-out box and a sloped open sheet."""
    floor = quads([(-3, -3, 0), (3, -3, 0), (3, 3, 0), (-3, 3, 0)])
    roof = quads([(-2.5, 0.5, 1), (-0.5, 0.5, 1.6), (-0.5, 2.5, 1.6), (-2.5, 2.5, 1)])
    crossed = np.concatenate((box(0.5, (1.5, 1.5, 0.4)), box(0.4, (1.9, 1.2, 0.9))))
    return [
        floor,
        roof,
        ball() * 0.7 + (1, -1.4, 0.9),
        crossed,
        box(0.5, (-1.5, -1.5, 0.7))[:, ::-1],
    ]


def cloud(shape=(37, 30, 41)):
    x, y, z = np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij")
    return np.maximum(0.5 - x * x - y * y - z * z + 0.1 * np.sin(9 * x * y), 0).astype(np.float32)
