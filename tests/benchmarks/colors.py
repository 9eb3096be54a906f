"""Base colour at resolution 1024 against Cycles renders of the same points."""

import numpy as np

from benchmarks.timing import bake
from dagtex.addon.scene.files import open_scene
from support import cycles, scenes
from support.assets import FOLDER, asset

SIZE = (400, 400)
MODELS = ("flight-helmet", "water-bottle", "dutch-ship", "fox", "ankylosaurus-ply")


def measure():
    for name in (*MODELS, *sorted(path.name for path in FOLDER.glob("khr-*"))):
        open_scene(asset(name))
        scenes.frame_scene(SIZE)
        ours = cycles.finest_level(bake(resolution=1024), "base_color", SIZE)
        cycles.emit_input()
        distances = cycles.srgb_distances(ours, cycles.render(SIZE))
        yield (
            name,
            f"median {np.median(distances):.1f} steps, {(distances > 40).mean():.1%} over 40",
        )
