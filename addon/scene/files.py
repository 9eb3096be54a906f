"""Opening a scene file, for the command line. This replaces what Blender has open."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.model.errors import DagTexError, cause_of, reading_with_library
from ...core.model.progress import log
from ...core.system.interrupts import interrupts_deferred
from ...core.system.output import replacing
from ..scratch import read_pixels
from .importing import IMPORTERS, import_file, warn_of_what_is_missing

_saving: list[Path] = []


def is_saving_a_copy() -> bool:
    """Whether the save in progress is DagTex's own, which must not copy the scene's bakes."""
    return bool(_saving)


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
    if suffix != ".blend" and suffix not in IMPORTERS:
        raise DagTexError(f"cannot import {path}: use one of .blend, {', '.join(IMPORTERS)}")
    with reading_with_library(path), interrupts_deferred():
        if suffix == ".blend":
            _open_blend(path.resolve(), run_scripts)
        else:
            import_file(path.resolve())
    warn_of_what_is_missing()
    return bpy.context.scene


def _open_blend(path: Path, run_scripts: bool) -> None:
    bpy.ops.wm.open_mainfile(filepath=str(path), load_ui=False, use_scripts=run_scripts)
    if (saved_by := bpy.data.version[:2]) > bpy.app.version[:2]:
        log.warning(
            f"{path.name} is from the newer Blender {saved_by[0]}.{saved_by[1]}, so "
            f"{bpy.app.version_string} may lose some of it; bake it with that version"
        )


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
