"""Each codec on the helmet's base colour at resolution 1024."""

import numpy as np

import dagtex
from benchmarks.timing import seconds
from dagtex.addon.scene.files import open_scene
from dagtex.core.texture.recompress import stored_codes
from support.assets import asset


def measure():
    open_scene(asset("flight-helmet"))
    records = dagtex.bake(resolution=1024, error=0).records
    colors = np.concatenate(list(stored_codes(records, 0))).astype(np.uint8)
    for codec, effort in (("vws", "fast"), ("vws", "best"), ("fws", "fast")):
        for error in (6.4, 12.8, 25.5)[: 1 if effort == "best" else 3]:
            options = error, codec, effort
            time, packed = seconds(lambda o=options: dagtex.compress_colors(colors, *o), 1)
            figures = (
                f"{packed.nbytes / colors.nbytes:.1%}, {len(colors) / time / 1e6:.1f} M colours/s"
            )
            yield f"{codec}, {effort}, error {error}", figures
