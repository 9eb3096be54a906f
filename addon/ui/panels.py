"""The sidebar. Drawing reads no mesh, so it costs the same for any size of them."""

from collections.abc import Callable
from typing import Any

import bpy

from ...core.model.settings import COMPRESSION_SETTINGS
from ...core.store.presets import built_in_names
from ..stored.baked_looks import wearers
from ..stored.files import Slot
from ..stored.scene_settings import active_preset, size_setting
from ..stored.selection import changes_to_update, selected_objects
from ..tasks import running
from ..tasks.bakes import BakeTask
from .libraries import library_problem
from .status import draw_jobs, draw_state, draw_viewport_failure, paragraph


def _properties(layout: Any, owner: Any, *names: str) -> None:
    for name in names:
        layout.prop(owner, name)


def _bake_button(layout: Any, context: Any, operator: str, verb: str, **options: str) -> None:
    count = len(selected_objects(context))
    layout.operator(
        operator, text=f"{verb} {count:,} Selected" if count else f"{verb} All", **options
    )


def _main_buttons(layout: Any, context: Any) -> None:
    row = layout.row(align=True)
    row.scale_y = 1.5
    if running.of_kind(BakeTask):
        text = "Following your edits" if running.live_jobs() else "Baking in the background"
        row.label(text=text, icon="RENDER_STILL")
    elif count := changes_to_update(context):
        row.operator(
            "dagtex.bake", text=f"Update {count:,} Change{'s' * (count > 1)}", icon="RENDER_STILL"
        )
        row.operator("dagtex.bake", text="", icon="FILE_REFRESH").anew = True
    else:
        _bake_button(row, context, "dagtex.bake", "Bake", icon="RENDER_STILL")
    if context.scene.dagtex.lighting:
        row = layout.row()
        row.use_property_split, row.enabled = False, not library_problem()
        row.prop(context.window_manager, "dagtex_live", toggle=True, icon="LIGHT")


def _main(layout: Any, context: Any) -> None:
    stored = context.scene.dagtex
    if problem := library_problem():
        paragraph(layout.box(), problem, "CANCEL")
    running.on_show.add(context.scene.session_uid)
    presets, active = layout.column(align=True), active_preset(stored)
    rows = presets.row(align=True), presets.row(align=True)
    for name in built_in_names():
        row, text = rows[not name.startswith("light-")], name.replace("-", " ").title()
        row.operator("dagtex.preset", text=text, depress=name == active).name = name
    _main_buttons(layout, context)
    draw_jobs(layout)
    draw_viewport_failure(layout)
    draw_state(layout, Slot(context.scene, "textures"))
    lines = layout.column(align=True)
    for line in stored.figures.splitlines():
        lines.label(text=line)


def _textures(layout: Any, context: Any) -> None:
    stored = context.scene.dagtex
    layout.prop(stored, "lighting")
    if stored.lighting:
        _properties(layout, stored, "sharp_lamps", "probes", "light_groups")
    else:
        maps = layout.grid_flow(columns=2, align=True)
        maps.use_property_split = False
        maps.prop(stored, "maps")
    _properties(layout, stored, "size_by", size_setting(stored), "samples", "update")
    layout.operator("dagtex.estimate")


def _compression(layout: Any, context: Any) -> None:
    _properties(layout, context.scene.dagtex, *COMPRESSION_SETTINGS)


def _advanced(layout: Any, context: Any) -> None:
    names = "tracer", "denoise", "light_paths", "ao_distance", "sides", "split", "memory", "device"
    _properties(layout, context.scene.dagtex, *names, "textures_file")
    layout.operator("dagtex.clear_cache")
    presets = layout.row(align=True)
    presets.operator("dagtex.use_preset")
    presets.operator("dagtex.save_preset")


def _object(layout: Any, context: Any) -> None:
    if context.active_object is None:
        layout.label(text="No object is active")
        return
    layout.prop(context.active_object.dagtex, "moves")
    if context.active_object.type == "LIGHT":
        layout.prop(context.active_object.dagtex, "direct_light")
    elif context.active_object.type == "EMPTY" and context.active_object.instance_type == "NONE":
        layout.prop(context.active_object.dagtex, "density")
        layout.label(text="It holds inside an empty that is shown as a cube")
    else:
        _properties(layout, context.active_object.dagtex, "density", "sides", "split", "group")


def _shadows(layout: Any, context: Any) -> None:
    names = "shadow_resolution", "receivers", "shadow_samples", "shadows_move", "shadows_file"
    _properties(layout, context.scene.dagtex, *names)
    _bake_button(layout, context, "dagtex.bake_shadows", "Bake Shadows on")
    draw_state(layout, Slot(context.scene, "shadows"))


def _volume(layout: Any, context: Any) -> None:
    names = "volume_object", "volume_grid", "volume_error", "volume_file"
    _properties(layout, context.scene.dagtex, *names)
    layout.operator("dagtex.compress_volume")
    draw_state(layout, Slot(context.scene, "volume"))


def _preview(layout: Any, context: Any) -> None:
    layout.operator("dagtex.viewport", icon="HIDE_OFF", depress=context.scene.dagtex.show_bake)
    _properties(layout, context.scene.dagtex, "shown", "filter")
    for group in context.scene.dagtex.group_tints:
        row = layout.row(align=True)
        row.prop(group, "weight", text=group.name, slider=True, translate=False)
        row.prop(group, "tint", text="")
    buttons = layout.row(align=True)
    buttons.operator("dagtex.preview")
    buttons.operator("dagtex.write_back")
    if is_worn := bool(wearers(context.scene.objects)):
        layout.label(text="Renders show the bake", icon="RESTRICT_RENDER_OFF")
    layout.operator(
        "dagtex.use_in_render", text="Switch Back" if is_worn else "Use in Render"
    ).back = is_worn


def _export(layout: Any, context: Any) -> None:
    _properties(layout, context.scene.dagtex, "engine", "layout", "lightmap_uv", "collision")
    layout.operator("dagtex.export", icon="EXPORT")


def _panel(
    draw_contents: Callable[[Any, Any], None], label: str, parent: str, closed: bool = False
) -> type:
    def draw(self: Any, context: Any) -> None:
        self.layout.use_property_split, self.layout.use_property_decorate = True, False
        draw_contents(self.layout, context)

    attributes = {
        "bl_label": label,
        "bl_space_type": "VIEW_3D",
        "bl_region_type": "UI",
        "bl_category": "DagTex",
        "bl_options": {"DEFAULT_CLOSED"} if closed else set(),
        "draw": draw,
    } | ({"bl_parent_id": f"DAGTEX_PT_{parent}"} if parent else {})
    return type(f"DAGTEX_PT{draw_contents.__name__}", (bpy.types.Panel,), attributes)


CLASSES = (
    _panel(_main, "DagTex", ""),
    _panel(_textures, "Textures and Light", "main"),
    _panel(_object, "Active Object", "textures", closed=True),
    _panel(_compression, "Compression", "textures", closed=True),
    _panel(_advanced, "Advanced", "textures", closed=True),
    _panel(_shadows, "Shadows", "main", closed=True),
    _panel(_volume, "Volume", "main", closed=True),
    _panel(_preview, "Preview", "main"),
    _panel(_export, "Export", "main", closed=True),
)
