"""What each command does. Each returns its result as text, and loads Blender only if it must."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from types import ModuleType
from typing import Any

from ...core.errors import DagTexError, require_known
from ...core.output import require_writable
from ...core.presets import load_preset
from ...core.report import summary_lines
from ...core.settings import ENGINES, BakeSettings, ShadowSettings
from .console import ProgressLines


def _given(arguments: Namespace, settings: Any) -> dict[str, Any]:
    """The options that were given and that the dataclass `settings` has."""
    values = {field.name: getattr(arguments, field.name, None) for field in fields(settings)}
    return {name: value for name, value in values.items() if value is not None}


@contextmanager
def _blender(scene: Path | None, arguments: Namespace) -> Iterator[ModuleType]:
    """The API, with a scene file open, or an empty scene."""
    try:
        import bpy  # noqa: F401
    except ImportError as error:
        raise DagTexError(
            f"this needs Blender as a module, which did not load ({error}); use Python 3.11 or "
            "3.13 with `pip install bpy`, or run `blender --background --command dagtex`"
        ) from error
    from .. import api
    from ..scene.files import new_scene, open_scene, restore_unsaved_images
    from ..ui.properties import stored_settings

    with stored_settings():
        new_scene() if scene is None else open_scene(
            scene, getattr(arguments, "run_scripts", False)
        )
        if getattr(arguments, "unsaved_images", None):
            restore_unsaved_images(arguments.unsaved_images)
        yield api


def _objects(arguments: Namespace) -> list[Any] | None:
    import bpy

    return (
        list(bpy.context.view_layer.objects.selected) if arguments.selected else arguments.objects
    )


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
    with _blender(arguments.scene, arguments) as api:
        baked = api.bake(_objects(arguments), preset=settings, progress=ProgressLines())
    return _saved(baked, arguments.output)


def _shadows(arguments: Namespace) -> str:
    options = _given(arguments, ShadowSettings)
    ShadowSettings(**options)
    _require_output(arguments.output, arguments.scene)
    with _blender(arguments.scene, arguments) as api:
        baked = api.bake_shadows(
            _objects(arguments), arguments.lights, progress=ProgressLines(), **options
        )
    return _saved(baked, arguments.output)


def _volume(arguments: Namespace) -> str:
    from ..volume_api import compress_volume

    _require_output(arguments.output, arguments.input)
    options = {name: getattr(arguments, name) for name in ("bits", "block", "error", "grid")}
    suffix = arguments.input.suffix.lower()
    if suffix not in (".blend", ".vdb"):
        return _saved(compress_volume(arguments.input, **options), arguments.output)
    with _blender(arguments.input if suffix == ".blend" else None, arguments):
        from ..scene.reader import volume_object

        source = volume_object() if suffix == ".blend" else arguments.input
        if source is None:
            raise DagTexError(f"{arguments.input} must have one Volume object, or one chosen")
        return _saved(compress_volume(source, **options), arguments.output)


def _bundle(arguments: Namespace, files: list[Path]) -> Any:
    from ...core.files import Bundle

    bundle = Bundle.of(files)
    if arguments.scene is None and (bundle.textures or bundle.shadows):
        raise DagTexError("give the scene that was baked, with --scene")
    return bundle


def _preview(arguments: Namespace) -> str:
    from ...core.preview.picture import PreviewSettings

    options = _given(arguments, PreviewSettings)
    PreviewSettings(**options)
    _require_output(arguments.output, arguments.scene, *arguments.files)
    bundle = _bundle(arguments, arguments.files)
    with _blender(arguments.scene, arguments) as api:
        api.preview(bundle, arguments.output, **options)
    return str(arguments.output)


def _export(arguments: Namespace) -> str:
    require_known("engine", arguments.engine, ENGINES)
    bundle = _bundle(arguments, arguments.files)
    with _blender(arguments.scene, arguments):
        from ..export import export

        return "\n".join(map(str, export(bundle, arguments.engine, arguments.output)))


def _write(arguments: Namespace) -> str:
    _require_output(arguments.output, arguments.scene, arguments.file)
    bundle, output = _bundle(arguments, [arguments.file]), arguments.output
    if bundle.shadows or bool(bundle.volume) != (output.suffix.lower() == ".vdb"):
        raise DagTexError("write textures into an image or a .blend, and a volume into a .vdb")
    with _blender(arguments.scene, arguments):
        from .. import volumes, write_back
        from ..scene.files import save_copy

        if bundle.volume:
            volumes.write_vdb(bundle.volume, output)
            return str(output)
        target = bundle.textures, arguments.object or bundle.textures.objects[0], arguments.map
        if output.suffix.lower() == ".blend":
            write_back.write_colors(*target, source=arguments.source)
            save_copy(output)
        else:
            options = {name: getattr(arguments, name) for name in ("uv_layer", "size", "margin")}
            write_back.write_image(*target, output, source=arguments.source, **options)
    return str(output)


def _recompress(arguments: Namespace) -> str:
    from ...core.files import Bundle
    from ...core.texture.recompress import recompress

    _require_output(arguments.output, arguments.file)
    textures = Bundle.of(arguments.file).textures
    if textures is None:
        raise DagTexError(f"{arguments.file} holds no textures, and only those can be recompressed")
    return _saved(recompress(textures, **_given(arguments, BakeSettings)), arguments.output)


def _info(arguments: Namespace) -> str:
    from ...core.files import describe

    info = describe(arguments.file)
    return json.dumps(info, indent=2) if arguments.json else "\n".join(summary_lines(info))


def _demo(arguments: Namespace) -> str:
    require_writable(arguments.output / "demo.png")
    with _blender(None, arguments):
        from ..demo import run_demo

        return "\n".join(map(str, run_demo(arguments.output, ProgressLines())))


COMMANDS: dict[str, Callable[[Namespace], str]] = {
    "bake": _bake,
    "demo": _demo,
    "export": _export,
    "info": _info,
    "preview": _preview,
    "recompress": _recompress,
    "shadows": _shadows,
    "volume": _volume,
    "write": _write,
}
