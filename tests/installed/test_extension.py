"""The built zip, in a real Blender with a clean profile.

DAGTEX_BLENDER_ROOT is a folder that `chroot` finds `blender` in, or `/` for this machine's own.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

import dagtex
from support.readers import tool

HERE = Path(__file__).parent
SCRIPT = """
import sys, bpy
from bl_ext.user_default import dagtex
assert "numba" not in sys.modules
dagtex.bake([bpy.data.objects["Cube"]], resolution=4).save(sys.argv[-1])
"""


class Blender:
    def __init__(self, root, folder):
        self.outside, self.inside = folder, Path("/") / folder.relative_to(root)
        self._prefix = [] if root == Path("/") else ["chroot", root]

    def command(self, *arguments, program="blender", **variables):
        variables |= {
            "PATH": "/usr/local/bin:/usr/bin:/bin",
            "HOME": self.inside,
            "LANG": "C.UTF-8",
        }
        environment = (f"{name}={value}" for name, value in variables.items())
        return [*self._prefix, "env", "-i", *environment, program, *arguments]

    def run(self, *arguments, **options):
        command = self.command(*arguments, **options)
        done = subprocess.run(command, capture_output=True, text=True, timeout=900)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout


@pytest.fixture(scope="module")
def blender():
    root = Path(os.environ.get("DAGTEX_BLENDER_ROOT") or pytest.skip("no DAGTEX_BLENDER_ROOT"))
    with tempfile.TemporaryDirectory(dir=root / "tmp") as folder:
        real = Blender(root, Path(folder))
        build = [sys.executable, HERE.parents[1] / "tools" / "build_extension.py", "linux-x64"]
        archive = Path(subprocess.check_output([*build, "-o", folder], text=True).strip()).name
        real.run("--command", "extension", "validate", real.inside / archive)
        install = "install-file", "--repo=user_default", "--enable", real.inside / archive
        real.run("--command", "extension", *install)
        yield real


def test_a_script_and_the_command_both_bake(blender):
    (blender.outside / "script.py").write_text(SCRIPT)
    (blender.outside / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    at = blender.inside
    blender.run(
        "-b", "--python-exit-code", "1", "--python", at / "script.py", "--", at / "a.dagtex"
    )
    assert dagtex.load(blender.outside / "a.dagtex").info()["voxels"] == 6 * 5 * 5
    bake = "bake", at / "a.obj", "-o", at / "b.dagtex", "--resolution=4"
    printed = blender.run("--background", "--command", "dagtex", *bake)
    assert printed.splitlines()[0] == str(at / "b.dagtex")
    assert dagtex.load(blender.outside / "b.dagtex").objects == ["a"]


def test_the_add_ons_tests_pass_in_it(blender):
    question = "import sys; print('\\n', sys.executable, '%d.%d' % sys.version_info[:2], '<')"
    python, version = re.search(
        r"(\S+) (\S+) <", blender.run("-b", "--python-expr", question)
    ).groups()
    tests = shutil.copytree(HERE.parent, blender.outside / "tests")
    shutil.copy(HERE.parents[1] / "pyproject.toml", blender.outside)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--only-binary=:all:"]
    pip += ["--python-version", version, "--target", blender.outside / "site"]
    subprocess.run([*pip, "pytest", "pytest-blender", "hypothesis"], check=True)
    tests = blender.inside / tests.name
    # Blender's own pytest takes the options that come before `--`.
    options = "-q", "-o", f"addopts=--import-mode=importlib --confcutdir={tests} -p as_dagtex"
    printed = blender.run(
        *("-m", "pytest", tests / "addon", *options, "--", "--python-use-system-env"),
        program=python,
        PYTHONPATH=f"{blender.inside / 'site'}:{tests / 'installed'}",
    )
    print(printed)
    assert int(re.search(r"(\d+) passed", printed)[1]) > 60


def test_the_panel_bakes_cancels_and_shows_the_result(blender):
    shutil.copy(HERE / "in_window.py", blender.outside)
    # With a file to open, Blender shows no splash screen over the viewport.
    start = str(blender.inside / "start.blend")
    blender.run(
        "-b", "--python-expr", f"import bpy; bpy.ops.wm.save_as_mainfile(filepath={start!r})"
    )
    screen = [tool("Xvfb"), "-displayfd", "1", "-screen", "0", "1280x800x24", "-nolisten", "tcp"]
    report = blender.outside / "report.json"
    with subprocess.Popen(screen, stdout=subprocess.PIPE, text=True) as server:
        display = f":{server.stdout.readline().strip()}"
        script = start, "--python", blender.inside / "in_window.py", "--", blender.inside
        command = blender.command(
            "--enable-event-simulate", "--no-window-focus", *script, DISPLAY=display
        )
        window = subprocess.Popen(command)
        try:
            deadline = time.monotonic() + 300
            while not report.exists() and window.poll() is None and time.monotonic() < deadline:
                time.sleep(0.5)
            grab = [tool("import"), "-display", display, "-window", "root", "-depth", "8", "rgb:-"]
            pixels = np.frombuffer(subprocess.check_output(grab), np.uint8).reshape(-1, 3)
        finally:
            window.kill()
            server.terminate()
    assert json.loads(report.read_text()) == {
        "started": ["RUNNING_MODAL"],
        "was_running": True,
        "cancelled": True,
        "stale": False,
        "shown": True,
    }
    assert (np.abs(pixels - np.array([255, 0, 255])) < 8).all(axis=1).sum() > 3000
