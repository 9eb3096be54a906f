"""The demo's page until its first frame, on SwiftShader beside Mesa. Most of that is compiling."""

import tempfile
from pathlib import Path

from dagtex.addon.demo import run_demo
from dagtex.addon.scene.importing import new_scene
from support.swiftshader import first_frame


def measure():
    new_scene()
    with tempfile.TemporaryDirectory() as folder:
        run_demo(Path(folder), lambda *_: None)
        for name, side in (("the whole page", None), ("32 pixels wide", 32)):
            (_, seconds, peak), (_, usual, _) = (
                first_frame(Path(folder, "web"), gpu, side) for gpu in ("swiftshader", "gl-egl")
            )
            yield name, f"{seconds:.0f} s, {seconds / usual:.1f}× Mesa's; {peak / 1e9:.2f} GB"
