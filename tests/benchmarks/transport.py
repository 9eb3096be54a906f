"""The fast tracer against Cycles: its noise in equal time, its mean, and what is left of
blotches.
"""

import time

import bpy
import numpy as np
from mathutils import Matrix

import dagtex
from benchmarks import blotches
from dagtex.addon.scene.files import open_scene
from dagtex.addon.scene.importing import new_scene
from dagtex.core.model.srgb import LUMA
from dagtex.core.transport.interface import Points, Request
from support import scenes
from support.assets import asset
from support.transport import fast_and_cycles

KIT = "level-kit/kit.blend"
POINTS, REPEATS, SAMPLES = 400, 24, 22


def measure():
    new_scene()
    scenes.lit_yard()
    scenes.bake_lighting(cache=0)  # compiles
    for name in ("room-classroom", KIT, "level-base"):
        yield name, _against_cycles(name)
    plain = None
    for turn in (0, 0.5):
        open_scene(asset(KIT))
        _turn(turn)
        baked = dagtex.bake(preset="light-draft", probes=False, cache=0)
        walls, pillars = (
            np.abs(blotches.differences(light(baked))).max(axis=(1, 2))
            for light in (blotches.wall_light, blotches.pillar_light)
        )
        # The others have the edge of a spot's cone or of a shadow.
        plain = np.argsort(walls)[: len(walls) // 2] if plain is None else plain
        figures = np.median(walls[plain]), walls[plain].max(), pillars.max()
        yield (
            f"level-kit, turned by {turn}",
            "walls {:.1%}, {:.1%}; pillars {:.0%}".format(*figures),
        )


def _turn(angle):
    holder = scenes.link("Turn", None, matrix_world=Matrix.Rotation(angle, 4, "Z"))
    for each in bpy.context.scene.objects:
        if each != holder and not each.parent:
            each.parent = holder
    bpy.context.view_layer.update()


def _seen_from(camera, rng):
    """Points that a camera sees, and their normals."""
    graph, matrix, found = bpy.context.evaluated_depsgraph_get(), camera.matrix_world, []
    for way in (
        np.c_[rng.uniform(-0.6, 0.6, (POINTS, 2)), -np.ones(POINTS)] @ np.array(matrix)[:3, :3].T
    ):
        is_hit, point, normal, *_ = bpy.context.scene.ray_cast(graph, matrix.translation, way)
        found += [(point, -np.sign(np.dot(normal, way)) * np.array(normal))] * is_hit
    return np.array(found)


def _timed(transport, points):
    """The light (repeats, points), and the CPU time beyond that of loading the scene."""
    times = [time.process_time()]
    for copies, samples in ((1, 1), (REPEATS, SAMPLES)):
        tiled = points.taken(np.tile(np.arange(len(points.widths)), copies))
        light = transport.measure(tiled, Request(samples), lambda _: None).values @ LUMA
        times.append(time.process_time())
    return light.reshape(REPEATS, -1), times[2] - 2 * times[1] + times[0]


def _against_cycles(name):
    open_scene(asset(name))
    cameras, rng = (
        [each for each in bpy.context.scene.objects if each.type == "CAMERA"],
        np.random.default_rng(0),
    )
    views = [_seen_from(each, rng) for each in cameras for _ in range(max(5 // len(cameras), 1))]
    positions, normals = np.concatenate(views).transpose(1, 0, 2)
    points = Points(positions + 1e-3 * normals, normals.astype("f4"), np.full(len(normals), 1e-4))
    with fast_and_cycles() as (fast, cycles):
        (ours, our_time), (theirs, their_time) = (
            _timed(each.prepare(lambda _: None), points) for each in (fast, cycles)
        )
    level = ours.mean(axis=0) + 0.05 * np.median(ours)
    our_noise, their_noise = ((each / level).var(axis=0).mean() for each in (ours, theirs))
    starts = np.cumsum([0, *map(len, views)][:-1])
    means = np.divide(
        *(np.add.reduceat((each / level).mean(axis=0), starts) for each in (ours, theirs))
    )
    gain = their_noise * their_time / (our_noise * our_time)
    return f"{gain:.0f}× less variance; means {', '.join(f'{each - 1:+.1%}' for each in means)}"
