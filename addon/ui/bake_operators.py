"""The buttons that bake, and those that prepare for it."""

import math
from typing import Any

from bpy.props import BoolProperty, EnumProperty, StringProperty
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ...core.model.progress import log
from ...core.store.presets import load_preset, save_preset
from ..stored import changes
from ..stored.scene_settings import bake_settings, start_with_lighting, store_settings
from ..stored.selection import changes_to_update, plan_selection, selected_objects
from ..tasks import running
from ..tasks.bakes import BakeShadows, BakeTask, BakeTextures, CompressVolume
from ..tasks.task import Task
from ..tasks.uses import ClearCache, Estimate
from ..tasks.viewport import ShowInViewport
from .base import Reporting, Working


class DAGTEX_OT_bake(Working):
    """Update the bake with what has changed, or else bake the selected objects, or all"""

    bl_idname, bl_label, bl_options = "dagtex.bake", "Bake", {"UNDO"}
    waits_for = BakeTask

    others: EnumProperty(  # type: ignore[valid-type]
        name="Other Objects",
        description="What becomes of the last bake's other objects, if its settings were different",
        items=[
            ("rebake", "Bake Them Too", "Bake all of them with the new settings"),
            ("keep", "Keep Them, and the Old Settings", "Bake the selection as they were baked"),
            ("drop", "Drop Them", "Replace the bake by one of the selection alone"),
        ],
        options={"SKIP_SAVE"},
    )
    anew: BoolProperty(description="Bake all objects from scratch", options={"SKIP_SAVE"})  # type: ignore[valid-type]

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return "Bake all objects from scratch" if properties.anew else str(cls.__doc__)

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        stored = context.scene.dagtex
        return (
            super().obstacle(context) if stored.maps or stored.lighting else "Choose a map to bake"
        )

    def ask(self, context: Any) -> set[str]:
        plan = plan_selection(context)
        if self.anew or not plan.misfits or changes_to_update(context):
            return self.execute(context)
        self._question = (
            f"The last bake differs in: {', '.join(plan.misfits)}.",
            f"It has {len(plan.others):,} more than the selection.",
        )
        return context.window_manager.invoke_props_dialog(self, confirm_text="Bake")

    def draw(self, context: Any) -> None:
        for line in self._question:
            self.layout.label(text=line)
        self.layout.column().prop(self, "others", expand=True)

    def task(self, context: Any) -> Task:
        start_with_lighting(context.scene)
        if not self.as_job:  # a script's edits have not been looked at yet
            context.view_layer.update()
            changes.advance(context.scene, math.inf)
        if self.anew or changes_to_update(context):
            return BakeTextures(context.scene, (), keeps_others=not self.anew)
        plan, others = plan_selection(context), self.others
        if not plan.misfits:
            return BakeTextures(context.scene, plan.selected, keeps_others=bool(plan.others))
        if not (self.as_job or self.properties.is_property_set("others")):
            # A script that turns Keep Other Objects on itself has asked for the old settings.
            others = "keep" if context.scene.dagtex.is_property_set("update") else "rebake"
            outcome = "its settings are kept" if others == "keep" else "all of it is baked again"
            log.warning(f"the last bake differs in {', '.join(plan.misfits)}, so {outcome}")
        objects = plan.selected + plan.others * (others == "rebake")
        return BakeTextures(context.scene, objects, keeps_others=others == "keep")


class DAGTEX_OT_bake_shadows(Working):
    """Bake every light's shadows on the selected objects, or on all if none is selected"""

    bl_idname, bl_label, bl_options = "dagtex.bake_shadows", "Bake Shadows", {"UNDO"}
    waits_for = BakeTask

    def task(self, context: Any) -> Task:
        return BakeShadows(context.scene, selected_objects(context))


class DAGTEX_OT_compress_volume(Working):
    """Compress the chosen Volume object"""

    bl_idname, bl_label, bl_options = "dagtex.compress_volume", "Compress Volume", {"UNDO"}
    waits_for = BakeTask

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        chosen = context.scene.dagtex.volume_object
        return super().obstacle(context) if chosen else "Choose a Volume object"

    def task(self, context: Any) -> Task:
        return CompressVolume(context.scene)


class DAGTEX_OT_estimate(Working):
    """Work out the voxels and memory that a bake with these settings would need"""

    bl_idname, bl_label = "dagtex.estimate", "Estimate"
    waits_for = Estimate

    def task(self, context: Any) -> Task:
        names = [each.name_full for each in selected_objects(context)]
        return Estimate(names, bake_settings(context.scene.dagtex))


class DAGTEX_OT_clear_cache(Working):
    """Delete the finished chunks that let a bake resume, or skip what has not changed"""

    bl_idname, bl_label = "dagtex.clear_cache", "Clear Cache"
    waits_for = ClearCache

    def task(self, context: Any) -> Task:
        return ClearCache()


class DAGTEX_OT_cancel(Reporting):
    """Stop this job. Light that is on show is kept; otherwise the last bake stays"""

    bl_idname, bl_label = "dagtex.cancel", "Cancel"

    job: StringProperty(description="Its label, or empty for all", options={"SKIP_SAVE"})  # type: ignore[valid-type]

    def run(self, context: Any) -> None:
        if self.job in ("", ShowInViewport.label) and running.of_kind(ShowInViewport):
            context.scene.dagtex.show_bake = False
        running.stop(job for job in running.jobs if self.job in ("", job.task.label))


class DAGTEX_OT_preset(Reporting):
    """Take the settings of this built-in preset"""

    bl_idname, bl_label, bl_options = "dagtex.preset", "Use Preset", {"UNDO"}

    name: StringProperty(description="The preset's name")  # type: ignore[valid-type]

    def run(self, context: Any) -> None:
        store_settings(load_preset(self.name), context.scene.dagtex)


class DAGTEX_OT_use_preset(Reporting, ImportHelper):
    """Take the settings from a preset"""

    bl_idname, bl_label, bl_options = "dagtex.use_preset", "Load Preset", {"UNDO"}
    filter_glob: StringProperty(default="*.toml", options={"HIDDEN"})  # type: ignore[valid-type]

    def run(self, context: Any) -> None:
        store_settings(load_preset(self.filepath), context.scene.dagtex)


class DAGTEX_OT_save_preset(Reporting, ExportHelper):
    """Save the settings as a preset, which the command line can use too"""

    bl_idname, bl_label, filename_ext = "dagtex.save_preset", "Save Preset", ".toml"

    def run(self, context: Any) -> None:
        save_preset(bake_settings(context.scene.dagtex), self.filepath)


CLASSES = (
    DAGTEX_OT_bake,
    DAGTEX_OT_bake_shadows,
    DAGTEX_OT_compress_volume,
    DAGTEX_OT_estimate,
    DAGTEX_OT_clear_cache,
    DAGTEX_OT_cancel,
    DAGTEX_OT_preset,
    DAGTEX_OT_use_preset,
    DAGTEX_OT_save_preset,
)
