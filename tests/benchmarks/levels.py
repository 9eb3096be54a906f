"""Whole levels at `light-draft`: their error, cost and seams, and a level of 500 rooms.

The references take minutes. They are kept in the folder that DAGTEX_REFERENCES names, if any.
"""

import time
from dataclasses import replace
from functools import partial

import bpy
import numpy as np

import dagtex
from benchmarks.frames import race_in_godot
from benchmarks.rooms import KEPT
from benchmarks.timing import peak_bytes
from dagtex.addon.scene.files import open_scene
from dagtex.addon.scene.importing import new_scene
from dagtex.core.baked.files import Bakes
from dagtex.core.gpu.buffer import GpuBuffer
from dagtex.core.model.arrays import transform_normals, transform_points
from support import levels, scenes
from support.assets import asset
from support.light_error import Passes, baked_light, flip_errors, reference_passes

# Each level's cameras, and the samples of their references.
LEVELS = {
    "level-kit/kit.blend": ((4,), 256),
    "level-kit/kit-50.blend": ((4,), 256),
    "level-base": ((1, 2, 3), 256),
    "level-castle": ((1, 2, 3), 192),
    "level-offices": ((1, 2, 3), 192),
    "level-race-track": ((1, 2, 3), 48),
}
GAP = 0.0005


def measure():
    new_scene()
    scenes.lit_yard()
    scenes.bake_lighting(cache=0, probes=True)  # compiles
    for name in LEVELS:
        yield name, level(name)
    open_scene(asset("level-base"))
    (_, ours), (_, peer) = race_in_godot(dagtex.load(KEPT / "level-base.dagtex"))
    yield "level-base, Godot's frame", f"{ours / peer:.1f}×"
    yield "500 rooms", many_rooms()


def _stem(name):
    return name.rpartition("/")[2].removesuffix(".blend")


def reference(name, view, samples):
    """With its colour scaled, so that its mean is middle grey."""
    if not (path := KEPT / f"{_stem(name)}_{view}.npz").exists():
        bpy.context.scene.camera = bpy.data.objects[f"View {view}"]
        np.savez(path, **reference_passes(samples)._asdict())
    passes = Passes(**np.load(path))
    return passes._replace(color=passes.color * 0.18 / (passes.color * passes.light).mean())


def _baked(**settings):
    start = time.process_time()
    peak, textures = peak_bytes(partial(dagtex.bake, preset="light-draft", cache=0, **settings))
    cost = f"{time.process_time() - start:.0f} s, {peak / 1e9:.2f} GB"
    return textures, f"{textures.voxels:,} voxels in {cost}"


def level(name):
    open_scene(asset(name))
    (textures, cost), (views, samples) = _baked(), LEVELS[name]
    textures.save(path := KEPT / f"{_stem(name)}.dagtex")
    references = [reference(name, view, samples) for view in views]
    error = np.mean([flip_errors(baked_light(textures, each), each).mean() for each in references])
    on_gpu = len(GpuBuffer.of(Bakes.of(textures)).tobytes())
    bits = 8 * textures.info()["dag_bytes"] / textures.voxels
    sizes = (
        f"file {path.stat().st_size / 1e6:.1f} MB, GPU {on_gpu / 1e6:.0f} MB, DAG {bits:.0f} bits"
    )
    seam = f"; seam {worst_seam(textures):.1%}" if "kit" in name else ""
    return f"{error:.3f}; {cost}; {sizes}{seam}"


def _light(textures, holder, points, normal):
    inverse = np.linalg.inv(holder.matrix_world)
    normals = transform_normals(inverse, np.broadcast_to(normal, points.shape))
    return textures.sample(holder.name, "light", transform_points(inverse, points), normals).mean(1)


def worst_seam(textures):
    """The largest step across the joints of the kit's walls, floors and ceilings.

    Sharp lamps are left out: they go by the place in the world, and have edges of their own.
    """
    textures = replace(textures, lamps=None)
    scene, graph, steps = bpy.context.scene, bpy.context.evaluated_depsgraph_get(), []
    rng = np.random.default_rng(0)
    rooms = np.ptp([each.location for each in scene.objects if each.type == "MESH"], axis=0) // 6
    for _ in range(3000):  # rays in the plane of a joint, from inside a room
        eye, axis = rng.uniform(0.7, (5.3, 5.3, 2.5)), rng.integers(2)
        eye[axis], way = rng.choice((2, 4)), rng.normal(size=3) * (np.arange(3) != axis)
        eye[:2] += 6 * rng.integers(rooms[:2])
        hits = [scene.ray_cast(graph, eye + side * GAP * np.eye(3)[axis], way) for side in (-1, 1)]
        (found, a, normal, _, first, _), (other, b, _, _, second, _) = hits
        is_joint = found and other and first != second and (a - b).length < 2.1 * GAP
        if is_joint and {first.name, second.name} <= textures.object_indices.keys():
            normal = -np.sign(np.dot(normal, way)) * np.array(normal)
            pair = (
                _light(textures, o, np.array([p]), normal) for o, p in ((first, a), (second, b))
            )
            steps.append(np.concatenate([*pair]))
    light = np.array(steps)
    return (np.ptp(light, axis=1) / (light.mean(axis=1) + 0.02 * np.median(light))).max()


def many_rooms():
    new_scene()
    levels.rooms(25, 20)
    return _baked(memory=4)[1]
