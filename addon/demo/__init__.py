"""`dagtex demo`: a small room that is built by code, baked, pictured and exported."""

from pathlib import Path

from ...core.model.progress import Listener
from .. import api
from ..export import export
from ..scene.files import save_copy
from .room import build_scene

_FILES = (
    "demo.blend",
    "demo.dagtex",
    "shadows.dagtex",
    "shadows.png",
    "web/serve.py",
    "game/project.godot",
    "demo.png",
)


def run_demo(folder: Path, progress: Listener) -> list[Path]:
    """The files that it wrote, the picture last."""
    build_scene()
    files = [folder / name for name in _FILES]
    scene, lighting_file, shadows_file, shadows_picture, server, project, picture = files
    save_copy(scene)
    lighting = api.bake(
        preset="light-draft", voxels=30_000, samples=44, light_groups=True, progress=progress
    )
    lighting.save(lighting_file)
    export(lighting, "three", server.parent)
    export(lighting, "godot", project.parent, collision=True)
    shadows = api.bake_shadows(lights="Sun", progress=progress)
    shadows.save(shadows_file)
    api.preview(shadows, shadows_picture, size=(640, 360))
    api.preview(lighting, picture, size=(896, 504))
    return files
