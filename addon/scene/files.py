"""Opening a scene file, for the command line. This replaces what Blender has open."""

from pathlib import Path
from typing import Any

import bpy

from ...core.errors import DagTexError
from ...core.progress import log

_IMPORTERS = {
    ".gltf": "import_scene.gltf",
    ".glb": "import_scene.gltf",
    ".obj": "wm.obj_import",
    ".fbx": "import_scene.fbx",
    ".ply": "wm.ply_import",
    ".stl": "wm.stl_import",
    **dict.fromkeys((".usd", ".usda", ".usdc", ".usdz"), "wm.usd_import"),
}


def new_scene() -> Any:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True, load_ui=False)
    return bpy.context.scene


def open_scene(path: Path, run_scripts: bool = False) -> Any:
    suffix = path.suffix.lower()
    if not path.is_file():
        raise DagTexError(f"there is no scene file at {path}; check the path")
    if suffix != ".blend" and suffix not in _IMPORTERS:
        raise DagTexError(f"cannot import {path}: use one of .blend, {', '.join(_IMPORTERS)}")
    filepath = str(path.resolve())
    try:
        if suffix == ".blend":
            bpy.ops.wm.open_mainfile(filepath=filepath, load_ui=False, use_scripts=run_scripts)
        else:
            new_scene()
            group, name = _IMPORTERS[suffix].split(".")
            if getattr(getattr(bpy.ops, group), name)(filepath=filepath) != {"FINISHED"}:
                raise RuntimeError("the importer gave up")
    except (RuntimeError, AttributeError) as error:
        lines = [
            line for line in str(error).splitlines() if line and not line.startswith("Location")
        ]
        cause = lines[-1].removeprefix("Error: ") if lines else "unknown error"
        raise DagTexError(f"cannot read {path}: {cause}; check that it is whole") from error
    for library in bpy.data.libraries:
        if library.is_missing:
            log.warning(f"the linked library {library.filepath!r} is missing, and its data with it")
    return bpy.context.scene
