"""The buttons beside a bake's state: find its file, restore the previous one, select objects."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy
from bpy.props import EnumProperty, StringProperty
from bpy_extras.io_utils import ImportHelper

from ...core.model.errors import DagTexError
from ..stored import files
from ..stored.files import Slot
from ..stored.notes import read_info
from ..stored.selection import owners_of
from ..tasks import running
from ..tasks.bakes import BakeTask
from .base import Reporting


def _kind() -> Any:
    items = [(kind, kind.title(), f"The bake of {kind}") for kind in files.KINDS]
    return EnumProperty(description="Which bake", items=items, options={"HIDDEN"})


class DAGTEX_OT_find_bake(Reporting, ImportHelper):
    """Choose the baked file that belongs to this scene"""

    bl_idname, bl_label, bl_options = "dagtex.find_bake", "Find Bake", {"UNDO"}

    kind: _kind()  # type: ignore[valid-type]
    filter_glob: StringProperty(default="*.dagtex", options={"HIDDEN"})  # type: ignore[valid-type]

    def run(self, context: Any) -> None:
        path, blend = Path(bpy.path.abspath(self.filepath)), files.open_blend()
        info = read_info(path)
        if info.kind != self.kind:
            raise DagTexError(f"{path.name} holds {info.kind}, not {self.kind}")
        is_own = blend is not None and info.notes.blend == blend.name
        Slot(context.scene, self.kind).point_at(path, blend, None if is_own else "another")


class DAGTEX_OT_restore_bake(Reporting):
    """Go back to the bake before the last one. Doing it again brings the last one back"""

    bl_idname, bl_label = "dagtex.restore_bake", "Restore Previous Bake"

    kind: _kind()  # type: ignore[valid-type]

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return "A bake is running" if running.of_kind(BakeTask) else None

    def run(self, context: Any) -> None:
        path = files.output_path(Slot(context.scene, self.kind))
        if not files.previous_of(path).is_file():
            raise DagTexError(f"there is no previous bake at {files.previous_of(path)}")
        restored = read_info(files.previous_of(path)).notes
        # Objects may have been renamed between the two bakes, in either direction.
        names = {old: new for new, old in restored.renamed.items()}
        with suppress(DagTexError):
            names = read_info(path).notes.renamed or names
        files.restore_previous(path)
        for each in context.scene.objects:
            if each.dagtex.baked_as in names and not each.library:
                each.dagtex.baked_as = names[each.dagtex.baked_as]
        context.scene.dagtex.figures = "\n".join(restored.figures)


class DAGTEX_OT_select(Reporting):
    """Select the objects that this is about"""

    bl_idname, bl_label, bl_options = "dagtex.select", "Select", {"UNDO"}

    names: StringProperty(description="Their names, as a JSON list")  # type: ignore[valid-type]

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None if context.mode == "OBJECT" else "Go to Object Mode first"

    def run(self, context: Any) -> None:
        found = owners_of(json.loads(self.names), context.scene)
        found = [each for each in found if each.visible_get()]
        if not found:
            raise DagTexError("those objects are hidden, or no longer in the scene")
        for each in context.selected_objects:
            each.select_set(False)
        for each in found:
            each.select_set(True)
        context.view_layer.objects.active = found[0]


CLASSES = (DAGTEX_OT_find_bake, DAGTEX_OT_restore_bake, DAGTEX_OT_select)
