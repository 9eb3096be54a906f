"""Bringing other programs' files into Blender, and passing on what its importers say."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.cloud import ply
from ...core.model.progress import listed, log
from ...core.model.srgb import srgb_to_linear
from ...core.system.streams import redirected
from ..scratch import read, write
from .plain_copies import importable

# They are tried in turn. Blender 5.0's first FBX importer trips over any light.
IMPORTERS = {
    ".gltf": ("import_scene.gltf",),
    ".glb": ("import_scene.gltf",),
    ".obj": ("wm.obj_import",),
    ".fbx": ("import_scene.fbx", "wm.fbx_import"),
    ".ply": ("wm.ply_import",),
    ".stl": ("wm.stl_import",),
    **dict.fromkeys((".usd", ".usda", ".usdc", ".usdz"), ("wm.usd_import",)),
}
_WARNING = re.compile(
    r"(?m)^(?:Warning: |WARN \(.*?\): \S+ \S+ |.*\| WARNING:? +|.*\| ERROR:? +)(.*\S)"
)
_MOST_WARNINGS = 5


def new_scene() -> Any:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True, load_ui=False)
    return bpy.context.scene


@contextmanager
def warnings_passed_on() -> Iterator[None]:
    """Blender only prints what it has to say of a file, among much else."""
    with tempfile.TemporaryFile() as printed:
        with redirected((1, 2), printed.fileno()):
            yield
        printed.seek(0)
        said = list(dict.fromkeys(_WARNING.findall(printed.read().decode(errors="replace"))))
    for line in said[:_MOST_WARNINGS]:
        log.warning(f"Blender says: {line[:300]}")
    if said[_MOST_WARNINGS:]:
        log.warning(f"Blender has {len(said) - _MOST_WARNINGS} more warnings of this file")


def import_file(path: Path) -> None:
    """Replace what Blender has open. Raises `RuntimeError` if no importer can read it."""
    names = [name.split(".") for name in IMPORTERS[path.suffix.lower()]]
    groups = [(getattr(bpy.ops, group), name) for group, name in names]
    importers = [getattr(group, name) for group, name in groups if name in dir(group)]
    failure = RuntimeError("its importer is not enabled")
    with tempfile.TemporaryDirectory(prefix="dagtex-") as folder:
        source = importable(path, Path(folder))
        for importer in importers:
            try:
                new_scene()
                with warnings_passed_on():
                    if importer(filepath=str(source)) != {"FINISHED"}:
                        raise RuntimeError("the importer gave up")
                break
            except RuntimeError as error:
                failure = error
        else:
            raise failure
    if path.suffix.lower() == ".ply":
        _color_ply_mesh(path)


def _color_ply_mesh(path: Path) -> None:
    """Blender guesses the range of colours from their type, and ignores those of faces."""
    header, body = ply.plain_ply(path)
    for element, mesh in zip(ply.colored_elements(header), bpy.data.meshes, strict=False):
        colors = ply.colors_of(ply.read_element(header, body, element))
        if colors is None or len(colors) != len(
            mesh.polygons if element == "face" else mesh.vertices
        ):
            log.warning(f"Blender dropped faces of {path}, so their colours are lost; repair it")
            return
        if element == "face":
            colors = colors.repeat(read(mesh.polygons, "loop_total", 1, np.int32).ravel(), axis=0)
        layers = mesh.color_attributes
        layer = layers.get("Col") if element == "vertex" else None
        alpha = read(layer.data, "color", 4)[:, 3] if layer else np.ones(len(colors))
        layer = layer or layers.new(
            "Col", "FLOAT_COLOR", "CORNER" if element == "face" else "POINT"
        )
        write(layer.data, "color", np.column_stack((srgb_to_linear(colors), alpha)))
        layers.active_color, layers.render_color_index = layer, layers.find(layer.name)


def warn_of_what_is_missing() -> None:
    for library in bpy.data.libraries:
        if library.is_missing:
            log.warning(f"the linked library {library.filepath!r} is missing, and its data with it")
    files = (each for each in bpy.data.images if each.source == "FILE" and not each.packed_file)
    paths = {bpy.path.abspath(each.filepath, library=each.library) for each in files if each.users}
    if missing := sorted(path for path in paths if path and not Path(path).is_file()):
        log.warning(f"these textures are missing, so Cycles sees pink: {listed(missing)}")
