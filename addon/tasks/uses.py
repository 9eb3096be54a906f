"""The tasks that make no baked file: estimates, pictures, writing back and export."""

import json
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy

from ...core.baked.report import byte_size
from ...core.jobs import cache
from ...core.model.errors import DagTexError
from ...core.model.picture import Picture
from ...core.model.progress import Listener
from ...core.model.settings import BakeSettings
from .. import images
from ..scene.mesh import add_color_attribute
from ..stored.baked_looks import BakedLook, put_on
from ..stored.scene_settings import group_tints
from .task import Task, object_uids, objects_named

_PICTURE = "DagTex Preview"


@dataclass(frozen=True)
class Estimate(Task):
    label = "Estimate"

    selected: list[str]
    settings: BakeSettings

    def compute(self, progress: Listener) -> str:
        from ...core.bake.pipelines import pipeline_for
        from ..api import current_scene

        chosen = objects_named(self.selected) or None
        with current_scene(chosen, only_still=self.settings.lighting) as (scene, _):
            plan = pipeline_for(self.settings).plan(scene, self.settings.in_units(scene.metre))
        count = plan.voxels_in_words(scene.metre)
        minutes = plan.seconds and max(round(plan.seconds / 60), 1)
        return (
            f"{count}\nFile: up to {byte_size(plan.stored_bytes)}\n"
            f"Memory to bake: {byte_size(plan.peak_bytes)}"
        ) + (f"\nTime: about {minutes:,} min" if minutes else "")

    def deliver(self, scene: Any, result: str) -> None:
        scene.dagtex.figures = result


class ClearCache(Task):
    label, needs_scene = "Clear Cache", False

    def compute(self, progress: Listener) -> int:
        size = cache.cache_bytes()
        cache.clear_cache()
        return size - cache.cache_bytes()

    def deliver(self, scene: Any, result: int) -> str:
        return f"Freed {byte_size(result)}"


@dataclass(frozen=True)
class PreviewImage(Task):
    label = "Preview"

    files: list[Path]

    def compute(self, progress: Listener) -> Picture:
        from ...core.baked.files import Bakes
        from ..api import preview

        stored, render = bpy.context.scene.dagtex, bpy.context.scene.render
        bakes, sides = Bakes.of(self.files), (render.resolution_x, render.resolution_y)
        known = bakes.textures.light_groups if bakes.textures else []
        progress("rendering", 0, 0)
        return preview(
            bakes,
            map=stored.shown if stored.shown in bakes.views else None,
            filter=stored.filter,
            groups={n: t for n, t in group_tints(stored).items() if n in known},
            size=tuple(max(side * render.resolution_percentage // 100, 1) for side in sides),
        )

    def deliver(self, scene: Any, result: Picture) -> str:
        image = next((each for each in bpy.data.images if _PICTURE in each), None)
        if image:
            images.fill_image(image, result)
        else:
            image = images.new_image(_PICTURE, result)
            image[_PICTURE] = True
        if not bpy.app.background:
            images.open_in_editor(image)
        return f"The picture is the image {image.name!r}"


@dataclass(frozen=True)
class WriteBack(Task):
    label = "Write Back"

    files: list[Path]
    target: str  # the full name of the object to write onto
    source: str | None
    map: str
    as_image: bool  # or else as a colour attribute
    uids: dict[str, int] = field(default_factory=object_uids)

    def compute(self, progress: Listener) -> Any:
        from ..write_back import corner_colors, uv_picture

        read_back = uv_picture if self.as_image else corner_colors
        return read_back(self.files, objects_named([self.target])[0], self.map, self.source)

    def deliver(self, scene: Any, result: Any) -> str:
        if self.as_image:
            name = images.packed_image(f"{self.target} {self.map}", result).name
        elif holders := [o for o in bpy.data.objects if o.session_uid == self.uids[self.target]]:
            name = add_color_attribute(holders[0], f"DagTex {self.map}", result)
        else:
            raise DagTexError(f"{self.target!r} was deleted meanwhile")
        return f"Wrote {name!r}"


class UseInRender(Task):
    label = "Use in Render"

    def __init__(self, files: list[Path], selected: list[Any]) -> None:
        self._files, self._selected = files, [each.name_full for each in selected]
        self._uids, self._folder = object_uids(), Path(tempfile.mkdtemp(prefix="dagtex-"))

    def compute(self, progress: Listener) -> dict[str, BakedLook]:
        from ..write_materials import save_looks

        objects = objects_named(self._selected) or None
        return save_looks(self._files, objects, self._folder / "looks.blend", progress)

    def deliver(self, scene: Any, result: dict[str, BakedLook]) -> str:
        by_uid = {each.session_uid: each for each in scene.objects if each.mode == "OBJECT"}
        uids = {self._uids[name]: look for name, look in result.items()}
        put_on(self._folder / "looks.blend", {by_uid[u]: uids[u] for u in uids.keys() & by_uid})
        scene.dagtex.show_bake = False
        return f"Renders now show the bake on {len(uids.keys() & by_uid):,} of the objects"

    def clean_up(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


@dataclass(frozen=True)
class Export(Task):
    label = "Export"

    files: list[Path]
    engine: str
    folder: str

    def compute(self, progress: Listener) -> str:
        from ..export import export

        progress("writing", 0, 0)
        stored = bpy.context.scene.dagtex
        layout = None if stored.layout == "auto" else stored.layout
        options = {"lightmap_uv": stored.lightmap_uv, "collision": stored.collision}
        written = export(self.files, self.engine, self.folder, layout=layout, **options)
        description = Path(self.folder, "dagtex.json")
        size = description in written and json.loads(description.read_bytes()).get("gpu_bytes")
        return f"{len(written)} files" + (f", for {byte_size(size)} on the GPU" if size else "")

    def deliver(self, scene: Any, result: str) -> str:
        return f"Wrote {result}; README.md there has the next steps"
