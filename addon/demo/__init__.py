"""`dagtex demo`: a small room that is built by code, baked, pictured and exported to the web."""

from pathlib import Path

import bpy

from ...core.model.progress import Listener
from .. import api
from ..export import export
from ..scene.files import save_copy
from .room import MOVING, build_scene

_FILES = ("demo.blend", "demo.dagtex", "shadows.dagtex", "shadows.png", "web/serve.py", "demo.png")


def run_demo(folder: Path, progress: Listener) -> list[Path]:
    """The files that it wrote, the picture last."""
    build_scene()
    files = [folder / name for name in _FILES]
    scene, lighting_file, shadows_file, shadows_picture, server, picture = files
    save_copy(scene)
    still = [each for each in bpy.context.scene.objects if each.name != MOVING]
    lighting = api.bake(
        still, preset="light-draft", voxels=30_000, samples=44, light_groups=True, progress=progress
    )
    lighting.save(lighting_file)
    export(lighting, "three", server.parent)
    shadows = api.bake_shadows(lights="Sun", progress=progress)
    shadows.save(shadows_file)
    api.preview(shadows, shadows_picture, size=(640, 360))
    api.preview(lighting, picture, size=(896, 504))
    return files
