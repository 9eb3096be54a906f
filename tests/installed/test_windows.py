"""The README's commands in a Windows console. DAGTEX_WINDOWS is a program that runs its Python.

A pipe would hide what only a console does, so `script` provides a terminal.
"""

import os
import shlex
import subprocess

import numpy as np
import pytest

import dagtex
from dagtex.core.baked.files import Bakes
from dagtex.core.gpu.buffer import GpuBuffer
from support.readers import tool


def in_console(folder, line):
    python = os.environ.get("DAGTEX_WINDOWS") or pytest.skip("no DAGTEX_WINDOWS")
    command = [tool("script"), "-qec", f"{shlex.quote(python)} -m dagtex {line}", os.devnull]
    environment = {name: value for name, value in os.environ.items() if name != "DAGTEX_CACHE"}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, stdin=subprocess.DEVNULL
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")
    return done.stdout.decode(errors="replace")


def test_the_demo_runs_and_its_export_is_the_one_that_linux_makes(tmp_path):
    assert "demo.png" in in_console(tmp_path, "demo -o .")
    line = "export demo.dagtex --scene demo.blend --engine godot -o gäme"
    assert "level.tscn" in in_console(tmp_path, line)
    # NumPy's integers are narrower on Windows, which would show in these words.
    here = GpuBuffer.of(Bakes.of(dagtex.load(tmp_path / "demo.dagtex"))).rows.ravel()
    there = np.fromfile(tmp_path / "gäme" / "dagtex.dds", np.uint32)[-len(here) :]
    assert (there == here).mean() > 0.999
