"""Keeping each scene's bakes with it through saving, loading and undo."""

from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core.model.errors import DagTexError
from ..scene import files as scene_files
from . import files
from .files import Slot
from .notes import read_info

_before_save: list[tuple[Slot, tuple[str, str], Path | None]] = []
_before_undo: dict[int, dict[str, Any]] = {}
_UNDONE_TOO = ("figures", "baked_scene", "show_bake")


@persistent
def _save_pre(target: str, *_: Any) -> None:
    _before_save.clear()
    if target and not scene_files.is_saving_a_copy():  # the startup file has no name
        _before_save.extend((s, s.stored, s.file) for s in files.slots_of(bpy.data.scenes))
        files.separate(Path(target))


@persistent
def _save_post(target: str, *_: Any) -> None:
    if files.open_blend() != Path(target):  # Save Copy, after which the open file stays as it was
        _save_failed()
    for slot, _stored, old in _before_save:
        if old and old.is_relative_to(files.unsaved_folder()) and slot.file not in (None, old):
            old.unlink(missing_ok=True)
            files.previous_of(old).unlink(missing_ok=True)
    _before_save.clear()


@persistent
def _save_failed(*_: Any) -> None:
    while _before_save:
        slot, stored, _old = _before_save.pop()
        slot.store(*stored)


@persistent
def _load_post(*_: Any) -> None:
    """Take up a bake that finished after the file was last saved."""
    blend = files.open_blend()
    if blend is None:
        return
    for slot in files.slots_of(bpy.data.scenes):
        existing = takewhile(Path.exists, files.own_names(slot.kind, blend))
        for path in () if slot.path else existing:
            with suppress(DagTexError, OSError):
                notes = read_info(path).notes
                is_newer = path.stat().st_mtime_ns > blend.stat().st_mtime_ns
                if is_newer and (notes.blend, notes.scene) == (blend.name, slot.scene.name):
                    slot.point_at(path, blend)


@persistent
def _undo_pre(*_: Any) -> None:
    _before_undo.clear()
    for scene in (each for each in bpy.data.scenes if not each.library):
        paths = {slot.kind: slot.stored for slot in files.slots_of([scene]) if slot.file}
        _before_undo[scene.session_uid] = paths | {n: getattr(scene.dagtex, n) for n in _UNDONE_TOO}


@persistent
def _undo_post(*_: Any) -> None:
    """Undo cannot change files, so it must not take a scene's bakes away from it either."""
    for scene in bpy.data.scenes:
        for name, value in _before_undo.get(scene.session_uid, {}).items():
            if name in files.KINDS and Slot(scene, name).stored != value:
                Slot(scene, name).store(*value)
            elif name in _UNDONE_TOO and getattr(scene.dagtex, name) != value:
                setattr(scene.dagtex, name, value)


HANDLERS = (
    ("save_pre", _save_pre),
    ("save_post", _save_post),
    ("save_post_fail", _save_failed),
    ("load_post", _load_post),
    ("undo_pre", _undo_pre),
    ("redo_pre", _undo_pre),
    ("undo_post", _undo_post),
    ("redo_post", _undo_post),
)
