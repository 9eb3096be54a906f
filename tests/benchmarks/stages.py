"""Each stage's time beside that of copying its data in plain form, and the cores that it uses."""

import time
from collections import Counter
from contextlib import ExitStack
from pkgutil import resolve_name
from unittest import mock

import numpy as np

import dagtex
from benchmarks.timing import bake, seconds
from dagtex.addon.scene.files import open_scene
from support import scenes
from support.assets import asset

# For each stage: its function under `dagtex.core`, and the bytes of one of its items.
STAGES = {
    "Voxelizer": ("voxel.macrocells._filled", 12),
    "Transfer": ("bake.textures.transfer", 16),
    "Images": ("material.images.build_pyramid", 16),
    "DAG merge": ("voxel.dag.DagBuilder.add", 12),
    "Codec": ("codecs.pages.PageWriter.write", 3),
    "Lookup": ("baked.texture_set.TextureSet.look_up", 36),
    "Shadow rasterizer": ("shadow.hierarchy.build_buckets", 4),
}


def _own_times(job):
    """Seconds on the clock and on all cores in each stage, less those of the stages within it."""
    clock, cores, open_stages = Counter(), Counter(), [None]

    def timed(stage, function):
        def call(*arguments):
            open_stages.append(stage)
            starts = time.perf_counter(), time.process_time()
            result = function(*arguments)
            ends = time.perf_counter(), time.process_time()
            open_stages.pop()
            for total, start, end in zip((clock, cores), starts, ends, strict=True):
                total[stage] += end - start
                total[open_stages[-1]] -= end - start
            return result

        return call

    with ExitStack() as patches:
        for stage, (path, _) in STAGES.items():
            name = f"dagtex.core.{path}"
            patches.enter_context(mock.patch(name, timed(stage, resolve_name(name))))
        return job(), clock, cores


def _all_stages():
    open_scene(asset("flight-helmet"))
    textures = bake(resolution=2048)
    picture = dagtex.preview(textures, map="base_color", filter="nearest", size=(1920, 1080))
    open_scene(asset("zdm2-level"))
    scenes.lamp("SUN", direction=(0.4, 0.3, -0.866))
    dagtex.bake_shadows(resolution=16384, cache=0)
    return dict.fromkeys(STAGES, textures.voxels) | {
        "Lookup": int(picture.pixels[..., 3].sum()),
        "Shadow rasterizer": 16384**2,
    }


def measure():
    _all_stages()
    counts, clock, cores = _own_times(_all_stages)
    source, target = np.ones((2, 1 << 28), np.uint8)
    bytes_a_second = len(source) / seconds(lambda: np.copyto(target, source))[0]
    yield "Memory copy", f"{bytes_a_second / 1e9:.0f} GB/s"
    for stage, (_, size) in STAGES.items():
        speed, busy = counts[stage] / clock[stage], cores[stage] / clock[stage]
        copies = bytes_a_second / (speed * size)
        yield stage, f"{speed / 1e6:.0f} M/s, {copies:.0f}× a copy of {size} B, {busy:.1f} cores"
