"""Lighting bakes of real rooms, against Smart UV Project, a Cycles bake and Open Image Denoise.

The references take minutes. They are kept in the folder that DAGTEX_REFERENCES names, if any.
"""

import tempfile
import time
from pathlib import Path

import bpy
import numpy as np
from mathutils.bvhtree import BVHTree
from scipy.ndimage import map_coordinates

import dagtex
from benchmarks.peers import bake_to_image, join_meshes, smart_project
from benchmarks.rooms import KEPT, ROOMS
from dagtex.addon.api import current_scene
from dagtex.addon.scene.files import open_scene
from dagtex.addon.scene.importing import new_scene
from dagtex.addon.scratch import read
from dagtex.core.model.arrays import interpolate, transform_points
from dagtex.core.model.extent import Extent
from support import scenes
from support.assets import asset
from support.light_error import Passes, baked_light, denoised, flip_errors, reference_passes

SIDE = REFERENCE_SAMPLES = 1024
LIGHT = {"type": "DIFFUSE", "pass_filter": {"DIRECT", "INDIRECT"}, "margin": 2}


def measure():
    new_scene()
    scenes.lit_yard()
    scenes.bake_lighting(cache=0)  # compiles
    drafts = {}
    for room in ROOMS:
        passes = reference(room)
        error, seconds, size = drafts[room] = ours(room, passes)
        peers = [peer(room, passes, seconds, is_repaired) for is_repaired in (False, True)]
        against = " and ".join(f"{each:.3f} ({error / each:.2f}×)" for each in peers)
        yield room, f"{error:.3f} in {seconds:.0f} s and {size / 1e6:.2f} MB; peers {against}"
    ratios = np.divide(ours("classroom", reference("classroom"), ground=10), drafts["classroom"])
    yield "classroom, wide", "error {:.2f}×, time {:.2f}×, size {:.2f}×".format(*ratios)
    for room in ROOMS:
        error, seconds, _ = ours(room, reference(room), "light-final")
        yield f"{room}, light-final", f"{error:.3f} in {seconds:.0f} s"


def reference(room):
    path = KEPT / f"ref_{room}.npz"
    if not path.exists():
        open_scene(asset(f"room-{room}"))
        np.savez(path, **reference_passes(REFERENCE_SAMPLES)._asdict())
    return Passes(**np.load(path))


def ours(room, passes, preset="light-draft", ground=1):
    """Error, CPU seconds and bytes. `ground` widens what lies far outside the room."""
    open_scene(asset(f"room-{room}"))
    if ground != 1:
        _widen(bpy.data.objects["Floor"], ground)
    start = time.process_time()
    textures = dagtex.bake(preset=preset, cache=0)
    seconds = time.process_time() - start
    with tempfile.TemporaryDirectory() as folder:
        textures.save(path := Path(folder, "a.dagtex"))
        size = path.stat().st_size
    return flip_errors(baked_light(textures, passes), passes).mean(), seconds, size


def _widen(floor, factor):
    with current_scene() as (scene, _):
        extent = Extent.of(scene)
    local = read(floor.data.vertices, "co", 3)
    is_far = extent.distance_to(transform_points(np.array(floor.matrix_world), local)) > 20
    assert is_far.any()
    local[is_far] += (factor - 1) * (local[is_far] - local[is_far].mean(axis=0))
    floor.data.vertices.foreach_set("co", local.ravel())
    floor.data.update()


def peer(room, passes, seconds, is_repaired):
    """Its error after as many CPU seconds. The repair turns every face toward the camera."""
    open_scene(asset(f"room-{room}"))
    mesh = (level := join_meshes()).data
    if is_repaired:
        toward = np.array(bpy.context.scene.camera.location) - read(mesh.polygons, "center", 3)
        for index in np.flatnonzero((toward * read(mesh.polygons, "normal", 3)).sum(axis=1) < 0):
            mesh.polygons[index].flip()
        if "custom_normal" in mesh.attributes:
            mesh.attributes.remove(mesh.attributes["custom_normal"])
    start = time.process_time()
    uvs = smart_project(level)
    times = [time.process_time()]
    for samples in (1, 3):  # these only find the cost of a sample, and do not count
        pixels = bake_to_image(SIDE, samples, **LIGHT)
        times.append(time.process_time())
    each = (times[2] - 2 * times[1] + times[0]) / 2
    samples = max(round((seconds - (times[1] - each - start)) / each), 1)
    pixels = denoised(bake_to_image(SIDE, samples, **LIGHT)[..., :3], "RTLightmap")
    at = interpolate(uvs, *_on_mesh(mesh, passes.positions.reshape(-1, 3))).T[::-1] * SIDE - 0.5
    light = np.column_stack([map_coordinates(pixels[..., c], at, order=1) for c in range(3)])
    return flip_errors(light.reshape(passes.light.shape), passes).mean()


def _on_mesh(mesh, points):
    vertices, triangles = (
        read(mesh.vertices, "co", 3),
        read(mesh.loop_triangles, "vertices", 3, "i4"),
    )
    tree = BVHTree.FromPolygons(vertices.tolist(), triangles.tolist())
    found = np.array([tree.find_nearest(point)[2] for point in points.tolist()])
    a, b, c = vertices[triangles[found]].astype(float).transpose(1, 0, 2)
    inverses = np.linalg.pinv(np.stack((b - a, c - a), axis=2))
    return found, np.einsum("nij,nj->ni", inverses, points - a).clip(0, 1)
