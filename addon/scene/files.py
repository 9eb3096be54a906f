"""Opening a scene file, for the command line. This replaces what Blender has open."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.model.errors import DagTexError, cause_of
from ...core.model.progress import log
from ...core.system.output import replacing
from ..scratch import read_pixels

_IMPORTERS = {
    ".gltf": "import_scene.gltf",
    ".glb": "import_scene.gltf",
    ".obj": "wm.obj_import",
    ".fbx": "import_scene.fbx",
    ".ply": "wm.ply_import",
    ".stl": "wm.stl_import",
    **dict.fromkeys((".usd", ".usda", ".usdc", ".usdz"), "wm.usd_import"),
}


_saving: list[Path] = []


def is_saving_a_copy() -> bool:
    """Whether the save in progress is DagTex's own, which must not copy the scene's bakes."""
    return bool(_saving)


def new_scene() -> Any:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True, load_ui=False)
    return bpy.context.scene


def save_copy(path: Path, compress: bool = True) -> None:
    """Save what Blender has open, which keeps its own name and stays as modified as it was."""
    with replacing(path) as temporary:
        _saving.append(path)
        try:
            bpy.ops.wm.save_as_mainfile(
                filepath=str(temporary.resolve()), copy=True, compress=compress
            )
        except RuntimeError as error:
            raise OSError(cause_of(error)) from error
        finally:
            _saving.pop()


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
        raise DagTexError(
            f"cannot read {path}: {cause_of(error)}; check that it is whole"
        ) from error
    for library in bpy.data.libraries:
        if library.is_missing:
            log.warning(f"the linked library {library.filepath!r} is missing, and its data with it")
    return bpy.context.scene


def save_unsaved_images(path: Path) -> None:
    """Keep the painted pixels that a saved copy of the scene would lose."""
    painted: dict[str, Any] = {
        image.name.encode().hex(): read_pixels(image)  # a name is not a path
        for image in bpy.data.images
        if image.is_dirty and image.users and not image.library
    }
    np.savez(path, **painted)


def restore_unsaved_images(path: Path) -> None:
    with np.load(path, allow_pickle=False) as painted:
        for key, pixels in painted.items():
            if image := bpy.data.images.get(bytes.fromhex(key).decode()):
                image.scale(pixels.shape[1], pixels.shape[0])
                image.pixels.foreach_set(pixels.reshape(-1))
