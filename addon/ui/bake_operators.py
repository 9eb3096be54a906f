"""The buttons that bake. A click starts a background job; a script's call bakes in place."""

import shutil
from pathlib import Path
from typing import Any

import bpy
from bpy.props import StringProperty
from bpy_extras.io_utils import ExportHelper, ImportHelper

from ...core.format.presets import load_preset, save_preset
from ...core.format.report import byte_size, summary_lines
from . import job, results
from .base import Reporting
from .properties import bake_settings, shadow_options, store_settings


def _selected(context: Any) -> list[Any] | None:
    return list(context.selected_objects) or None


def _object_options(context: Any) -> list[str]:
    # The copy that the job opens has the same selection, and names need no quoting there.
    return ["--selected"] if context.selected_objects else []


class _Baking(Reporting):
    kind: str
    command: str

    def bake(self, context: Any) -> Any:
        raise NotImplementedError

    def command_options(self, context: Any, folder: Path) -> list[str]:
        raise NotImplementedError

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return "A bake is running; Esc cancels it" if job.running else None

    def run(self, context: Any) -> None:
        path = results.output_path(context.scene, self.kind)
        self.bake(context).save(path)
        context.view_layer.update()
        context.scene.dagtex.stale = False
        self._finish(context.scene, path)

    def _finish(self, scene: Any, path: Path) -> None:
        from ...core.format.files import load

        baked = load(path)
        results.remember(scene, self.kind, path)
        scene.dagtex.figures = "\n".join(summary_lines(baked.info()))
        for each in scene.objects if self.kind == "textures" else ():
            if not each.library and each.dagtex.baked_as != each.name_full:
                each.dagtex.baked_as = each.name_full
        if not bpy.app.background and scene == bpy.context.scene:
            results.show_overlay(scene)

    def invoke(self, context: Any, event: Any) -> set[str]:
        return self.guarded(self._start, context) or {"RUNNING_MODAL"}

    def _start(self, context: Any) -> None:
        started = job.Job(self.command, results.output_path(context.scene, self.kind))
        try:
            started.start(self.command_options(context, started.folder))
        except BaseException:
            started.close()
            raise
        job.running.append(started)
        self._scene_name, self._was_stale = context.scene.name, context.scene.dagtex.stale
        context.scene.dagtex.stale = False  # an edit during the job sets it again
        self._timer = context.window_manager.event_timer_add(0.25, window=context.window)
        context.window_manager.modal_handler_add(self)

    def modal(self, context: Any, event: Any) -> set[str]:
        outcome = {"CANCELLED"} if event.type == "ESC" or not job.running else None
        if not outcome and event.type == "TIMER":
            outcome = self.guarded(self._check, context)
        if outcome == {"CANCELLED"} and (scene := bpy.data.scenes.get(self._scene_name)):
            scene.dagtex.stale |= self._was_stale
        if outcome:
            self.guarded(self.cancel, context)
        return outcome or {"PASS_THROUGH"}

    def _check(self, context: Any) -> set[str] | None:
        (running,) = job.running
        if not running.poll():
            return None
        for warning in running.lines("warning"):
            self.report({"WARNING"}, warning)
        self._finish(bpy.data.scenes.get(self._scene_name, context.scene), running.output)
        return {"FINISHED"}

    def cancel(self, context: Any) -> None:
        context.window_manager.event_timer_remove(self._timer)
        job.cancel()


class DAGTEX_OT_bake(_Baking):
    """Bake the selected objects, or all if none is selected"""

    bl_idname, bl_label, bl_options = "dagtex.bake", "Bake", {"UNDO"}
    kind, command = "textures", "bake"

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return super().obstacle(context) if context.scene.dagtex.maps else "Choose a map to bake"

    def bake(self, context: Any) -> Any:
        from .. import api

        settings = bake_settings(context.scene.dagtex)
        return api.bake(_selected(context), preset=settings, into=self.earlier(context.scene))

    def earlier(self, scene: Any) -> Path | None:
        path = results.stored_path(scene, self.kind)
        return path if scene.dagtex.update and path and path.is_file() else None

    def command_options(self, context: Any, folder: Path) -> list[str]:
        save_preset(bake_settings(context.scene.dagtex), folder / "settings.toml")
        options = ["--preset", str(folder / "settings.toml"), *_object_options(context)]
        if earlier := self.earlier(context.scene):
            shutil.copyfile(earlier, folder / job.RESULT)
            options.append("--update")
        return options


class DAGTEX_OT_bake_shadows(_Baking):
    """Bake every light's shadows on the selected objects, or on all if none is selected"""

    bl_idname, bl_label, bl_options = "dagtex.bake_shadows", "Bake Shadows", {"UNDO"}
    kind, command = "shadows", "shadows"

    def bake(self, context: Any) -> Any:
        from .. import api

        return api.bake_shadows(_selected(context), **shadow_options(context.scene))

    def command_options(self, context: Any, folder: Path) -> list[str]:
        options = []
        for name, value in shadow_options(context.scene).items():
            options += [f"--{name}", *map(str, value if isinstance(value, tuple) else [value])]
        return options + _object_options(context)


class DAGTEX_OT_compress_volume(_Baking):
    """Compress the chosen Volume object"""

    bl_idname, bl_label, bl_options = "dagtex.compress_volume", "Compress Volume", {"UNDO"}
    kind, command = "volume", "volume"

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        chosen = context.scene.dagtex.volume_object
        return super().obstacle(context) if chosen else "Choose a Volume object"

    def bake(self, context: Any) -> Any:
        from ..standalone import compress_volume

        stored = context.scene.dagtex
        return compress_volume(
            stored.volume_object, error=stored.volume_error, grid=stored.volume_grid
        )

    def command_options(self, context: Any, folder: Path) -> list[str]:
        stored = context.scene.dagtex
        return [f"--error={stored.volume_error}", f"--grid={stored.volume_grid}"]


class DAGTEX_OT_estimate(Reporting):
    """Work out the voxels and memory that a bake with these settings would need"""

    bl_idname, bl_label = "dagtex.estimate", "Estimate"

    def run(self, context: Any) -> None:
        from ...core.bake.textures import plan_bake
        from ..api import current_scene

        with current_scene(_selected(context)) as (scene, _):
            budget = plan_bake(scene, bake_settings(context.scene.dagtex))
        context.scene.dagtex.figures = (
            f"About {sum(budget.voxels):,.0f} voxels of {budget.voxel_size:.3g} m\n"
            f"File: up to {byte_size(budget.stored_bytes)}\n"
            f"Memory to bake: {byte_size(budget.peak_bytes)}"
        )


class DAGTEX_OT_clear_cache(Reporting):
    """Delete the finished chunks that let a bake resume, or skip what has not changed"""

    bl_idname, bl_label = "dagtex.clear_cache", "Clear Cache"

    def run(self, context: Any) -> None:
        from ...core.jobs import cache

        size = cache.cache_bytes()
        cache.clear_cache()
        self.report({"INFO"}, f"Freed {byte_size(size - cache.cache_bytes())}")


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
    DAGTEX_OT_use_preset,
    DAGTEX_OT_save_preset,
)
