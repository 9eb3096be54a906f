"""A sun along (0.4, 0.3, -0.866). Sizes are shares of a 32-bit map."""

import numpy as np

import dagtex
from benchmarks.timing import peak_bytes, seconds
from dagtex.addon.api import current_scene
from dagtex.addon.scene.files import open_scene
from dagtex.core.model.arrays import unit
from dagtex.core.render.camera import framing_camera
from dagtex.core.render.gbuffer import View
from dagtex.kernels.shadow.lookup import DEPTH_BIAS, NORMAL_OFFSET
from dagtex.kernels.shadow.records import LIGHT_VIEWS
from support import scenes
from support.arrays import points_on
from support.assets import asset
from support.rays import Embree

SUN = unit(np.array([0.4, 0.3, -0.866]))


def measure():
    for name in ("truck-town", "dutch-ship", "zdm2-level"):
        open_scene(asset(name))
        light = scenes.lamp("SUN", direction=SUN).name
        with current_scene() as (scene, _):
            corners = np.concatenate([each.world_corners() for each in scene.instances])
        embree, toward = Embree(corners), -SUN * 4 * np.ptp(corners)
        points, normals = points_on(corners, 600_000)
        points, normals = points[normals @ SUN < 0], normals[normals @ SUN < 0]
        expected = embree.lit(points, toward, normals)
        _bake(light, 64)
        for receivers in ("static", "any"):
            time, shadows = seconds(lambda r=receivers, s=light: _bake(s, 16384, receivers=r), 1)
            wrong = shadows.visibility(light, points, normals) != expected
            figures = f"{_share(shadows)}, {wrong.mean():.3%} unlike Embree, {time:.1f} s"
            yield f"{name}, 16K², {receivers}", figures
        plain = _plain_map(shadows, embree, points, normals, toward)
        yield f"{name}, uncompressed", f"{(plain != expected).mean():.3%} unlike Embree"

    view = View(scene.instances, framing_camera(corners.reshape(-1, 3), (1920, 1080)), (1920, 1080))
    seen = view.in_world(view.next_peel())
    rays = np.tile(-SUN.astype(np.float32), (len(seen.positions), 1))
    origins = seen.positions + 1e-3 * seen.normals
    theirs, _ = seconds(lambda: embree.occluded(origins, rays), 20)
    one, _ = seconds(lambda: shadows.visibility(light, seen.positions, seen.normals), 20)
    pcf, _ = seconds(lambda: shadows.visibility(light, seen.positions, seen.normals, 5), 5)
    yield "Lookup in screen order", f"{theirs / one:.1f}× Embree ({len(rays) / one / 1e6:.0f} M/s)"
    yield "5×5 PCF", f"{25 * one / pcf:.1f}× faster than 25 lookups"
    for resolution in (1 << 16, 1 << 18):
        took, (peak, large) = seconds(lambda n=resolution: peak_bytes(lambda: _bake(light, n)), 1)
        figures = f"{_share(large)}, {took / time:.1f}× the time of 16K², {peak / 1e9:.2f} GB"
        yield f"zdm2-level, {resolution >> 10}K²", figures
    yield from _stack(corners)


def _plain_map(shadows, embree, points, normals, toward):
    """What a plain map of that size would answer: the ray of the texel's centre, with our bias."""
    matrix = shadows.light_words(0)[LIGHT_VIEWS:][:16].view(np.float32).reshape(4, 4).astype(float)
    texel = 1 / np.linalg.norm(matrix[0, :3])
    lifted = points + texel * (NORMAL_OFFSET * normals - DEPTH_BIAS * SUN)
    off_centre = (lifted @ matrix[:2, :3].T + matrix[:2, 3]) % 1 - 0.5
    return embree.lit(lifted - off_centre @ matrix[:2, :3] * texel**2, toward)


def _bake(light, resolution, **options):
    return dagtex.bake_shadows(None, light, resolution=resolution, cache=0, **options)


def _share(shadows):
    (light,) = shadows.info()["lights"].values()
    return f"{light['bytes'] / 4 / light['resolution'] ** 2:.3%}"


def _stack(corners):
    size = np.ptp(corners)
    lamp = scenes.lamp("AREA", corners.mean(axis=(0, 1)) - 2 * size * SUN, SUN, size=size / 20)
    one, stack = (_bake(lamp, 2048, samples=count).words.nbytes for count in (1, 64))
    yield "A stack of 64 maps at 2K²", f"{stack / (64 * one):.0%} of as many apart"
