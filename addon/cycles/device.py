"""Which processor Cycles runs on. The user's preferences are left as they were."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import bpy

from ...core.model.errors import DagTexError
from ...core.model.progress import log

_FASTEST_FIRST = ("OPTIX", "METAL", "HIP", "ONEAPI", "CUDA")


@dataclass(frozen=True)
class GpuChoice:
    """One of Cycles' back ends and some of its devices. With no devices, it is the CPU."""

    backend: str = "NONE"
    devices: Mapping[str, str] = field(default_factory=dict)  # each one's name, by its id

    def __str__(self) -> str:
        return f"{', '.join(self.devices.values())} ({self.backend})" if self.devices else "the CPU"


# Cycles has one set of preferences for the whole process, so these are for all of it too.
_preferred: list[GpuChoice] = []
_asked: list[str] = []
_announced: set[str] = set()


def _preferences() -> Any:
    addon = bpy.context.preferences.addons.get("cycles")
    return addon and addon.preferences


def _gpus_of(backend: str, only_enabled: bool = False) -> GpuChoice:
    listed = _preferences().get_devices_for_type(backend) if backend != "NONE" else ()
    gpus = (each for each in listed if each.type == backend and (each.use or not only_enabled))
    return GpuChoice(backend, {each.id: each.name for each in gpus})


def available_gpus() -> list[GpuChoice]:
    """For each back end that finds any, the fastest first."""
    rows = _preferences().get_device_types(bpy.context) if _preferences() else ()
    built = [row[0] for row in rows]
    found = (_gpus_of(backend) for backend in _FASTEST_FIRST if backend in built)
    return [each for each in found if each.devices]


def window_choice() -> GpuChoice:
    """What a render in this Blender would use."""
    if not _preferences() or bpy.context.scene.cycles.device != "GPU":
        return GpuChoice()
    return _gpus_of(_preferences().compute_device_type, only_enabled=True)


def chosen_device(asked: str, preferred: GpuChoice | None, available: list[GpuChoice]) -> GpuChoice:
    """`preferred` is a window's choice, which `auto` follows. With no window it takes any GPU."""
    if asked == "cpu":
        return GpuChoice()
    if preferred and (preferred.devices or asked == "auto"):
        return preferred
    if asked == "gpu" and not available:
        raise DagTexError("Cycles finds no GPU here; see `dagtex doctor`, or set the device to cpu")
    return available[0] if available else GpuChoice()


@contextmanager
def preferring(choice: GpuChoice) -> Iterator[None]:
    """Within it, a background Blender acts for the window that made this choice."""
    _preferred.append(choice)
    try:
        yield
    finally:
        _preferred.pop()


def _resolved(asked: str, scene: Any) -> GpuChoice:
    preferred = _preferred[-1] if _preferred else None if bpy.app.background else window_choice()
    needs_search = asked == "gpu" or (asked == "auto" and preferred is None)
    # Only the CPU is sure to run Open Shading Language.
    can_search = needs_search and not (asked == "auto" and scene.cycles.shading_system)
    return chosen_device(asked, preferred, available_gpus() if can_search else [])


@contextmanager
def asking_for(device: str) -> Iterator[None]:
    """Within it, Cycles runs on `device`: auto, cpu or gpu. One that is missing is named now."""
    if device == "gpu":
        _resolved(device, bpy.context.scene)
    _asked.append(device)
    _announced.clear()
    try:
        yield
    finally:
        _asked.pop()


@contextmanager
def on_chosen_device(stage: Any) -> Iterator[None]:
    """Around one call of Cycles on the temporary scene `stage`."""
    choice, preferences = _resolved(_asked[-1] if _asked else "auto", stage), _preferences()
    if str(choice) not in _announced:
        _announced.add(str(choice))
        log.info(f"Cycles runs on {choice}")
    stage.cycles.device = "GPU" if choice.devices else "CPU"
    if not choice.devices:
        yield
        return
    devices = preferences.get_devices_for_type(choice.backend)
    backend, uses = preferences.compute_device_type, [each.use for each in devices]
    try:
        preferences.compute_device_type = choice.backend
        for each in devices:
            each.use = each.id in choice.devices
        yield
    finally:
        preferences.compute_device_type = backend
        for each, use in zip(devices, uses, strict=True):
            each.use = use
