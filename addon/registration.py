"""Enabling and disabling the add-on. Nothing here loads numba."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from ..kernels import cache_folder
from .cli.main import run_last
from .ui import bake_operators, job, panels, properties, result_operators, results

_CLASSES = (*bake_operators.CLASSES, *result_operators.CLASSES, *panels.CLASSES)
_commands: list[Any] = []


def register() -> None:
    with suppress(ValueError, OSError):  # it is a plain package, not an installed extension
        extension = __name__.removesuffix(".addon.registration")
        cache_folder.prefer(Path(bpy.utils.extension_path_user(extension, create=True)))
    properties.register()
    for each in _CLASSES:
        bpy.utils.register_class(each)
    results.register()
    _commands.append(bpy.utils.register_cli_command("dagtex", run_last))


def unregister() -> None:
    job.cancel()
    bpy.utils.unregister_cli_command(_commands.pop())
    results.unregister()
    for each in reversed(_CLASSES):
        bpy.utils.unregister_class(each)
    properties.unregister()
