"""Drawing with Blender's `gpu` module and no window. DAGTEX_GPU is `opengl` or `vulkan`."""

import ctypes
import os
import re
import subprocess
from functools import cache
from pathlib import Path

import bpy
import numpy as np
import pytest

from dagtex.addon.tasks.viewport import overlays
from support import engines
from support.readers import tool

_NUMBERS = {"opengl": 1, "vulkan": 8}


@cache
def _choose(backend):
    """The module has no `--gpu-backend`, so this calls the functions behind that option."""
    maps = Path("/proc/self/maps").read_text()
    start, library = re.search(r"(?m)^(\w+)-\S+ \S+ 0+ .* (\S+/bpy/__init__\.so)$", maps).groups()
    symbols = subprocess.check_output([tool("nm"), library], text=True)
    for name in ("set_override", "set"):
        offset = re.search(rf"(?m)^(\w+) . \S*GPU_backend_type_selection_{name}[\dE]", symbols)[1]
        ctypes.CFUNCTYPE(None, ctypes.c_int)(int(start, 16) + int(offset, 16))(_NUMBERS[backend])


def backend():
    name = os.environ.get("DAGTEX_GPU") or pytest.skip("no DAGTEX_GPU")
    _choose(name)
    return name


def with_gpu(function):
    """Before Blender 5.1, only a render engine gets a GPU context in the background."""
    import gpu

    name, scene, outcome = backend(), bpy.context.scene, []

    class Engine(bpy.types.RenderEngine):
        bl_idname, bl_label, bl_use_gpu_context = "OFFSCREEN", "Offscreen", True

        def render(self, _):
            outcome.append((gpu.platform.backend_type_get().lower(), function()))

    if hasattr(gpu, "init"):
        gpu.init()
        Engine.render(None, None)
    else:
        bpy.utils.register_class(Engine)
        engine, scene.render.engine = scene.render.engine, Engine.bl_idname
        bpy.ops.render.render()
        scene.render.engine = engine
        bpy.utils.unregister_class(Engine)
    ((used, result),) = outcome
    assert used == name
    return result


def drawn_offscreen(gpu):
    return with_gpu(lambda: _drawn(gpu))


def _drawn(gpu):
    screen = gpu.types.GPUOffScreen(160, 120, format="RGBA32F")
    with screen.bind():
        frame = gpu.state.active_framebuffer_get()
        frame.clear(color=(0, 0, 0, 0), depth=1)
        overlays[0].draw(engines.camera_for((160, 120)).world_to_clip)
        pixels = np.array(frame.read_color(0, 0, 160, 120, 4, 0, "FLOAT").to_list())
    screen.free()
    return pixels
