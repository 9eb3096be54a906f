"""A scene's baked files: where they are, whether they are on show, and whether they are stale."""

import zipfile
from itertools import count
from pathlib import Path
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core.model.errors import DagTexError
from ...core.system.output import require_writable
from ...kernels import cache_folder
from . import job

KINDS = ("textures", "shadows", "volume")
overlays: list[Any] = []  # the viewport preview, while it is on
_BAKED_FROM = (bpy.types.Material, bpy.types.Light, bpy.types.World)


def stored_path(scene: Any, kind: str) -> Path | None:
    stored = getattr(scene.dagtex, f"{kind}_file")
    return Path(bpy.path.abspath(stored)) if stored else None


def baked_files(scene: Any) -> list[Path]:
    return [path for kind in KINDS if (path := stored_path(scene, kind)) and path.is_file()]


def output_path(scene: Any, kind: str) -> Path:
    """The scene's own file of this kind, or a new name beside the .blend."""
    path, blend = stored_path(scene, kind), Path(bpy.data.filepath)
    if path is None:
        folder = blend.parent if bpy.data.filepath else cache_folder.writable() / "bakes"
        stem = f"{blend.stem or 'untitled'}-{kind}"
        names = (folder / f"{stem}{f'-{n}' * (n > 1)}.dagtex" for n in count(1))
        path = next(name for name in names if not name.exists())
    if path.exists() and not (path.suffix == ".dagtex" and zipfile.is_zipfile(path)):
        raise DagTexError(f"{path} is not a bake, so it is left alone; choose another file")
    require_writable(path)
    return path


def remember(scene: Any, kind: str, path: Path) -> None:
    """Store a path relative to the .blend where it can be, so that the project can move."""
    beside = bool(bpy.data.filepath) and path.is_relative_to(Path(bpy.data.filepath).parent)
    setattr(scene.dagtex, f"{kind}_file", bpy.path.relpath(str(path)) if beside else str(path))


def hide_overlay() -> None:
    while overlays:
        overlays.pop().remove()


def show_overlay(scene: Any) -> None:
    from ..viewport.overlay import Overlay

    hide_overlay()
    overlays.append(Overlay(baked_files(scene)))


@persistent
def _before_load(*_: Any) -> None:
    hide_overlay()
    job.cancel()


@persistent
def _after_change(scene: Any, graph: Any) -> None:
    stored = scene.dagtex
    if (
        stored.stale
        or scene != bpy.context.scene
        or not (stored.textures_file or stored.shadows_file)
    ):
        return
    for update in graph.updates:
        moved = update.is_updated_geometry or update.is_updated_transform
        is_object = isinstance(update.id, bpy.types.Object) and update.id.type != "CAMERA"
        if (is_object and moved) or (
            isinstance(update.id, _BAKED_FROM) and update.is_updated_shading
        ):
            stored.stale = True
            return


_HANDLERS = (("load_pre", _before_load), ("depsgraph_update_post", _after_change))


def register() -> None:
    for name, handler in _HANDLERS:
        getattr(bpy.app.handlers, name).append(handler)


def unregister() -> None:
    hide_overlay()
    for name, handler in _HANDLERS:
        getattr(bpy.app.handlers, name).remove(handler)
