"""The buttons that use a bake: previews, write-back and export."""

from typing import Any

import bpy
from bpy.props import EnumProperty, StringProperty

from ...core.model.layers import LAYERS
from . import results
from .base import Reporting
from .properties import title

_PICTURE = "DagTex Preview"


class _UsingBake(Reporting):
    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None if results.baked_files(context.scene) else "Bake first, or choose a baked file"


class DAGTEX_OT_viewport(_UsingBake):
    """Draw the bake in the viewport, straight from its compressed data"""

    bl_idname, bl_label = "dagtex.viewport", "Show in Viewport"

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None if results.overlays else super().obstacle(context)

    def run(self, context: Any) -> None:
        results.hide_overlay() if results.overlays else results.show_overlay(context.scene)


class DAGTEX_OT_preview(_UsingBake):
    """Render the bake from the scene's camera into an image"""

    bl_idname, bl_label, bl_options = "dagtex.preview", "Preview Image", {"UNDO"}

    def run(self, context: Any) -> None:
        from ...core.format.files import Bakes
        from .. import api, images

        stored, render = context.scene.dagtex, context.scene.render
        bakes = Bakes.of(results.baked_files(context.scene))
        sides = render.resolution_x, render.resolution_y
        picture = api.preview(
            bakes,
            map=stored.shown if stored.shown in bakes.views else None,
            filter=stored.filter,
            size=tuple(max(side * render.resolution_percentage // 100, 1) for side in sides),
        )
        image = next((each for each in bpy.data.images if _PICTURE in each), None)
        if image:
            images.fill_image(image, picture)
        else:
            image = images.new_image(_PICTURE, picture)
            image[_PICTURE] = True
        self.report({"INFO"}, f"The picture is the image {image.name!r}")


class DAGTEX_OT_write_back(_UsingBake):
    """Write a map onto the active mesh, from itself or from the other selected object"""

    bl_idname, bl_label, bl_options = "dagtex.write_back", "Write Back", {"REGISTER", "UNDO"}
    map: EnumProperty(  # type: ignore[valid-type]
        name="Map",
        description="The map to write",
        items=[(name, title(name), layer.description) for name, layer in LAYERS.items()],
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

    def invoke(self, context: Any, event: Any) -> set[str]:
        return context.window_manager.invoke_props_dialog(self)

    def run(self, context: Any) -> None:
        from ..write_back import write_colors, write_image

        active = context.active_object
        others = [each for each in context.selected_objects if each != active]
        source = others[0].dagtex.baked_as or others[0].name_full if others else None
        write = write_image if self.target == "image" else write_colors
        made = write(results.baked_files(context.scene), active, self.map, source=source)
        self.report({"INFO"}, f"Wrote {getattr(made, 'name', made)!r}")


class DAGTEX_OT_export(_UsingBake):
    """Write the scene and its bakes into a folder for the chosen engine"""

    bl_idname, bl_label = "dagtex.export", "Export"
    directory: StringProperty(subtype="DIR_PATH")  # type: ignore[valid-type]

    def invoke(self, context: Any, event: Any) -> set[str]:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: Any) -> None:
        from ..export import export

        scene, folder = context.scene, bpy.path.abspath(self.directory)
        files = export(results.baked_files(scene), scene.dagtex.engine, folder)
        self.report({"INFO"}, f"Wrote {len(files)} files; README.md there has the next steps")


CLASSES = (DAGTEX_OT_viewport, DAGTEX_OT_preview, DAGTEX_OT_write_back, DAGTEX_OT_export)
