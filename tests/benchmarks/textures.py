"""The helmet at resolution 1024 and error 6.4."""

import math

import bpy
import numpy as np

import dagtex
from benchmarks.peers import bake_to_image, select_meshes
from benchmarks.timing import bake, peak_bytes, seconds
from dagtex.addon.api import current_scene
from dagtex.addon.scene.files import open_scene
from support.assets import asset
from support.cycles import emit_input


def measure():
    open_scene(asset("flight-helmet"))
    dagtex.voxelize(np.eye(3), [(0, 1, 2)], 8)
    bake(resolution=16)
    peak, textures = peak_bytes(lambda: bake(resolution=1024))
    info = textures.info()
    voxels, color = info["voxels"], info["maps"]["base_color"]
    yield "Compressed base colour", f"{color['bytes'] / color['values'] / 3:.1%} of 24 bits"
    yield "DAG", f"{8 * info['dag_bytes'] / voxels:.2f} bits for each of {voxels:,} voxels"
    yield "Peak memory above the scene", f"{peak / voxels:.0f} bytes a voxel"
    yield from _voxelizer()

    ours, _ = seconds(lambda: bake(resolution=1024))
    emit_input()
    select_meshes()
    bpy.ops.object.join()
    theirs, pixels = seconds(lambda: bake_to_image(math.isqrt(voxels), 1, type="EMIT", margin=0), 1)
    texels = (pixels[..., 3] > 0).sum()
    ratio = theirs / texels / (ours / voxels)
    yield "Base-colour bake", f"{ratio:.1f}× a Cycles emit bake ({ours:.1f} s)"


def _voxelizer():
    bpy.utils.expose_bundled_modules()
    import openvdb

    with current_scene() as (scene, _):
        corners = np.concatenate([each.world_corners() for each in scene.instances])
    vertices, indices = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    vertices, triangles = vertices.astype(np.float32), indices.reshape(-1, 3).astype(np.int32)
    ours, voxels = seconds(lambda: dagtex.voxelize(vertices, triangles, 1024), 5)
    options = {"transform": openvdb.createLinearTransform(voxels.voxel_size), "halfWidth": 1.0}
    create = openvdb.FloatGrid.createLevelSetFromPolygons
    theirs, _ = seconds(lambda: create(vertices, triangles=triangles, **options), 1)
    yield "`dagtex.voxelize`", f"{theirs / ours:.1f}× OpenVDB ({ours:.2f} s)"
