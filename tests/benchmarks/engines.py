"""Exports drawn by real engines, against `dagtex preview`."""

import tempfile
from pathlib import Path

import bpy

import dagtex
from benchmarks.timing import bake
from dagtex.addon.scene.files import open_scene
from support import engines, scenes
from support.assets import asset

SIZE = (400, 300)
SCENES = ("flight-helmet", "zdm2-level", "fox", "khr-NegativeScaleTest", "khr-SimpleInstancing")


def measure():
    for name in SCENES:
        open_scene(asset(name))
        bpy.context.scene.frame_set(8)
        scenes.frame_scene(SIZE)
        if name == "zdm2-level":
            scenes.sky(0.5)
            scenes.lamp("SUN", direction=(0.4, 0.3, -0.866))
            files = [bake(maps="light", voxels=100_000, samples=4), dagtex.bake_shadows()]
        else:
            files = [bake(voxels=1_000_000)]
        figures = []
        for engine in ("three", "panda3d"):
            with tempfile.TemporaryDirectory() as folder:
                dagtex.export(files, engine, folder)
                picture = getattr(engines, f"{engine}_picture")(Path(folder), SIZE, "combined")
            psnr = engines.psnr_against_preview(picture, files, map="combined")
            figures.append(f"{engine} {psnr:.1f} dB")
        yield name, ", ".join(figures)
