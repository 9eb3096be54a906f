"""The tasks that make a baked file. The old file is replaced only when the new one is whole."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import bpy

from ...core.baked.report import summary_lines
from ...core.model.errors import DagTexError
from ...core.model.progress import Listener
from ...core.model.settings import BakeSettings
from ...core.store import container
from ...core.system.output import replacing, temporary_beside
from ..stored import files
from ..stored.files import Slot
from ..stored.fingerprints import WORLD, Fingerprinter, baked_name
from ..stored.notes import Message, Notes, collected_warnings, read_info
from ..stored.scene_settings import bake_settings, shadow_options
from ..stored.selection import size_setting
from ..viewport.contents import ViewportContents
from .task import Task, object_uids, objects_named
from .viewport import show_overlay

OnRound = Callable[[Any], None] | None


@dataclass(frozen=True)
class Baked:
    notes: Notes
    contents: ViewportContents | None  # for the viewport, if there is one


class BakeTask(Task):
    kind: ClassVar[str]

    def __init__(self, scene: Any, selected: Iterable[Any] = ()) -> None:
        """With nothing `selected`, everything is baked."""
        self._selected = [each.name_full for each in selected]
        self.path = files.output_path(Slot(scene, self.kind))
        self._new = temporary_beside(self.path)
        others = (Slot(scene, kind).file for kind in files.KINDS if kind != self.kind)
        self.other_files, self._keeps_previous = [each for each in others if each], True
        self._blend, self._has_viewport = Path(bpy.data.filepath).name, not bpy.app.background
        self._uids = object_uids()

    @property
    def _keeps_names(self) -> bool:
        """Whether renamed objects keep the names that they have in the bake of textures."""
        return True

    def _bake(self, objects: list[Any] | None, progress: Listener, on_round: OnRound) -> Any:
        raise NotImplementedError

    def notes(self) -> Notes:
        scene, name_of = bpy.context.scene, baked_name if self._keeps_names else _own_name
        fingerprints = {
            name_of(holder) if holder else WORLD: prints
            for holder, prints in Fingerprinter().of_scene(scene)
        }
        return Notes(self._blend, scene.name, bpy.app.version_string, fingerprints)

    def compute(self, progress: Listener) -> Baked:
        notes, publish = self.notes(), self.publish
        with collected_warnings() as warnings:
            early = Message("this bake was stopped early; Bake goes on with it", [])
            on_round = publish and (
                lambda baked: publish(self._kept(baked, notes, [*warnings, early]))
            )
            baked = self._bake(objects_named(self._selected) or None, progress, on_round)
        progress("saving", 1, 0)
        return self._kept(baked, notes, warnings)

    def save(self, baked: Any, notes: Notes, warnings: list[Message]) -> Notes:
        """To where `deliver` takes it from."""
        notes = replace(notes, figures=summary_lines(baked.info()), warnings=warnings)
        with replacing(self._new) as whole:  # Stop may take the file at any moment
            baked.save(whole)
            container.add_notes(whole, asdict(notes))
        return notes

    def _kept(self, baked: Any, notes: Notes, warnings: list[Message]) -> Baked:
        from ..viewport.prepare import prepare_contents

        notes, contents = self.save(baked, notes, warnings), None
        if self._has_viewport:
            with suppress(DagTexError):  # a bake that is too large to show must still be kept
                shown = [baked, *self.other_files]
                contents = prepare_contents(shown, self._keeps_names)
        return Baked(notes, contents)

    def deliver(self, scene: Any, result: Baked) -> None:
        slot = Slot(scene, self.kind)
        # The file may have been saved under another name meanwhile, so its path is found anew.
        files.install(self._new, path := files.output_path(slot), self._keeps_previous)
        slot.point_at(path, files.open_blend())
        scene.dagtex.figures, scene.dagtex.stale = "\n".join(result.notes.figures), False
        self.show(scene, result)

    def show(self, scene: Any, result: Baked) -> None:
        if result.contents:
            show_overlay(result.contents, scene, self._uids)

    def deliver_to_closed_file(self, result: Baked) -> None:
        files.install(self._new, self.path, self._keeps_previous)

    def clean_up(self) -> None:
        self._new.unlink(missing_ok=True)


def _own_name(holder: Any) -> str:
    return holder.name_full


class BakeTextures(BakeTask):
    label, kind = "Bake", "textures"

    def __init__(self, scene: Any, selected: Iterable[Any], keeps_others: bool) -> None:
        super().__init__(scene, selected)
        self._settings, self._keeps_others = bake_settings(scene.dagtex), keeps_others
        self._earlier = read_info(self.path).notes if keeps_others else None

    @property
    def _keeps_names(self) -> bool:
        return self._keeps_others

    def settings_for(self, earlier: Any) -> BakeSettings:
        """An earlier bake's own, to be computed as the sidebar says."""
        return earlier.settings.on_machine_of(self._settings)

    def _bake(self, objects: list[Any] | None, progress: Listener, on_round: OnRound) -> Any:
        from ..api import bake

        into = self.path if self._keeps_others else None
        return bake(objects, preset=self._settings, into=into, progress=progress, on_round=on_round)

    def notes(self) -> Notes:
        notes = super().notes()
        if self._earlier is None:
            objects = bpy.context.scene.objects
            renamed = {o.name_full: baked_name(o) for o in objects if baked_name(o) != o.name_full}
            return replace(notes, size=size_setting(self._settings), renamed=renamed)
        # All but the selection is as old as it was.
        if self._selected and self._earlier.blender == notes.blender:
            chosen = set(map(baked_name, objects_named(self._selected)))
            fresh = {name: prints for name, prints in notes.fingerprints.items() if name in chosen}
            notes = replace(notes, fingerprints=self._earlier.fingerprints | fresh)
        return replace(notes, size=self._earlier.size)

    def deliver(self, scene: Any, result: Baked) -> None:
        names = {uid: name for name, uid in self._uids.items()}
        for each in (each for each in scene.objects if not each.library):
            is_known = self._keeps_others and baked_name(each) != each.name_full
            name = names.get(each.session_uid, "")
            if each.dagtex.baked_as != name and not is_known:
                each.dagtex.baked_as = name
        super().deliver(scene, result)


class BakeShadows(BakeTask):
    label, kind = "Shadows", "shadows"

    def __init__(self, scene: Any, selected: Iterable[Any]) -> None:
        super().__init__(scene, selected)
        self._options = shadow_options(scene)

    def _bake(self, objects: list[Any] | None, progress: Listener, on_round: OnRound) -> Any:
        from ..api import bake_shadows

        return bake_shadows(objects, progress=progress, **self._options)


class CompressVolume(BakeTask):
    label, kind = "Volume", "volume"

    def _bake(self, objects: list[Any] | None, progress: Listener, on_round: OnRound) -> Any:
        from ..standalone import compress_volume

        stored = bpy.context.scene.dagtex
        progress("compressing", 0, 0)
        return compress_volume(
            stored.volume_object, error=stored.volume_error, grid=stored.volume_grid
        )
