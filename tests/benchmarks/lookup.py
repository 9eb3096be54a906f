"""Lookups on a 1080p view of the helmet."""

import numpy as np
from scipy.ndimage import map_coordinates

from benchmarks.timing import bake, seconds
from dagtex.addon.scene.files import open_scene
from dagtex.core.lookup import cuda_is_usable
from dagtex.kernels.threads import in_parallel, thread_count
from support import cycles, scenes
from support.assets import asset

SIZE = (1920, 1080)
MAPS = ["base_color", "normal", "orm"]


def measure():
    open_scene(asset("flight-helmet"))
    scenes.frame_scene(SIZE)
    textures = bake(maps=MAPS, resolution=2048)
    pixels, queries = cycles.camera_queries(textures, SIZE)
    image = np.random.default_rng(0).random((3, 2048, 2048), np.float32)
    places = np.array(np.divmod(pixels, SIZE[0])) * 1.03
    shares = np.array_split(places, thread_count(), axis=1)

    def bilinear(share):
        return [map_coordinates(plane, share, order=1) for plane in image]

    scipy, _ = seconds(lambda: in_parallel(bilinear, shares), 5)
    for backend in ("cpu", "cuda")[: 1 + cuda_is_usable()]:

        def cost(name, maps=MAPS[:1], backend=backend):
            return seconds(lambda: textures.look_up(maps, queries, name, backend), 7)[0]

        nearest, quadlinear = cost("nearest"), cost("quadlinear")
        rate = f"{len(pixels) / nearest / 1e6:.0f} M/s"
        yield f"{backend}: nearest", f"{scipy / nearest:.1f}× SciPy's bilinear ({rate})"
        ratio = quadlinear / nearest
        yield f"{backend}: quadlinear", f"{ratio:.1f}× nearest, {16 / ratio:.1f}× faster than 16"
        for name in ("trilinear", "multisample", "anisotropic"):
            yield f"{backend}: {name}", f"{cost(name) / nearest:.1f}× nearest"
        for name, one in (("nearest", nearest), ("quadlinear", quadlinear)):
            yield f"{backend}: three maps, {name}", f"{cost(name, MAPS) / one:.1f}× one"
