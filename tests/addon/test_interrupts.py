"""Ctrl-C, and jobs that are killed."""

import os
import signal
import subprocess
import sys

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.core.system.output import replacing, temporary_beside
from support import scenes

pytestmark = pytest.mark.slow


def test_ctrl_c_in_cycles_stops_the_bake_and_spoils_no_chunk(scene, monkeypatch):
    cycles = pytest.importorskip("cycles.engine")
    scenes.room()
    options, bake = {"maps": "light", "resolution": 8}, cycles.bake

    def interrupted(*given):
        os.kill(os.getpid(), signal.SIGINT)
        bake(*given)

    unbroken, blocks = dagtex.bake(cache=0, **options), len(bpy.data.user_map())
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(cycles, "bake", interrupted)
        dagtex.bake(**options)
    assert len(bpy.data.user_map()) == blocks
    assert np.array_equal(dagtex.bake(**options).words, unbroken.words)


def test_ctrl_c_between_calls_of_cycles_stops_the_bake(scene):
    scenes.room()
    with pytest.raises(KeyboardInterrupt):
        dagtex.bake(resolution=8, progress=lambda *_: signal.raise_signal(signal.SIGINT))


@pytest.mark.skipif(bool(bpy.app.binary_path), reason="this Python is Blender's own")
def test_the_next_write_removes_what_a_killed_job_left_and_nothing_else(tmp_path):
    script = """import os, sys; from dagtex.core.system.output import replacing
with replacing(sys.argv[1]) as path: path.write_text("half"); os._exit(9)"""
    running = temporary_beside(tmp_path / "other")
    running.touch()
    (tmp_path / ".dagtex-notes").touch()
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "out"]).returncode == 9
    assert len(list(tmp_path.iterdir())) == 3
    with replacing(tmp_path / "out") as path:
        path.write_text("whole")
    assert {each.name for each in tmp_path.iterdir()} == {"out", running.name, ".dagtex-notes"}
