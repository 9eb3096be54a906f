"""The parts of the public API that need Blender. The panel and the command line use them too."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy

from ..core.errors import DagTexError, require_known
from ..core.files import Baked, load
from ..core.presets import load_preset
from ..core.preview.picture import Picture, PreviewSettings, render_picture
from ..core.progress import Listener, log
from ..core.scene import Scene
from ..core.settings import BakeSettings, ObjectOptions
from ..core.texture.bake import bake_textures
from ..core.texture.texture_set import TextureSet
from .cycles.tracer import CyclesTracer
from .images import require_image_path, save_picture
from .scene.evaluation import Snapshot, take_snapshot
from .scene.reader import read_camera, read_scene
from .scratch import Scratch

Files = Baked | str | Path | Sequence[Baked | str | Path]


def _chosen(objects: Iterable[Any] | None) -> set[Any] | None:
    if objects is None:
        return None
    known = bpy.context.scene.objects
    chosen = set()
    for each in [objects] if isinstance(objects, str | bpy.types.Object) else objects:
        if isinstance(each, str):
            if each not in known:
                require_known("object", each, known.keys())
            each = known[each]
        if not isinstance(each, bpy.types.Object):
            raise DagTexError(f"expected Blender objects or their names, not {each!r}")
        chosen.add(each.original)
    return chosen


@contextmanager
def current_scene(
    objects: Iterable[Any] | None = None, options: Mapping[str, ObjectOptions] | None = None
) -> Iterator[tuple[Scene, Snapshot]]:
    """Blender's current scene as it renders, with `objects` chosen, or all if that is None."""
    chosen = _chosen(objects)
    with Scratch() as scratch:
        snapshot = take_snapshot(bpy.context.scene, scratch)
        absent = (chosen or set()) - {placed.owner for placed in snapshot.meshes}
        if names := sorted(each.name for each in absent if each.type == "MESH"):
            log.warning(f"skipped, as they have no faces that render: {', '.join(names[:8])}")
        yield read_scene(snapshot, bpy.context.scene, chosen, dict(options or {})), snapshot


def loaded(files: Files) -> list[Baked]:
    listed = files if isinstance(files, Sequence) and not isinstance(files, str) else [files]
    return [load(each) if isinstance(each, str | Path) else each for each in listed]


def bake(
    objects: Iterable[Any] | None = None,
    maps: Sequence[str] | None = None,
    *,
    preset: str | Path | BakeSettings | None = None,
    object_options: Mapping[str, ObjectOptions] | None = None,
    progress: Listener | None = None,
    **options: Any,
) -> TextureSet:
    """Bake objects of the current scene, or all of it. `options` are fields of `BakeSettings`."""
    base = load_preset(preset) if isinstance(preset, str | Path) else preset or BakeSettings()
    settings = base.updated({"maps": maps, **options})
    for name in object_options or ():
        require_known("object", name, (each.name_full for each in bpy.context.scene.objects))
    with current_scene(objects, object_options) as (scene, snapshot):
        materials = {material for placed in snapshot.meshes for material in placed.materials}
        has_lamps = any(lamp.data.energy for lamp in snapshot.lamps)
        tracer = CyclesTracer(bpy.context.scene, settings, has_lamps, materials)
        return bake_textures(scene, settings, tracer, progress)


def preview(files: Files, path: str | Path | None = None, **options: Any) -> Picture:
    """A picture of bakes on the current scene. `options` are fields of `PreviewSettings`."""
    settings = PreviewSettings(**options)
    if path is not None:
        require_image_path(Path(path))
    baked = loaded(files)
    camera = read_camera(bpy.context.scene, bpy.context.evaluated_depsgraph_get(), settings.size)
    with current_scene() as (scene, _):
        picture = render_picture(baked, scene, camera, settings)
    if path is not None:
        save_picture(picture, Path(path), bpy.context.scene)
    return picture
