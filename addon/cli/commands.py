"""What each command does. Each returns its result as text, and loads Blender only if it must."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from types import ModuleType
from typing import Any

from ...core.errors import DagTexError
from ...core.output import require_writable
from ...core.presets import load_preset
from ...core.report import summary_lines
from ...core.settings import BakeSettings
from .console import ProgressLines


def _given(arguments: Namespace, settings: Any) -> dict[str, Any]:
    """The options that were given and that the dataclass `settings` has."""
    values = {field.name: getattr(arguments, field.name, None) for field in fields(settings)}
    return {name: value for name, value in values.items() if value is not None}


@contextmanager
def _blender(scene: Path | None, run_scripts: bool = False) -> Iterator[ModuleType]:
    """The API, with a scene file open, or an empty scene."""
    try:
        import bpy  # noqa: F401
    except ImportError as error:
        raise DagTexError(
            f"this needs Blender as a module, which did not load ({error}); use Python 3.11 or "
            "3.13 with `pip install bpy`, or run `blender --background --command dagtex`"
        ) from error
    from .. import api
    from ..scene.files import new_scene, open_scene
    from ..ui.properties import stored_settings

    with stored_settings():
        new_scene() if scene is None else open_scene(scene, run_scripts)
        yield api


def _require_output(path: Path, *inputs: Path | None) -> None:
    require_writable(path)
    if path.exists() and any(each and each.exists() and path.samefile(each) for each in inputs):
        raise DagTexError(f"{path} is an input too; choose another output")


def _saved(baked: Any, path: Path) -> str:
    baked.save(path)
    return "\n".join([str(path), *summary_lines(baked.info())])


def _bake(arguments: Namespace) -> str:
    preset = load_preset(arguments.preset) if arguments.preset is not None else BakeSettings()
    settings = preset.updated(_given(arguments, BakeSettings))
    _require_output(arguments.output, arguments.scene)
    with _blender(arguments.scene, arguments.run_scripts) as api:
        baked = api.bake(arguments.objects, preset=settings, progress=ProgressLines())
    return _saved(baked, arguments.output)


def _preview(arguments: Namespace) -> str:
    from ...core.files import load
    from ...core.preview.picture import PreviewSettings

    options = _given(arguments, PreviewSettings)
    PreviewSettings(**options)
    _require_output(arguments.output, arguments.scene, *arguments.files)
    baked = [load(path) for path in arguments.files]
    if arguments.scene is None:
        raise DagTexError("give the scene that was baked, with --scene")
    with _blender(arguments.scene, arguments.run_scripts) as api:
        api.preview(baked, arguments.output, **options)
    return str(arguments.output)


def _info(arguments: Namespace) -> str:
    from ...core.files import describe

    info = describe(arguments.file)
    return json.dumps(info, indent=2) if arguments.json else "\n".join(summary_lines(info))


def _demo(arguments: Namespace) -> str:
    require_writable(arguments.output / "demo.png")
    with _blender(None):
        from ..demo import run_demo

        return "\n".join(map(str, run_demo(arguments.output, ProgressLines())))


COMMANDS: dict[str, Callable[[Namespace], str]] = {
    "bake": _bake,
    "demo": _demo,
    "info": _info,
    "preview": _preview,
}
