"""Light against Cycles renders, and against Smart UV Project with a Cycles bake."""

import math

import bpy
import numpy as np
import xatlas
from scipy.ndimage import map_coordinates

import dagtex
from benchmarks.peers import bake_to_image, join_meshes, smart_project
from benchmarks.timing import bake, seconds
from dagtex.addon.api import current_scene
from dagtex.addon.cycles.farm import TraceOptions
from dagtex.addon.cycles.tracer import trace_targets
from dagtex.addon.scene.files import open_scene
from dagtex.addon.scene.importing import new_scene
from dagtex.core.model.arrays import area_vectors, interpolate, lengths
from dagtex.core.transport.cycles import Measure
from support import cycles, scenes
from support.assets import asset

TEXELS = 150_000
REFERENCE_POINTS = 3000


def measure():
    new_scene()
    scenes.room()
    ours = dagtex.preview(bake(maps="light", resolution=96, tracer="cycles"), size=(96, 96)).pixels
    cycles.whiten_for_camera()
    errors, energy = cycles.light_errors(ours, cycles.render((96, 96), 512))
    median, high = np.quantile(errors, (0.5, 0.9))
    yield (
        "Room, 32 samples",
        f"median {median:.1%}, 90th percentile {high:.1%}, energy {energy:.3f}",
    )
    yield from _level()


def _level():
    open_scene(asset("zdm2-level"))
    level = join_meshes()
    scenes.sky()
    scenes.lamp("SUN", direction=(0.4, 0.3, -0.866), energy=3)
    with current_scene() as (scene, _):
        surface = scene.instances[0].surface
    corners = surface.vertices[surface.triangles].astype(float)
    areas = lengths(area_vectors(corners))
    texel = math.sqrt(areas.sum() / TEXELS)
    rng = np.random.default_rng(0)
    picked = rng.choice(len(areas), REFERENCE_POINTS, p=areas / areas.sum())
    places = picked, rng.dirichlet((1, 1, 1), REFERENCE_POINTS)[:, 1:]
    points, normals = interpolate(corners, *places), interpolate(surface.normals, *places)
    truth = _light_at(points, normals, texel)

    def error(light):
        """Mean relative error, without the buried points, which are filled in on purpose."""
        errors = np.abs(light.mean(axis=1) - truth) / (truth + 0.05 * truth.mean())
        return errors[truth > 0.01].mean()

    peer_time, peer_light = seconds(lambda: _unwrap_and_bake(level, places), 1)
    for samples in (4, 8, 16):
        options = {"maps": "light", "voxel_size": texel, "samples": samples}
        our_time, textures = seconds(lambda options=options: bake(**options, tracer="cycles"), 1)
        ours = error(textures.sample(level.name, "light", points, normals))
        if ours <= error(peer_light):
            break
    errors = f"error {ours:.1%} against {error(peer_light):.1%}"
    yield "zdm2, time to match", f"{our_time / peer_time:.2f}× at {samples} samples; {errors}"

    atlas, packing = xatlas.Atlas(), xatlas.PackOptions()
    packing.texels_per_unit, packing.padding = 1 / texel, 1
    vertices, indices = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    atlas.add_mesh(vertices, indices.reshape(-1, 3))
    atlas.generate(pack_options=packing)
    ours = bake(maps="light", voxel_size=texel, tracer="cycles").words.nbytes
    for fill in (TEXELS / (atlas.width * atlas.height), 0.4):
        yield f"zdm2, memory against BC6H {fill:.0%} full", f"{ours / (TEXELS / fill * 4 / 3):.2f}×"


def _light_at(points, normals, texel):
    """512 samples at each point, with no voxels and no denoising."""
    tangents = np.cross(normals, (0.36, 0.48, 0.8))
    tangents *= 0.01 * texel / lengths(tangents)[:, None]
    start = points + 0.01 * texel * normals
    probes = np.stack((start, start + tangents, start + np.cross(normals, tangents)), axis=1)
    return trace_targets(bpy.context.scene, TraceOptions(), Measure("light"), probes, 512, 0).mean(
        axis=1
    )


def _unwrap_and_bake(level, places):
    uvs = smart_project(level)
    filled = lengths(area_vectors(np.pad(uvs, ((0, 0), (0, 0), (0, 1))))).sum()
    side = round(math.sqrt(TEXELS / filled))
    pixels = bake_to_image(side, 64, type="DIFFUSE", pass_filter={"DIRECT", "INDIRECT"}, margin=2)
    at = interpolate(uvs, *places).T[::-1] * side - 0.5
    return np.column_stack([map_coordinates(pixels[..., c], at, order=1) for c in range(3)])
