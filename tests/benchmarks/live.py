"""Live in a real window: how soon the light follows a drag. Also makes the README's animation."""

import json
import shutil
from pathlib import Path

from PIL import Image

from benchmarks.rooms import KEPT
from support.assets import asset
from support.real_blender import installed

SIZE, FILM_SIZE = (900, 520), (1280, 560)
# A camera, and what is dragged by so many pixels. The first drag also loads the kernels.
LEVELS = {
    "level-kit/kit.blend": ("View 2", [("Lamp0b", 150), ("Crate0", -200), ("Lamp0a", 400)]),
    "level-base": ("View 1", [("light.144", 30), ("light.147", 100), ("light.144", -30)]),
}
BAKE = """import bpy
bpy.ops.dagtex.preset(name="light-draft")
bpy.ops.dagtex.bake(anew=True)
bpy.ops.wm.save_mainfile()"""


def in_window(blender, name, films=False):
    camera, drags = LEVELS[name]
    blend = asset(name).name
    if not (blender.outside / blend).exists():
        shutil.copyfile(asset(name), blender.outside / blend)
        blender.run("-b", blender.inside / blend, "--python-expr", BAKE)
    asked = {"camera": camera, "drags": drags, "films": films}
    (blender.outside / "asked.json").write_text(json.dumps(asked))
    report, shots = blender.in_window(
        blend, Path(__file__).with_name("in_live.py"), FILM_SIZE if films else SIZE
    )
    assert "error" not in report, report["error"]
    return report, shots


def film(blender):
    shots = in_window(blender, "level-kit/kit.blend", films=True)[1].values()
    first, *rest = (Image.fromarray(each[58:-62, : int(0.82 * FILM_SIZE[0])]) for each in shots)
    first.save(KEPT / "live.webp", save_all=True, append_images=rest, duration=900, quality=70)


def measure():
    with installed() as blender:
        for name in LEVELS:
            report, _ = in_window(blender, name)
            for moved, first, last in report["edits"]:
                yield f"{name}, {moved}", f"first {first:.1f} s, settled {last:.1f} s"
            yield f"{name}, longest freeze", f"{report['freeze']:.2f} s"
        film(blender)
