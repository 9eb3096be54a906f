"""Enabling and disabling the add-on. Nothing here loads numba."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from ..kernels import cache_folder
from .cli.main import run_last
from .stored import changes, handlers, properties
from .tasks import job, running
from .tasks.viewport import hide_overlay
from .tasks.worker import run_job
from .ui import bake_operators, file_operators, panels, result_operators

_CLASSES = (
    *bake_operators.CLASSES,
    *file_operators.CLASSES,
    *result_operators.CLASSES,
    *panels.CLASSES,
)
_HANDLERS = (*handlers.HANDLERS, *changes.HANDLERS, *running.HANDLERS)
_commands: list[Any] = []


def register() -> None:
    with suppress(ValueError, OSError):  # it is a plain package, not an installed extension
        extension = __name__.removesuffix(".addon.registration")
        cache_folder.prefer(Path(bpy.utils.extension_path_user(extension, create=True)))
    properties.register()
    # It is the window's, so undo leaves it alone and no file opens with it on.
    bpy.types.WindowManager.dagtex_live = bpy.props.BoolProperty(
        name="Live", description="Relight what you change while you work, and keep it as the bake"
    )
    for each in _CLASSES:
        bpy.utils.register_class(each)
    for name, handler in _HANDLERS:
        getattr(bpy.app.handlers, name).append(handler)
    bpy.app.timers.register(running.tick, persistent=True)
    for name, command in (("dagtex", run_last), (job.COMMAND, run_job)):
        _commands.append(bpy.utils.register_cli_command(name, command))


def unregister() -> None:
    running.cancel(running.jobs)
    hide_overlay()
    while _commands:
        bpy.utils.unregister_cli_command(_commands.pop())
    if bpy.app.timers.is_registered(running.tick):
        bpy.app.timers.unregister(running.tick)
    for name, handler in _HANDLERS:
        getattr(bpy.app.handlers, name).remove(handler)
    for each in reversed(_CLASSES):
        bpy.utils.unregister_class(each)
    del bpy.types.WindowManager.dagtex_live
    properties.unregister()
