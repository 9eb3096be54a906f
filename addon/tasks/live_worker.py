"""Live, the worker's end: it sleeps until there are edits, and then updates the bake."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import count
from pathlib import Path

import bpy
import numpy as np

from ...core.bake.order import Step, Watcher
from ...core.bake.update import baked_or_updated
from ...core.baked.files import textures_in
from ...core.baked.texture_set import TextureSet
from ...core.gpu.insets import InsetBuffer
from ...core.gpu.rewritable import Full
from ...core.model.digest import digest
from ...core.model.errors import EXPLAINED, explained
from ...core.model.progress import Listener
from ...core.model.rgb9e5 import from_rgb9e5
from ...core.model.settings import JobSettings
from ...core.transport.choice import Transports
from ..api import bake_order
from ..scene.looks import read_looks
from ..stored.edits import Edits
from ..stored.notes import Message, collected_warnings
from ..viewport.contents import NewRows
from ..viewport.prepare import live_contents
from .job import IMAGES, SCENE, receive, send
from .live import EDITS, Live, News, copy_names, news_name

Opener = Callable[[str, str], AbstractContextManager[None]]  # of a scene's copy, and its images


class _Superseded(Exception):
    """There are later edits than those whose light is being found."""


class LiveWorker:
    def __init__(self, task: Live, folder: Path, report: Listener) -> None:
        self._task, self._folder, self._report = task, folder, report
        self._bake, self._news = textures_in(task.path), count()
        self._edits = Edits(0, 0, {}, {}, False, None)
        self._buffer: InsetBuffer | None = None
        self._looks: object = None  # of the objects that the viewport has
        self._needs_contents = True
        self._transports: Transports | None = None  # of the last update
        self._placed = ""  # a hash of the instances that those know
        self._has_shown = self._has_settled = False  # of the update under way

    def run(self, opened: Opener) -> None:
        edits: Edits | None = self._edits
        while edits:
            copy = edits.copy
            names = copy_names(copy) if copy else (SCENE, IMAGES)
            self._needs_contents |= edits.changes_looks
            with opened(*names):
                while edits and edits.copy == copy:
                    self._edits = edits
                    self._follow()
                    edits = self._next_edits()
            for name in names:
                (self._folder / name).unlink()

    def _next_edits(self) -> Edits | None:
        """It sleeps until there are some. None means that the window wants no more."""
        while not (self._folder / EDITS).exists():
            if not os.read(0, 1 << 12) and not (self._folder / EDITS).exists():
                return None
        (self._folder / EDITS).replace(self._folder / "followed")
        return receive(self._folder, "followed")

    def _tell(self, **news: object) -> None:
        message = News(self._edits.serial, self._edits.copy, **news)  # type: ignore[arg-type]
        send(self._folder, news_name(next(self._news)), message)

    def _listen(self, stage: str, share: float, seconds_left: float) -> None:
        """Each update shows its shadows at least, or a long drag would show nothing."""
        if self._has_shown and (self._folder / EDITS).exists():
            raise _Superseded
        self._report(stage, share, seconds_left)

    def _follow(self) -> None:
        self._has_shown = self._has_settled = False
        with collected_warnings() as warnings:
            try:
                self._edits.apply()
                baked = self._updated()
            except _Superseded:
                return
            except EXPLAINED as error:
                self._tell(warnings=[Message(explained(error), [])])
                return
        is_same = baked.words is self._bake.words
        if is_same and not self._has_settled:  # an edit may have been taken back halfway
            self._show(Step(baked, np.empty((0, 2, 3)), is_last=True))
        self._bake = baked
        if self._needs_contents or not self._has_settled:
            self._show_anew()
        self._tell(saved=self._task.save(baked, self._task.notes(), warnings))
        if self._buffer and self._buffer.is_nearly_full:
            self._show_anew()

    def _updated(self) -> TextureSet:
        settings = self._task.settings_for(self._bake)
        with bake_order(None, None, settings, self._bake, JobSettings(0)) as (order, snapshot):
            looks = read_looks(snapshot, bpy.context.scene)
            drawn = {e.name: (looks.of[e.name], e.is_seen) for e in order.scene.instances}
            self._needs_contents, self._looks = self._needs_contents or drawn != self._looks, drawn
            placed = digest(drawn, [each.matrix for each in snapshot.meshes], self._edits.copy)
            if self._transports and placed == self._placed:  # only lamps have changed
                order.transports.take_rays_of(self._transports)
            self._transports, self._placed = order.transports, placed
            watcher = Watcher(self._show, self._edits.camera)
            return baked_or_updated(
                replace(order, listener=self._listen, watcher=watcher), looks, False
            )

    def _show(self, step: Step) -> None:
        self._has_shown = True
        if self._buffer is None:
            return
        try:
            words, atlas = self._buffer.show(step.textures, step.boxes, step.is_last)
        except Full:
            return
        self._has_settled = step.is_last
        self._tell(rows=NewRows(words, [(top, from_rgb9e5(rows)) for top, rows in atlas]))
        if not step.is_last:
            self._listen("updating", 0, 0)

    def _show_anew(self) -> None:
        self._report("preparing the viewport", 0, 0)
        contents, self._buffer = live_contents([self._bake, *self._task.other_files])
        self._needs_contents = False
        self._tell(contents=contents)
