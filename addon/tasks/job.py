"""A task in a second Blender, on a saved copy of the scene. No crash there reaches the window.

The two share a private folder. The window writes the request, and the worker writes its status,
any results so far, and then its outcome.
"""

import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from ..cycles.device import GpuChoice, window_choice
from ..scene.files import save_copy, save_unsaved_images
from ..stored.notes import Message
from .task import Task

_PACKAGE = __name__.removesuffix(".addon.tasks.job")
COMMAND = "dagtex_job"
REQUEST, SCENE, IMAGES = "request", "scene.blend", "images.npz"
STATUS, SO_FAR, OUTCOME = "status", "so-far", "outcome"


@dataclass(frozen=True)
class Request:
    task: Task
    scene: str
    view_layer: str
    run_scripts: bool
    gpus: GpuChoice  # of the window, whose preferences may not be saved


@dataclass(frozen=True)
class Status:
    stage: str
    share: float = 0.0
    ends_at: float | None = None  # as `time.time()`, once that can be told


@dataclass(frozen=True)
class Outcome:
    result: Any = None
    error: str | None = None
    warnings: Sequence[Message] = ()


def send(folder: Path, name: str, value: object) -> None:
    """Write a file that the other process sees whole or not at all."""
    (unsent := folder / f"unsent-{name}").write_bytes(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))
    unsent.replace(folder / name)


def receive(folder: Path, name: str) -> Any:
    with (folder / name).open("rb") as file:
        return pickle.load(file)


class Job:
    _input = subprocess.DEVNULL

    def __init__(self, task: Task) -> None:
        self.task, self.scene_uid = task, bpy.context.scene.session_uid
        self.folder = Path(tempfile.mkdtemp(prefix="dagtex-"))
        self.status = Status("Starting")
        self.so_far: Outcome | None = None
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        context = bpy.context
        if self.task.needs_scene:
            save_copy(self.folder / SCENE, compress=False)
            save_unsaved_images(self.folder / IMAGES)
        is_trusted = context.preferences.filepaths.use_scripts_auto_execute
        run_scripts = is_trusted and not bpy.app.autoexec_fail
        names = context.scene.name, context.view_layer.name
        request = Request(self.task, *names, run_scripts, window_choice())
        send(self.folder, REQUEST, request)
        program = [bpy.app.binary_path, "--background", "--addons", _PACKAGE, "--command", COMMAND]
        if not bpy.app.binary_path:  # Blender is a module of this Python
            program = [sys.executable, "-m", f"{__package__}.worker"]
        with (self.folder / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [*program, str(self.folder)],
                stdin=self._input,
                stdout=subprocess.DEVNULL,
                stderr=log,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # Windows' console
            )

    def poll(self) -> Outcome | None:
        """The outcome, once there is one."""
        status = self._process.poll() if self._process else 1
        if (self.folder / OUTCOME).exists():
            return receive(self.folder, OUTCOME)
        if status is not None:
            log = (self.folder / "log").read_text(encoding="utf-8", errors="replace").strip()
            last_line = log.rpartition("\n")[2][-200:]
            return Outcome(error=f"the job's Blender stopped with status {status}. {last_line}")
        with suppress(OSError):
            self.status = receive(self.folder, STATUS)
        return None

    @property
    def is_busy(self) -> bool:
        return True

    @property
    def text(self) -> str:
        """Its stage, and the time left if that is known."""
        if self.status.ends_at is None:
            return self.status.stage
        minutes, seconds = divmod(max(round(self.status.ends_at - time.time()), 0), 60)
        return f"{self.status.stage}: {minutes}:{seconds:02} left"

    def has_improved(self) -> bool:
        """Whether a new result has come, which is then `so_far`."""
        try:
            (self.folder / SO_FAR).replace(self.folder / "taken")
        except OSError:
            return False
        self.so_far = receive(self.folder, "taken")
        return True

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
        self.has_improved()

    def close(self) -> None:
        self.kill()
        self.task.clean_up()
        shutil.rmtree(self.folder, ignore_errors=True)
