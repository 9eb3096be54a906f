"""A command in a second Blender, on a saved copy: the user works on, and no crash reaches them."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import bpy

from ...core.model.errors import DagTexError
from ...core.system.output import replacing
from ..scene.files import save_copy, save_unsaved_images

RESULT = "result"  # in the job's folder
_PROGRESS = re.compile(r"^dagtex: .*: (\d+)%, (\d+) s left$", re.MULTILINE)
_PACKAGE = __name__.removesuffix(".addon.ui.job")


class Job:
    def __init__(self, command: str, output: Path) -> None:
        self.command, self.output = command, output
        self.folder = Path(tempfile.mkdtemp(prefix="dagtex-"))
        self.share, self.status = 0.0, "Starting"
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, options: list[str]) -> None:
        scene = self.folder / "scene.blend"
        save_copy(scene)
        arguments = [self.command, str(scene), "-o", str(self.folder / RESULT), *options]
        if self.command != "volume":
            save_unsaved_images(self.folder / "images.npz")
            arguments[2:2] = "--unsaved-images", str(self.folder / "images.npz")
            trusted = bpy.context.preferences.filepaths.use_scripts_auto_execute
            arguments[2:2] = ["--run-scripts"] * (trusted and not bpy.app.autoexec_fail)
        program = [bpy.app.binary_path, "--background", "--addons", _PACKAGE, "--command", "dagtex"]
        if not bpy.app.binary_path:  # Blender is a module of this Python
            program = [sys.executable, "-m", _PACKAGE]
        with (self.folder / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [*program, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            )

    def _log(self) -> str:
        return (self.folder / "log").read_text(encoding="utf-8", errors="replace")

    def lines(self, kind: str) -> list[str]:
        return re.findall(rf"^dagtex: {kind}: (.*)$", self._log(), re.MULTILINE)

    def poll(self) -> bool:
        """Whether the result is in place. A job that failed raises."""
        status = self._process.poll() if self._process else 1
        log = self._log()
        if progress := _PROGRESS.findall(log):
            percent, seconds = map(int, progress[-1])
            self.share, self.status = percent / 100, f"{seconds // 60}:{seconds % 60:02} left"
        elif "compiling" in log:
            self.status = "Compiling, this once"
        if status:
            crash = f"the job's Blender stopped with status {status}: {log.strip()[-300:]}"
            raise DagTexError(next(iter(self.lines("error")), crash))
        if status == 0:
            with replacing(self.output) as temporary:
                shutil.copyfile(self.folder / RESULT, temporary)
        return status == 0

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)


running: list[Job] = []  # at most one


def cancel() -> None:
    while running:
        running.pop().close()
