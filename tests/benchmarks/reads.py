"""Each pixel's memory reads in the C reader: the mean, the 99th percentile and the worst."""

import numpy as np

import dagtex
from benchmarks.rooms import ROOMS, open_baked
from benchmarks.timing import bake
from dagtex.addon.api import current_scene
from dagtex.addon.scene.files import open_scene
from dagtex.core.baked.files import Bakes
from dagtex.core.gpu.buffer import GpuBuffer
from dagtex.core.model.arrays import unit
from dagtex.core.model.srgb import linear_to_srgb
from dagtex.core.render.gbuffer import View
from support import arrays, engines, scenes
from support.assets import asset
from support.counting import FIRST_MAP, LAMPS, SOFT_LIGHT, read_with_counts

SIZE = (1280, 720)
PCF = "dt_splat(dt_visibility(words + DT_SHADOWS, 0, 0, q.position, q.normal, 3, 0))"
VOLUME = "dt_splat(dt_volume_trilinear(words + DT_VOLUME, q.position))"


def _pixels(textures):
    """Those of the camera, in the objects' grids and in the world."""
    with current_scene() as (scene, _):
        view = View(scene.instances, engines.camera_for(SIZE), SIZE)
        peel = view.next_peel()
        return view.in_grids(peel, textures), view.in_world(peel)


def _counted(*arguments):
    counts = read_with_counts(*arguments)[1]
    return f"{counts.mean():.0f}, {np.quantile(counts, 0.99):.0f}, {counts.max()}"


def measure():
    for room in ROOMS:
        textures = open_baked(room)
        queries, world = _pixels(textures)
        for layout in ("fast", "compact"):
            size = len(GpuBuffer.of(Bakes(textures), layout=layout).tobytes()) / 1e6
            yield (
                f"{room}, {layout}",
                f"{_counted(textures, layout, SOFT_LIGHT, queries)}; {size:.1f} MB",
            )
            if textures.lamps:
                yield f"{room}, {layout}, its sun", _counted(textures, layout, LAMPS, world)
        both = [read_with_counts(textures, n, SOFT_LIGHT, queries)[0] for n in ("fast", "compact")]
        error = np.square(np.subtract(*linear_to_srgb(0.8 * np.array(both)).clip(0, 1))).mean()
        yield f"{room}, fast against compact", f"{-10 * np.log10(error):.0f} dB"
    open_scene(asset("flight-helmet"))
    scenes.frame_scene(SIZE)
    scenes.lamp("SUN", direction=(0.4, 0.3, -0.866))
    textures = bake(voxels=300_000)
    queries, world = _pixels(textures)
    steps = 3 * unit(np.random.default_rng(0).normal(size=queries.positions.shape))
    for layout in ("compact", "fast"):
        yield f"helmet, {layout}", _counted(textures, layout, FIRST_MAP, queries)
    astray = queries._replace(positions=queries.positions + steps)
    yield "helmet, compact, three voxels off", _counted(textures, "compact", FIRST_MAP, astray)
    yield "helmet, 3×3 PCF", _counted(dagtex.bake_shadows(resolution=8192), "compact", PCF, world)
    inside = queries._replace(positions=np.random.default_rng(0).uniform(0, 36, steps.shape))
    yield (
        "a volume, trilinear",
        _counted(dagtex.compress_volume(arrays.cloud()), "compact", VOLUME, inside),
    )
