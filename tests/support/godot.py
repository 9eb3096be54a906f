"""Exports in real Godot. DAGTEX_GODOT_ROOT is a folder that `chroot` finds `godot` in, or `/`."""

import json
import os
import re
import shutil
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support.real_blender import HERE, Installed, display

RENDERERS = ("forward_plus", "mobile", "gl_compatibility")
_SHADERS = "tmp/dagtex-test-shaders"  # in its root; compiling them is most of a test's time
# Godot's threads may try a pipeline while it adds the shader variants for probes. It tries again.
_RACE = re.compile(r'not provided .*for pipeline creation|"pipeline.is_null\(\)" is true')
_DONE = "the picture is saved"


class Godot(Installed):
    """Its folder has the `project`. Any error in Godot's log fails."""

    program, patience = "godot", 300

    @property
    def project(self):
        return self.outside / "project"

    def in_project(self, *arguments, pack=None, **variables):
        """Returns the log."""
        game = ("--main-pack", self.inside / pack) if pack else ("--path", self.inside / "project")
        variables["MESA_SHADER_CACHE_DIR"] = f"/{_SHADERS}/mesa"
        command = self.command(*game, "--audio-driver", "Dummy", *arguments, **variables)
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with subprocess.Popen(command, **options) as process:
            timers, log = [threading.Timer(self.patience, process.kill)], ""
            timers[0].start()
            for line in process.stdout:
                if _RACE.search(line):
                    continue
                log += line
                if line.startswith(_DONE):  # or it would wait for shaders that it no longer needs
                    process.kill()
                    break
                if "ERROR" in line and len(timers) == 1:  # a script that fails never quits
                    timers.append(threading.Timer(2, process.kill))
                    timers[1].start()
            for timer in timers:
                timer.cancel()
        # A shader's error comes with all of its numbered source.
        has_ended = _DONE in log or not process.returncode
        assert "ERROR" not in log and has_ended, re.sub(r"(?m)^ +\d+ \|.*\n", "", log)
        return log

    @contextmanager
    def _shared_shaders(self):
        """Godot's own cache, less any file that it was writing when it was killed."""
        shared = self.outside.parents[1] / _SHADERS / "godot"
        own = self.outside / ".local/share/godot/app_userdata/DagTex/shader_cache"
        if shared.exists():
            shutil.copytree(shared, own, dirs_exist_ok=True)
        yield
        for path in own.rglob("*.cache"):
            target = shared / path.relative_to(own)
            if path.stat().st_mtime < time.time() - 0.5 and not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(path, target)

    def open_in_editor(self):
        """Unless it has imported the project's models already."""
        models = [each.read_bytes() for each in sorted(self.project.rglob("*.glb"))]
        if models != self.__dict__.get("_imported"):
            self.in_project("--headless", "--import")
        self._imported = models

    def picture(
        self,
        size,
        renderer="forward_plus",
        scene="main.tscn",
        prepare="pass",
        frames=0,
        pack=None,
        is_imported=True,
    ):
        """sRGB, bottom row first. `prepare` is GDScript that may change the scene's `main` node.

        It may `await shot()` for more `shots`, and fill `facts`.
        With `frames`, `seconds` is then the median time of so many.
        """
        script = (
            (HERE / "godot_view.gd")
            .read_text()
            .replace("pass # PREPARE", prepare.replace("\n", "\n\t"))
        )
        (self.outside / "view.gd").write_text(script)
        if not pack and is_imported:
            self.open_in_editor()
        options = (
            "--rendering-method",
            renderer,
            "--resolution",
            "{}x{}".format(*size),
            "--disable-vsync",
        )
        with display(size) as name:
            arguments = "--script", self.inside / "view.gd", "--", scene, self.inside, str(frames)
            # Optimizing a shader takes longer than drawing a few small frames without it.
            hurry = {} if frames else {"GALLIVM_PERF": "nopt"}
            with self._shared_shaders():
                self.in_project(*options, *arguments, pack=pack, DISPLAY=name, **hurry)
        used, self.seconds, self.facts = json.loads((self.outside / "report.json").read_text())
        assert used == renderer
        *self.shots, last = map(_taken, sorted(self.outside.glob("shot*.png")))
        return last


def _taken(path):
    with Image.open(path) as picture:
        pixels = np.asarray(picture.convert("RGB"))[::-1] / 255
    path.unlink()
    return pixels


@contextmanager
def installed_godot():
    root = Path(os.environ.get("DAGTEX_GODOT_ROOT") or pytest.skip("no DAGTEX_GODOT_ROOT"))
    with tempfile.TemporaryDirectory(dir=root / "tmp") as folder:
        yield Godot(root, Path(folder))
