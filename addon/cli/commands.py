"""What each command does. Each returns its result as text, and loads Blender only if it must."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import fields
from pathlib import Path
from types import ModuleType
from typing import Any

from ...core.baked.report import byte_size, comparison_lines, summary_lines
from ...core.model.errors import DagTexError, require_known
from ...core.model.settings import ENGINES, BakeSettings, JobSettings, ShadowSettings
from ...core.store.presets import settings_from
from ...core.system.interrupts import interrupts_raised
from ...core.system.output import require_writable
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
    from ..scene.files import open_scene, restore_unsaved_images
    from ..scene.importing import new_scene
    from ..stored.properties import stored_settings

    with interrupts_raised(), stored_settings():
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


def _is_points(scene: Path | None) -> bool:
    from ...core.cloud.sources import is_point_file

    return scene is not None and is_point_file(scene)


def _bake(arguments: Namespace) -> str:
    options, job = _given(arguments, BakeSettings), _given(arguments, JobSettings)
    settings_from(arguments.preset, options)
    JobSettings(**job)
    _require_output(arguments.output, arguments.scene)
    if _is_points(arguments.scene):
        from ..standalone import bake_points

        if arguments.update:
            raise DagTexError("a file of points is one object, so there is nothing to --update")
        for name in arguments.objects or ():
            require_known("object", name, [arguments.scene.stem])
        return _saved(
            bake_points(arguments.scene, preset=arguments.preset, **options), arguments.output
        )
    job |= {"preset": arguments.preset, "into": arguments.output if arguments.update else None}
    with _blender(arguments.scene, arguments) as api:
        baked = api.bake(_objects(arguments), progress=ProgressLines(), **job, **options)
    return _saved(baked, arguments.output)


def _shadows(arguments: Namespace) -> str:
    options = _given(arguments, ShadowSettings)
    ShadowSettings(**options)
    options |= _given(arguments, JobSettings)
    _require_output(arguments.output, arguments.scene)
    with _blender(arguments.scene, arguments) as api:
        baked = api.bake_shadows(
            _objects(arguments), arguments.lights, progress=ProgressLines(), **options
        )
    return _saved(baked, arguments.output)


def _volume(arguments: Namespace) -> str:
    from ..standalone import compress_volume

    _require_output(arguments.output, arguments.input)
    options = {name: getattr(arguments, name) for name in ("bits", "block", "error", "grid")}
    suffix = arguments.input.suffix.lower()
    if suffix not in (".blend", ".vdb"):
        return _saved(compress_volume(arguments.input, **options), arguments.output)
    with _blender(arguments.input if suffix == ".blend" else None, arguments):
        from ..scene.volume_object import volume_object

        source = volume_object() if suffix == ".blend" else arguments.input
        if source is None:
            raise DagTexError(f"{arguments.input} must have one Volume object, or one chosen")
        return _saved(compress_volume(source, **options), arguments.output)


def _bakes(arguments: Namespace, files: list[Path]) -> Any:
    from ...core.baked.files import Bakes

    bakes = Bakes.of(files)
    if arguments.scene is None and (bakes.textures or bakes.shadows):
        raise DagTexError("give the scene that was baked, with --scene")
    return bakes


def _preview(arguments: Namespace) -> str:
    from ...core.render.picture import PreviewSettings

    options = _given(arguments, PreviewSettings)
    options["groups"] = dict(arguments.group or ())
    PreviewSettings(**options)
    _require_output(arguments.output, arguments.scene, *arguments.files)
    if arguments.scene is None or _is_points(arguments.scene):
        from ..standalone import trace

        with (
            _blender(None, arguments)
            if arguments.output.suffix.lower() == ".exr"
            else nullcontext()
        ):
            trace(arguments.files, arguments.output, **options)
    else:
        bakes = _bakes(arguments, arguments.files)
        with _blender(arguments.scene, arguments) as api:
            api.preview(bakes, arguments.output, trace=arguments.trace, **options)
    return str(arguments.output)


def _export(arguments: Namespace) -> str:
    require_known("engine", arguments.engine, ENGINES)
    bakes = _bakes(arguments, arguments.files)
    with _blender(arguments.scene, arguments):
        from ..export import export

        names = "layout", "lightmap_uv", "lightmap_size", "collision"
        options = {name: getattr(arguments, name) for name in names}
        return "\n".join(map(str, export(bakes, arguments.engine, arguments.output, **options)))


def _write(arguments: Namespace) -> str:
    from ...core.export import gpu_texture

    _require_output(arguments.output, arguments.scene, arguments.file)
    if arguments.materials and arguments.output.suffix.lower() != ".blend":
        raise DagTexError("--materials needs a .blend as its output")
    if arguments.output.suffix.lower() in gpu_texture.SUFFIXES:
        gpu_texture.write_texture(arguments.file, arguments.output, arguments.map)
        return str(arguments.output)
    bakes, output = _bakes(arguments, [arguments.file]), arguments.output
    if bakes.shadows or bool(bakes.volume) != (output.suffix.lower() == ".vdb"):
        raise DagTexError("write textures into an image or a .blend, and a volume into a .vdb")
    with _blender(arguments.scene, arguments):
        from .. import volumes, write_back
        from ..scene.files import save_copy
        from ..write_materials import write_materials

        if bakes.volume:
            volumes.write_vdb(bakes.volume, output)
            return str(output)
        target = bakes.textures, arguments.object or bakes.textures.objects[0], arguments.map
        if arguments.materials:
            objects = arguments.object and [arguments.object]
            write_materials(bakes.textures, objects, progress=ProgressLines())
            save_copy(output)
        elif output.suffix.lower() == ".blend":
            write_back.write_colors(*target, source=arguments.source)
            save_copy(output)
        else:
            options = {name: getattr(arguments, name) for name in ("uv_layer", "size", "margin")}
            write_back.write_image(*target, output, source=arguments.source, **options)
    return str(output)


def _recompress(arguments: Namespace) -> str:
    from ...core.bake.recompress import recompress
    from ...core.baked.files import textures_in

    _require_output(arguments.output, arguments.file)
    options = _given(arguments, BakeSettings)
    return _saved(recompress(textures_in(arguments.file), **options), arguments.output)


def _compare(arguments: Namespace) -> str:
    from ..standalone import compare

    if arguments.output:
        _require_output(arguments.output, *arguments.files)
    first, second = arguments.files
    info = compare(first, second, arguments.output, map=arguments.map, size=arguments.size).info()
    return json.dumps(info, indent=2) if arguments.json else "\n".join(comparison_lines(info))


def _cache(arguments: Namespace) -> str:
    from ...core.jobs import cache

    if arguments.clear:
        cache.clear_cache()
    return f"{cache.chunk_folder()}: {byte_size(cache.cache_bytes())}"


def _info(arguments: Namespace) -> str:
    from ...core.baked.files import describe

    info = describe(arguments.file)
    return json.dumps(info, indent=2) if arguments.json else "\n".join(summary_lines(info))


def _demo(arguments: Namespace) -> str:
    require_writable(arguments.output / "demo.png")
    with _blender(None, arguments):
        from ..demo import run_demo

        return "\n".join(map(str, run_demo(arguments.output, ProgressLines())))


def _doctor(_: Namespace) -> str:
    from ..doctor import report_lines

    return "\n".join(report_lines())


COMMANDS: dict[str, Callable[[Namespace], str]] = {
    "bake": _bake,
    "cache": _cache,
    "compare": _compare,
    "demo": _demo,
    "doctor": _doctor,
    "export": _export,
    "info": _info,
    "preview": _preview,
    "recompress": _recompress,
    "shadows": _shadows,
    "volume": _volume,
    "write": _write,
}
