"""`dagtex doctor`: what works on this machine, and why the rest does not."""

import platform
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module

import numpy as np

from .. import __version__
from ..core.baked.files import Bakes
from ..core.lookup import choose_backend, device
from ..core.model.arrays import unit
from ..core.model.errors import DagTexError, cause_of
from ..core.render.picture import PreviewSettings, render_picture
from ..core.system.libraries import SOURCES
from ..core.system.memory import physical_bytes
from ..kernels.threads import thread_count
from .standalone import bake_points, compress_volume

_MOST_DIFFERING = 0.01  # of the pixels; float32 may pick the next voxel


def _version(module: str, advice: str) -> str:
    try:
        found = import_module(module)
    except ImportError as error:
        cause = "not installed" if error.name == module else cause_of(error)
        raise DagTexError(f"{cause}; {advice}") from error
    return found.app.version_string if module == "bpy" else getattr(found, "__version__", "found")


def _cuda_against_cpu() -> str:
    """Both back ends draw a ball of points, and a volume."""
    choose_backend("cuda")
    rng = np.random.default_rng(0)
    points = unit(rng.normal(size=(20_000, 3)))
    textures = bake_points(points, np.abs(points), resolution=48)
    volume = compress_volume(rng.random((24, 24, 24), np.float32) ** 8)
    for name, bakes in (("voxels", Bakes(textures)), ("a volume", Bakes(volume=volume))):
        cpu, cuda = (
            render_picture(bakes, None, None, PreviewSettings(size=(96, 96), backend=each)).pixels
            for each in ("cpu", "cuda")
        )
        if (share := 1 - np.isclose(cpu, cuda, atol=2 / 255).mean()) > _MOST_DIFFERING:
            raise DagTexError(f"{share:.0%} of its picture of {name} differs from the CPU's")
    return "its pictures equal the CPU's"


def _cycles_devices() -> str:
    _version("bpy", "only reading bakes works without it")
    from .cycles.device import GpuChoice, available_gpus

    return "; ".join(map(str, (*available_gpus(), GpuChoice())))


def _checks() -> Iterator[tuple[str, Callable[[], str]]]:
    yield "DagTex", lambda: f"{__version__} on Python {platform.python_version()}"
    yield "Blender", partial(_version, "bpy", "only reading bakes works without it")
    yield "Cycles devices", _cycles_devices
    yield "memory", lambda: f"{physical_bytes() / 1e9:.1f} GB"
    yield "cpu back end", lambda: f"{thread_count()} threads"
    yield "cuda back end", _cuda_against_cpu
    yield "CUDA compiler", lambda: f"NVRTC {device.require_compiler(device.load_cupy())}"
    for module in ("numpy", "numba"):
        yield module, partial(_version, module, "install DagTex again")
    for module, (package, extra) in SOURCES.items():
        if module != "cloudpickle":  # which comes with distributed
            yield package, partial(_version, module, f"install DagTex's `{extra}` extra")


def report_lines() -> Iterator[str]:
    for name, check in _checks():
        try:
            found = check()
        except DagTexError as error:
            found = f"unavailable: {error}"
        yield f"{name:<17}{found}"
