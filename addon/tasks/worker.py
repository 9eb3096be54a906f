"""The other end of a job: it opens the scene's copy and computes the task."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from ...core.model.errors import EXPLAINED, explained
from ...core.model.progress import log
from ..cycles.device import preferring
from ..scene.files import open_scene, restore_unsaved_images
from ..stored.notes import collected_warnings
from ..stored.properties import stored_settings
from . import job
from .bakes import BakeTask
from .job import Outcome, Request, Status
from .live import Live


class _Reporter(logging.Handler):
    """Tells the window the stage. It hears the log too, which says when kernels are compiled."""

    def __init__(self, folder: Path) -> None:
        super().__init__(logging.INFO)
        self._folder = folder

    def __call__(self, stage: str, share: float, seconds_left: float) -> None:
        ends_at = time.time() + seconds_left if 0.01 <= share < 1 else None
        with suppress(OSError):  # Windows cannot replace a file while the window reads it
            job.send(self._folder, job.STATUS, Status(stage.capitalize(), share, ends_at))

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage().startswith("compiling"):
            self("compiling, this once", 0, 0)


@contextmanager
def _opened(request: Request, folder: Path, blend: str, images: str) -> Iterator[None]:
    open_scene(folder / blend, request.run_scripts)
    restore_unsaved_images(folder / images)
    scene = bpy.data.scenes[request.scene]
    layer = scene.view_layers[request.view_layer]
    with preferring(request.gpus), bpy.context.temp_override(scene=scene, view_layer=layer):
        bpy.context.view_layer.update()
        yield


def _compute(folder: Path, report: _Reporter) -> Any:
    request: Request = job.receive(folder, job.REQUEST)
    if not request.task.needs_scene:
        return request.task.compute(report)
    report("opening the scene", 0, 0)
    if isinstance(request.task, Live):
        from .live_worker import LiveWorker

        return LiveWorker(request.task, folder, report).run(partial(_opened, request, folder))
    if isinstance(request.task, BakeTask):
        request.task.publish = lambda result: job.send(folder, job.SO_FAR, Outcome(result))
    with _opened(request, folder, job.SCENE, job.IMAGES):
        report("reading the scene", 0, 0)
        return request.task.compute(report)


def run_job(arguments: list[str]) -> int:
    folder = Path(arguments[0])
    log.setLevel(logging.INFO)
    log.addHandler(report := _Reporter(folder))
    with stored_settings(), collected_warnings() as warnings:
        try:
            outcome = Outcome(_compute(folder, report), warnings=warnings)
        except EXPLAINED as error:
            outcome = Outcome(error=explained(error))
    job.send(folder, job.OUTCOME, outcome)
    return 0


if __name__ == "__main__":
    os._exit(run_job(sys.argv[1:]))  # some versions of the module crash as Python shuts down
