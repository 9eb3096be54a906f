"""The part of the sidebar that says what is running, and what state each bake is in."""

import json
import textwrap
from collections.abc import Sequence
from typing import Any

import bpy

from ...core.model.errors import DagTexError
from ..stored import files
from ..stored.changes import changes_since
from ..stored.files import Slot
from ..stored.fingerprints import WORLD
from ..stored.notes import read_info
from ..tasks import running
from ..tasks.viewport import overlays

_MOST_LISTED = 6
_LETTER_WIDTH = 6.2  # pixels, at an interface scale of 1


def paragraph(layout: Any, text: str, icon: str, objects: Sequence[str] = ()) -> None:
    """Text wrapped to the sidebar. If it is about `objects`, a click on it selects them."""
    width = bpy.context.region.width / bpy.context.preferences.system.ui_scale
    lines = textwrap.wrap(text[:1].upper() + text[1:], max(int((width - 75) / _LETTER_WIDTH), 12))
    column = layout.column(align=True)
    column.scale_y = 0.85
    for number, line in enumerate(lines):
        row = column.row()
        row.alignment = "LEFT"
        options = {"text": line, "icon": "BLANK1" if number else icon, "translate": False}
        if objects:
            row.operator("dagtex.select", emboss=False, **options).names = json.dumps(objects)
        else:
            row.label(**options)


def draw_jobs(layout: Any) -> None:
    for job in running.jobs:
        box = layout.box()
        row = box.row()
        row.label(text=job.task.label)
        text = "Stop" if job.so_far or job in running.live_jobs() else "Cancel"
        row.operator("dagtex.cancel", text=text, icon="X").job = job.task.label
        box.progress(factor=job.status.share if job.is_busy else 1, text=job.text)
    for warning in (each for job in running.live_jobs() for each in job.warnings):
        paragraph(layout, warning.text, "CANCEL")
    for icon, message in running.messages[-_MOST_LISTED:]:
        paragraph(layout, message.text, icon, message.objects)


def draw_viewport_failure(layout: Any) -> None:
    for failure in (each.failure for each in overlays if each.failure):
        box = layout.box()
        paragraph(box, f"The viewport cannot show the bake on this GPU: {failure}", "CANCEL")
        box.operator("dagtex.preview", icon="IMAGE_DATA")


def state_of(slot: Slot) -> str:
    """One of: none, missing, out of date and current."""
    if slot.file is None:
        return "missing" if slot.path else "none"
    is_flagged = (
        slot.kind == "textures" and slot.scene.dagtex.stale and not changes_since("shadows")
    )
    return "out of date" if changes_since(slot.kind) or is_flagged else "current"


def draw_state(layout: Any, slot: Slot) -> None:
    state, path, box = state_of(slot), slot.path, layout.box()
    if state == "none" or path is None:
        box.label(text="Not baked yet", icon="RADIOBUT_OFF")
        return
    if state == "missing":
        paragraph(box, f"The bake is missing from {slot.stored[0]}", "LIBRARY_DATA_BROKEN")
        box.operator("dagtex.find_bake", icon="VIEWZOOM").kind = slot.kind
    else:
        try:
            warnings = read_info(path).notes.warnings
        except DagTexError as error:
            warnings = []
            paragraph(box, str(error), "CANCEL")
        else:
            icon = "CHECKMARK" if state == "current" else "FILE_REFRESH"
            box.label(text=f"The bake is {state}", icon=icon)
        changes = changes_since(slot.kind)
        for name, how in changes[:_MOST_LISTED]:
            paragraph(box, f"{name} {how}", "DOT", [name] * (how != "is gone" and name != WORLD))
        if rest := [name for name, _ in changes[_MOST_LISTED:]]:
            paragraph(box, f"and {len(rest):,} more", "DOT", rest)
        for warning in warnings[: 2 * _MOST_LISTED]:
            paragraph(box, warning.text, "ERROR", warning.objects)
    if files.previous_of(path).is_file():
        box.operator("dagtex.restore_bake", icon="LOOP_BACK").kind = slot.kind
