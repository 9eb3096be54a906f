"""Showing a scene's bakes in the viewport."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...core.model.progress import Listener
from ..stored.files import baked_files
from ..stored.notes import identity
from ..stored.scene_settings import list_groups
from ..viewport.contents import ViewportContents
from .task import Task, object_uids

overlays: list[Any] = []  # the one overlay, while a bake is on show


def hide_overlay() -> None:
    while overlays:
        overlays.pop().remove()


def show_overlay(contents: ViewportContents, scene: Any, uids: Mapping[str, int]) -> None:
    from ..viewport.overlay import Overlay

    overlay = Overlay(contents, scene, uids, shown_files(scene))
    for each in overlays:
        overlay.take_over_from(each)
    overlay.follow_view(scene)
    hide_overlay()
    overlays.append(overlay)
    scene.dagtex.show_bake = True
    list_groups(scene.dagtex, contents.groups if len(contents.groups) > 1 else [])


def shown_files(scene: Any) -> list[object]:
    """What an overlay must have been made from, to be that of the scene's files as they are now."""
    return [identity(file) for file in baked_files(scene)]


@dataclass(frozen=True)
class ShowInViewport(Task):
    label = "Viewport"

    files: list[Path]
    uids: dict[str, int] = field(default_factory=object_uids)

    def compute(self, progress: Listener) -> ViewportContents:
        from ..viewport.prepare import prepare_contents

        return prepare_contents(self.files)

    def deliver(self, scene: Any, result: ViewportContents) -> None:
        show_overlay(result, scene, self.uids)
