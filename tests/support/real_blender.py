"""The built zip, in a real Blender with a clean profile.

DAGTEX_BLENDER_ROOT is a folder that `chroot` finds `blender` in, or `/` for this machine's own.
"""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from support.readers import tool

HERE = Path(__file__).parent


@contextmanager
def display(size):
    """The name of a new X display."""
    screen = ["-screen", "0", f"{size[0]}x{size[1]}x24", "-nolisten", "tcp"]
    with subprocess.Popen(
        [tool("Xvfb"), "-displayfd", "1", *screen], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


class Installed:
    """A program in a root of its own, and a folder there that is its home."""

    patience = 900  # seconds

    def __init__(self, root, folder):
        self.outside, self.inside = folder, Path("/") / folder.relative_to(root)
        self._prefix = [] if root == Path("/") else ["chroot", root]

    def command(self, *arguments, program=None, **variables):
        variables |= {
            "PATH": "/usr/local/bin:/usr/bin:/bin",
            "HOME": self.inside,
            "LANG": "C.UTF-8",
        }
        environment = (f"{name}={value}" for name, value in variables.items())
        return [*self._prefix, "env", "-i", *environment, program or self.program, *arguments]

    def run(self, *arguments, **options):
        command = self.command(*arguments, **options)
        done = subprocess.run(command, capture_output=True, text=True, timeout=self.patience)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr


class Blender(Installed):
    program = "blender"

    @cached_property
    def python(self):
        """The path and the version of its Python."""
        question = "import sys; print('\\n', sys.executable, '%d.%d' % sys.version_info[:2], '<')"
        return re.search(r"(\S+) (\S+) <", self.run("-b", "--python-expr", question)).groups()

    def in_window(self, blend, script, size=(900, 2500)):
        """Run a script that uses `window.py` on a file in this folder.

        Returns its report and its screenshots. With a file to open, no splash screen shows.
        """
        for source in (HERE / "window.py", script):
            shutil.copy(source, self.outside)
        report, wanted, shots = self.outside / "report.json", self.outside / "screenshot", {}
        report.unlink(missing_ok=True)
        with display(size) as name:
            options = (
                "--enable-event-simulate",
                "--python-use-system-env",
                "-p",
                "0",
                "0",
                *map(str, size),
            )
            arguments = (
                self.inside / blend,
                "--python",
                self.inside / script.name,
                "--",
                self.inside,
            )
            command = self.command(*options, *arguments, DISPLAY=name, PYTHONPATH=self.inside)
            window = subprocess.Popen(command, start_new_session=True)
            grab = [tool("import"), "-display", name, "-window", "root"]
            try:
                deadline = time.monotonic() + 900
                while not report.exists() and window.poll() is None and time.monotonic() < deadline:
                    if wanted.exists():
                        subprocess.run([*grab, self.outside / "shot.png"], check=True)
                        with Image.open(self.outside / "shot.png") as shot:
                            shots[wanted.read_text()] = np.asarray(shot.convert("RGB"))
                        wanted.unlink()
                    time.sleep(0.1)
            finally:
                os.killpg(window.pid, signal.SIGKILL)
        return json.loads(report.read_text()), shots


@contextmanager
def installed():
    root = Path(os.environ.get("DAGTEX_BLENDER_ROOT") or pytest.skip("no DAGTEX_BLENDER_ROOT"))
    with tempfile.TemporaryDirectory(dir=root / "tmp") as folder:
        real = Blender(root, Path(folder))
        build = [sys.executable, HERE.parents[1] / "tools" / "build_extension.py", "linux-x64"]
        build += ["--python", real.python[1], "-o", folder]
        archive = Path(subprocess.check_output(build, text=True).strip()).name
        real.run("--command", "extension", "validate", real.inside / archive)
        install = "install-file", "--repo=user_default", "--enable", real.inside / archive
        real.run("--command", "extension", *install)
        yield real
