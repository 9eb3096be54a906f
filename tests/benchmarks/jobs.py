"""What a first run and a second one cost. It has a cache folder of its own."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import bpy

import dagtex
from benchmarks.timing import seconds
from dagtex.addon.scene.importing import new_scene
from support import arrays, scenes
from support.assets import asset


def measure():
    with tempfile.TemporaryDirectory() as folder:
        yield from _first_run(Path(folder))
        with mock.patch("dagtex.core.jobs.cache.chunk_folder", lambda: Path(folder, "own")):
            yield from _rebakes()


def _first_run(folder):
    scene, baked = asset("water-bottle"), folder / "a.dagtex"

    def bake_and_preview():
        for arguments in (
            ("bake", scene, "-o", baked, "--resolution=64", "--cache=0"),
            ("preview", baked, "--scene", scene, "-o", folder / "a.png", "--size=64x64"),
        ):
            command = [sys.executable, "-m", "dagtex", *arguments]
            environment = os.environ | {"DAGTEX_CACHE": str(folder)}
            subprocess.run(command, env=environment, check=True, capture_output=True)

    cold, warm = (seconds(bake_and_preview, 1)[0] for _ in range(2))
    yield "Compiling for a bake and a preview", f"{cold - warm:.0f} s"


def _rebakes():
    kinds = {"plain": lambda red=0.5: scenes.plain((red, 0, 0)), "procedural": scenes.painted}
    for kind, material in kinds.items():
        new_scene()
        for index in range(100):
            ball = arrays.ball() * (0.4 + index / 1000)
            scenes.mesh_object("Ball", ball, material(), location=(*divmod(index, 10), 0))
        dagtex.bake("Ball", resolution=4)
        job = partial(dagtex.bake, voxels=20_000_000)
        first, _ = seconds(job, 1)
        bpy.data.objects["Ball"].data.materials[0] = material(1)
        yield (
            f"1 of 100 {kind} objects changed",
            f"{seconds(job, 1)[0] / first:.0%} of {first:.1f} s",
        )
        dagtex.clear_cache()
