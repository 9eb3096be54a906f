"""Live, the window's end: it tells a job of each edit, and shows the light that comes back."""

import subprocess
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import bpy
import numpy as np

from ...core.model.camera import Camera
from ..scene.files import save_copy, save_unsaved_images
from ..stored.edits import Edits, EditWatch
from ..stored.notes import Message, Notes
from ..viewport.contents import NewRows, ViewportContents
from .bakes import Baked, BakeTextures
from .job import Job, receive, send
from .task import object_uids
from .viewport import overlays, show_overlay, shown_files

EDITS = "edits"


def copy_names(number: int) -> tuple[str, str]:
    """Of a later copy of the scene, and of its painted images."""
    return f"scene-{number}.blend", f"images-{number}.npz"


def news_name(number: int) -> str:
    return f"news-{number}"


@dataclass(frozen=True)
class News:
    """One message from the job."""

    serial: int  # of the edits that it follows
    copy: int  # of the scene
    contents: ViewportContents | None = None  # to show in place of all that is shown
    rows: NewRows | None = None  # or else to change in it
    saved: Notes | None = None  # if the light has settled, and its file is written
    warnings: list[Message] = field(default_factory=list)  # of an update that failed


class Live(BakeTextures):
    """The scene must have a lighting bake. `live_worker.py` computes it."""

    label = "Live"

    def __init__(self, scene: Any) -> None:
        super().__init__(scene, (), keeps_others=True)

    def keep(self, scene: Any, notes: Notes, uids: dict[str, int]) -> None:
        """Make the job's last file the scene's bake. The previous one stays that from before."""
        if self._new.exists():
            self._uids = uids
            super().deliver(scene, Baked(notes, None))
            self._keeps_previous = False

    def deliver(self, scene: Any, result: Baked) -> None:
        """Each result was kept as it came."""

    def deliver_to_closed_file(self, result: Baked) -> None:
        if self._new.exists():
            super().deliver_to_closed_file(result)


class LiveJob(Job):
    """A byte in the worker's input wakes it, and the end of that input lets it finish."""

    _input = subprocess.PIPE

    def __init__(self, task: Live) -> None:
        super().__init__(task)
        self._live, self.watch = task, EditWatch(bpy.context.scene)
        self._uids, self._news = {0: object_uids()}, count()
        self._next_news, self._serial, self._shown_serial = next(self._news), 0, -1
        self._overlay: Any = None
        self._unsent: Edits | None = None
        self.is_ending, self.warnings = False, list[Message]()

    @property
    def is_busy(self) -> bool:
        return self._shown_serial < self._serial or self.watch.has_edits

    @property
    def text(self) -> str:
        return super().text if self.is_busy or self.is_ending else "Up to date"

    @property
    def has_lost_its_overlay(self) -> bool:
        return self._overlay is not None and self._overlay not in overlays

    def end(self) -> None:
        """It first settles the light of the edits so far."""
        if not self.is_ending and self._process and self._process.stdin:
            if bpy.context.scene.session_uid == self.scene_uid:
                self._send_edits(is_last=True)
            with suppress(OSError):
                self._process.stdin.close()
        self.is_ending = True

    def close(self) -> None:
        super().close()
        self.end()

    def follow(self, scene: Any) -> bool:
        """Pass on what is new at both ends. Returns whether the viewport has changed."""
        if not self.is_ending and scene == bpy.context.scene:
            self._send_edits()
        has_changed = False
        while (path := self.folder / news_name(self._next_news)).exists():
            news = receive(self.folder, path.name)
            path.unlink()
            self._next_news, has_changed = next(self._news), True
            self._take(news, scene)
        return has_changed

    def _take(self, news: News, scene: Any) -> None:
        uids, self.warnings = self._uids[news.copy], news.warnings
        if news.contents and not self.has_lost_its_overlay:
            show_overlay(news.contents, scene, uids)
            self._overlay = overlays[0]
        if news.rows and self._overlay:
            self._overlay.write(news.rows)
        if news.saved:
            self._live.keep(scene, news.saved, uids)
            if self._overlay:
                self._overlay.files = shown_files(scene)
        if news.saved or news.warnings:
            self._shown_serial = news.serial

    def _send_edits(self, is_last: bool = False) -> None:
        if not (self._process and self._process.stdin and self._process.poll() is None):
            return
        if self.watch.needs_copy(is_last):
            blend, images = (self.folder / name for name in copy_names(len(self._uids)))
            save_copy(blend, compress=False)
            save_unsaved_images(images)
            self._uids[len(self._uids)] = object_uids()
            self.watch.start_from_copy(bpy.context.scene)
        if edits := self.watch.take(self._serial + 1, len(self._uids) - 1, _viewport_camera()):
            self._serial, self._unsent = edits.serial, edits
        if self._unsent:
            with suppress(OSError):  # the worker is reading the last ones, or has just died
                send(self.folder, EDITS, self._unsent)
                self._process.stdin.write(b"\n")
                self._process.stdin.flush()
                self._unsent = None


def _viewport_camera() -> Camera | None:
    """Of the largest 3D viewport."""
    areas = [
        a for w in bpy.context.window_manager.windows for a in w.screen.areas if a.type == "VIEW_3D"
    ]
    if not areas:
        return None
    view = max(areas, key=lambda area: area.width * area.height).spaces.active.region_3d
    return Camera(np.linalg.pinv(np.array(view.view_matrix)), np.array(view.window_matrix))
