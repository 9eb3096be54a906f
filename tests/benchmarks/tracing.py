"""A 1080p picture of the helmet at resolution 2048, from rays through its DAG."""

import numpy as np

from benchmarks.timing import bake, seconds
from dagtex.addon.scene.files import open_scene
from dagtex.core.lookup.cpu import CpuBackend
from dagtex.core.render.camera import framing_camera
from dagtex.core.render.picture import voxel_scene
from dagtex.core.render.traced import TracedView
from support.assets import asset

SIZE = 1920, 1080


class TimedBackend(CpuBackend):
    seconds = rays = 0

    def trace(self, words, index, rays):
        time, found = seconds(lambda: CpuBackend.trace(self, words, index, rays))
        self.seconds, self.rays = self.seconds + time, self.rays + len(found)
        return found


def measure():
    open_scene(asset("flight-helmet"))
    textures = bake(resolution=2048)
    voxels, backend = voxel_scene(textures, None), TimedBackend()
    view = TracedView(voxels, framing_camera(voxels.points(), SIZE), SIZE, backend)
    view.next_peel(np.ones(SIZE[0] * SIZE[1], bool))
    yield "Tracing", f"{backend.rays / backend.seconds / 1e6:.1f} M rays/s"
