"""Where a scene's baked files are, and the rule that no two scenes ever write to the same one.

Beside each path, a scene stores the `.blend` that the file belongs to. A scene that finds itself in
another `.blend`, or that shares its path with another scene, gets a file of its own. Bakes are only
ever replaced and never edited, so that file can be a hard link, which takes no time and no room.
"""

import filecmp
import os
import re
import shutil
import zipfile
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import bpy

from ...core.model.errors import DagTexError
from ...core.system.output import move_over, replacing, require_writable, temporary_beside
from ...kernels import cache_folder

KINDS = ("textures", "shadows", "volume")


def open_blend() -> Path | None:
    return Path(bpy.data.filepath) if bpy.data.filepath else None


def previous_of(path: Path) -> Path:
    """Where the bake before the last is kept, as Blender keeps `.blend1`."""
    return path.with_name(f"{path.name}1")


def unsaved_folder() -> Path:
    return cache_folder.writable() / "bakes"


@dataclass(frozen=True)
class Slot:
    """One kind of bake of one scene."""

    scene: Any
    kind: str

    @property
    def stored(self) -> tuple[str, str]:
        """The path and its owner, as the `.blend` has them."""
        return tuple(getattr(self.scene.dagtex, f"{self.kind}_{n}") for n in ("file", "owner"))

    def store(self, text: str, owner: str) -> None:
        setattr(self.scene.dagtex, f"{self.kind}_file", text)  # its update sets the owner too
        setattr(self.scene.dagtex, f"{self.kind}_owner", owner)

    @property
    def path(self) -> Path | None:
        text = self.stored[0]
        return (
            Path(os.path.normpath(bpy.path.abspath(text, library=self.scene.library)))
            if text
            else None
        )

    @property
    def file(self) -> Path | None:
        """The path, if there is a file."""
        return path if (path := self.path) and path.is_file() else None

    def point_at(self, path: Path, blend: Path | None, owner: str | None = None) -> None:
        """Store `path` for the file `blend`: as relative where it can be, so that both can move."""
        is_inside = blend and path.is_relative_to(blend.parent)
        text = (
            f"//{path.relative_to(blend.parent).as_posix()}" if blend and is_inside else str(path)
        )
        self.store(text, owner or _owner(path, blend))
        self.scene.dagtex.baked_scene = self.scene.name

    def claim(self) -> None:
        """Make the path this file's own, because the user has chosen it."""
        owner = _owner(self.path, open_blend()) if self.path else ""
        setattr(self.scene.dagtex, f"{self.kind}_owner", owner)
        self.scene.dagtex.baked_scene = self.scene.name


def slots_of(scenes: Iterable[Any]) -> list[Slot]:
    return [Slot(scene, kind) for scene in scenes if not scene.library for kind in KINDS]


def baked_files(scene: Any) -> list[Path]:
    return [file for kind in KINDS if (file := Slot(scene, kind).file)]


def _owner(path: Path, blend: Path | None) -> str:
    """The way from a bake to its `.blend`, which stays the same if their folder is moved."""
    if blend is None:
        return "unsaved"
    try:
        return Path(os.path.relpath(blend, path.parent)).as_posix()
    except ValueError:  # they are on different drives
        return blend.as_posix()


def _named_after(path: Path, kind: str) -> str | None:
    """The stem of the `.blend` for which DagTex chose this name, if it did."""
    match = re.fullmatch(rf"(.*)-{kind}(-\d+)?\.dagtex", path.name)
    return match[1] if match else None


def _belongs_to(slot: Slot, path: Path, blend: Path | None) -> bool:
    owner, stem = slot.stored[1], _named_after(path, slot.kind)
    if blend and path.is_relative_to(unsaved_folder()):
        return False
    if blend != open_blend():
        # Save As. A path that the user chose moves along, unless it has the old file's bake.
        return open_blend() is None or not (path.exists() or stem)
    if owner:
        return owner == _owner(path, blend)
    # An older DagTex stored no owner, so the name has to tell.
    is_named_otherwise = blend and stem and stem != blend.stem
    return not (is_named_otherwise and path.with_name(f"{stem}.blend").exists())


def own_names(kind: str, blend: Path | None) -> Iterator[Path]:
    """The names that a new bake may take, in order."""
    folder, stem = (blend.parent, blend.stem) if blend else (unsaved_folder(), "untitled")
    return (folder / f"{stem}-{kind}{f'-{n}' * (n > 1)}.dagtex" for n in count(1))


def _free_name(
    kind: str, blend: Path | None, taken: Collection[Path | None], like: Path | None
) -> Path:
    """The first name that is unused, or that already holds a copy of the file `like`."""
    return next(
        name
        for name in own_names(kind, blend)
        if name not in taken
        and (not name.exists() or (like and name != like and filecmp.cmp(name, like)))
    )


def link(source: Path, target: Path) -> None:
    """Make `target` a copy of `source`, as a hard link where the disk has them."""
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    try:
        target.hardlink_to(source)
    except OSError:
        with replacing(target) as temporary:
            shutil.copy2(source, temporary)


def separate(blend: Path | None) -> None:
    """Give every scene files that are its own in `blend`, the name it has or is saved under."""
    # Of scenes that share a path, the one that chose it comes first and keeps it.
    scenes = sorted(bpy.data.scenes, key=lambda scene: scene.dagtex.baked_scene != scene.name)
    paths = [(slot, path) for slot in slots_of(scenes) if (path := slot.path)]
    kept: set[Path] = set()
    for slot, path in paths:
        if _belongs_to(slot, path, blend) and path not in kept:
            if blend != open_blend() or not slot.stored[1]:
                slot.point_at(path, blend)
        elif path.is_file():
            taken = kept | {other for _, other in paths}
            source, path = path, _free_name(slot.kind, blend, taken, path)
            for old, new in ((source, path), (previous_of(source), previous_of(path))):
                if old.is_file():
                    link(old, new)
            slot.point_at(path, blend)
        else:  # it is missing: keep saying which file was expected, but never write there
            slot.point_at(path, blend, owner="another")
            continue
        kept.add(path)


def output_path(slot: Slot) -> Path:
    """Where the slot's next bake goes. Raises if that would damage a file of another kind."""
    blend = open_blend()
    separate(blend)
    path = slot.path
    if path is None or not _belongs_to(slot, path, blend):
        path = _free_name(slot.kind, blend, [s.path for s in slots_of(bpy.data.scenes)], None)
    if path.exists() and not (path.suffix == ".dagtex" and zipfile.is_zipfile(path)):
        raise DagTexError(f"{path} is not a bake, so it is left alone; choose another file")
    require_writable(path)
    return path


def install(new: Path, path: Path, keeps_previous: bool = True) -> None:
    """Move a finished bake to `path`, and keep the one that was there as the previous."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if keeps_previous and path.is_file():
        link(path, previous_of(path))
    try:
        move_over(new, path)
    except OSError:  # the `.blend` was saved to another disk while the job ran
        link(new, path)
        new.unlink()


def restore_previous(path: Path) -> None:
    """Swap a bake with its previous one, so that doing it again undoes it."""
    spare = temporary_beside(path)
    link(previous_of(path), spare)
    install(spare, path)
