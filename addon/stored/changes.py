"""Which objects and lamps have changed since the current scene was baked.

After each edit the scene is compared with the bake's fingerprints, a little at a time, so that a
large scene never holds up the window. Undoing an edit therefore makes the bake current again.
"""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import bpy
from bpy.app.handlers import persistent

from ...core.model.errors import DagTexError
from .files import Slot
from .fingerprints import WORLD, Fingerprinter, baked_name
from .notes import BakeInfo, identity, read_info

_SECONDS_AT_ONCE = 0.03


class Change(NamedTuple):
    name: str
    how: str  # "changed", "is new" or "is gone"


class _Watch:
    def __init__(self) -> None:
        self.fingerprinter = Fingerprinter()
        self.changes: dict[str, list[Change]] = {}  # by kind of bake
        self.compared: object = None  # the scene and the files that `changes` is about
        self.steps: Iterator[None] | None = None
        self.is_edited = True
        # For a bake without fingerprints, the scene as it was when that bake was first seen.
        self.first_seen: dict[object, dict[str, list[str]]] = {}


_watch = _Watch()


def changes_since(kind: str) -> list[Change]:
    return _watch.changes.get(kind, [])


def _bakes(scene: Any) -> dict[str, tuple[object, BakeInfo]]:
    bakes: dict[str, tuple[object, BakeInfo]] = {}
    for kind in ("textures", "shadows"):
        with suppress(DagTexError, OSError):
            if file := Slot(scene, kind).file:
                bakes[kind] = identity(file), read_info(file)
    return bakes


def _differences(info: BakeInfo, then: Mapping[str, Any], now: Mapping[str, Any]) -> list[Change]:
    is_lit = info.kind == "shadows" or bool({"light", "ao"} & set(info.maps))
    compared = 2 if info.notes.blender in ("", bpy.app.version_string) else 1
    changes = [Change(name, "is gone") for name in then if name not in now and is_lit]
    changes += [
        Change(n, "is gone") for n in info.objects if n in then and n not in now and not is_lit
    ]
    for name, (holder_type, shown_name, prints) in now.items():
        if (holder_type == "LIGHT" and not is_lit) or (name == WORLD and "light" not in info.maps):
            continue
        if name not in then:
            changes.append(Change(shown_name, "is new"))
        elif prints[:compared] != then[name][:compared]:
            changes.append(Change(shown_name, "changed"))
    return changes


def _compare(scene: Any, bakes: Mapping[str, tuple[object, BakeInfo]]) -> Iterator[None]:
    """It pauses after each object. Any edit, undo or load drops it, so its objects stay valid."""
    now = {}
    for holder, prints in _watch.fingerprinter.of_scene(scene) if bakes else ():
        if holder is None:
            now[WORLD] = "WORLD", WORLD, prints
        else:
            name = baked_name(holder)
            now[holder.name_full if name in now else name] = holder.type, holder.name_full, prints
        yield
    _watch.changes, is_known = {}, True
    for kind, (key, info) in bakes.items():
        is_known &= bool(info.notes.fingerprints)
        then = info.notes.fingerprints or _watch.first_seen.setdefault(
            key, {name: prints for name, (_, _, prints) in now.items()}
        )
        _watch.changes[kind] = _differences(info, then, now)
    stale = any(_watch.changes.values()) or (scene.dagtex.stale and not is_known)
    if scene.dagtex.stale != stale and not scene.library:
        scene.dagtex.stale = stale


def advance(scene: Any, seconds: float = _SECONDS_AT_ONCE) -> bool:
    """Go on comparing for about `seconds`. Returns whether a comparison has just ended."""
    bakes = _bakes(scene)
    compared = scene.session_uid, [key for key, _ in bakes.values()]
    if compared != _watch.compared:
        _watch.compared, _watch.changes, _watch.is_edited = compared, {}, True
    if _watch.is_edited:
        _watch.is_edited, _watch.steps = False, _compare(scene, bakes)
    steps, end = _watch.steps, time.monotonic() + seconds
    if steps is None:
        return False
    for _ in steps:
        if time.monotonic() > end:
            return False
    _watch.steps = None
    return True


@persistent
def _after_edit(scene: Any, graph: Any) -> None:
    for update in graph.updates:
        block = update.id.original
        if not isinstance(block, bpy.types.Object):
            _watch.fingerprinter.forget(block)
        elif block.type == "MESH" and update.is_updated_geometry:
            _watch.fingerprinter.forget(block.data)
    _watch.is_edited = True
    if bpy.app.background and scene == bpy.context.scene:  # no timer runs without a window
        advance(scene, math.inf)


@persistent
def _start_over(*_: Any) -> None:
    _watch.fingerprinter, _watch.steps, _watch.is_edited = Fingerprinter(), None, True


HANDLERS = (
    ("depsgraph_update_post", _after_edit),
    *((name, _start_over) for name in ("load_pre", "undo_pre", "redo_pre")),
)
