"""The buttons that use a bake: previews, write-back and export."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ...core.model.layers import MAPS
from ..stored.baked_looks import restore_materials, wearers
from ..stored.files import baked_files
from ..stored.fingerprints import baked_name
from ..stored.properties import title
from ..stored.selection import selected_objects
from ..tasks import running
from ..tasks.task import Task
from ..tasks.uses import Export, PreviewImage, UseInRender, WriteBack
from ..tasks.viewport import ShowInViewport, hide_overlay, overlays
from .base import Working


class _UsingBake(Working):
    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        is_baked = baked_files(context.scene)
        return super().obstacle(context) if is_baked else "Bake first, or choose a baked file"


class DAGTEX_OT_viewport(_UsingBake):
    """Draw the bake in the viewport, straight from its compressed data"""

    bl_idname, bl_label = "dagtex.viewport", "Show in Viewport"
    waits_for = ShowInViewport

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None if context.scene.dagtex.show_bake else super().obstacle(context)

    def run(self, context: Any) -> None:
        stored = context.scene.dagtex
        if stored.show_bake and (overlays or self.as_job):
            stored.show_bake = False
            running.cancel(running.of_kind(ShowInViewport))
            hide_overlay()
        else:
            super().run(context)
            stored.show_bake = True

    def task(self, context: Any) -> Task:
        return ShowInViewport(baked_files(context.scene))


class DAGTEX_OT_preview(_UsingBake):
    """Render the bake from the scene's camera into an image"""

    bl_idname, bl_label, bl_options = "dagtex.preview", "Preview Image", {"UNDO"}
    waits_for = PreviewImage

    def task(self, context: Any) -> Task:
        return PreviewImage(baked_files(context.scene))


class DAGTEX_OT_write_back(_UsingBake):
    """Write a map onto the active mesh, from itself or from the other selected object"""

    bl_idname, bl_label, bl_options = "dagtex.write_back", "Write Back", {"UNDO"}
    waits_for = WriteBack
    map: EnumProperty(  # type: ignore[valid-type]
        name="Map",
        description="The map to write",
        items=[(name, title(name), layer.description) for name, layer in MAPS.items()],
    )
    target: EnumProperty(  # type: ignore[valid-type]
        name="Into",
        description="Where the map goes",
        items=[
            ("image", "UV Image", "A new image over the mesh's UVs"),
            ("colors", "Colour Attribute", "A new colour attribute"),
        ],
    )

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        is_mesh = context.active_object and context.active_object.type == "MESH"
        return super().obstacle(context) if is_mesh else "Make a mesh the active object"

    def ask(self, context: Any) -> set[str]:
        return context.window_manager.invoke_props_dialog(self)

    def task(self, context: Any) -> Task:
        active = context.active_object
        others = [each for each in selected_objects(context) if each != active]
        source = baked_name(others[0]) if others else None
        files = baked_files(context.scene)
        return WriteBack(files, active.name_full, source, self.map, self.target == "image")


class DAGTEX_OT_use_in_render(_UsingBake):
    """Give the selected objects, or all, materials that show the bake in any render or export"""

    bl_idname, bl_label, bl_options = "dagtex.use_in_render", "Use in Render", {"UNDO"}
    waits_for = UseInRender

    back: BoolProperty(description="Switch back to their own materials", options={"SKIP_SAVE"})  # type: ignore[valid-type]

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return "Give all objects their own materials again" if properties.back else str(cls.__doc__)

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        if context.mode != "OBJECT":
            return "Go to Object Mode"
        return None if wearers(context.scene.objects) else super().obstacle(context)

    def run(self, context: Any) -> None:
        restore_materials() if self.back else super().run(context)

    def task(self, context: Any) -> Task:
        return UseInRender(baked_files(context.scene), selected_objects(context))


class DAGTEX_OT_export(_UsingBake):
    """Write the scene and its bakes into a folder for the chosen engine"""

    bl_idname, bl_label = "dagtex.export", "Export"
    waits_for = Export
    directory: StringProperty(subtype="DIR_PATH")  # type: ignore[valid-type]

    def ask(self, context: Any) -> set[str]:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def task(self, context: Any) -> Task:
        folder = str(Path(bpy.path.abspath(self.directory)).absolute())
        return Export(baked_files(context.scene), context.scene.dagtex.engine, folder)


CLASSES = (
    DAGTEX_OT_viewport,
    DAGTEX_OT_preview,
    DAGTEX_OT_write_back,
    DAGTEX_OT_use_in_render,
    DAGTEX_OT_export,
)
