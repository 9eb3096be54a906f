"""Reading a scene's stored properties as the settings of a job, and writing those back."""

from dataclasses import asdict
from functools import cache
from typing import Any

from ...core.model import settings as core
from ...core.model.layers import MAPS
from ...core.store.presets import built_in_names, load_preset
from ..scene.units import units_in_a_metre

_DEFAULTS = core.BakeSettings()
_FIRST_PRESET = "light-draft"


def bake_settings(stored: Any) -> core.BakeSettings:
    """The settings that a scene's panel shows."""
    if _is_new(stored):
        return _built_in()[_FIRST_PRESET]
    names = [name for name in asdict(_DEFAULTS) if hasattr(stored, name)]
    values = {
        n: getattr(stored, n)
        for n in names
        if n == size_setting(stored) or n not in core.SIZE_SETTINGS
    }
    metre = units_in_a_metre(stored.id_data)  # Blender keeps a length in the scene's units
    values |= {n: values[n] / metre for n in core.LENGTH_SETTINGS if n in values}
    # Blender keeps 32 bits, so 12.8 comes back as 12.80000019.
    values = {n: float(f"{v:.7g}") if isinstance(v, float) else v for n, v in values.items()}
    maps = [name for name in MAPS if name in stored.maps]
    fixed = (
        {"maps": ["light"], "mips": True, "order": "morton"}
        if stored.lighting
        else {"light_groups": False}
    )
    return _DEFAULTS.updated(values | {"maps": maps, "memory": values["memory"] or None} | fixed)


def size_setting(stored: Any) -> str:
    """The one that counts. Only a lighting bake can go by its detail."""
    return "voxels" if stored.size_by == "detail" and not stored.lighting else str(stored.size_by)


def _is_new(stored: Any) -> bool:
    names = (*asdict(_DEFAULTS), "size_by")
    return not (stored.textures_file or any(map(stored.is_property_set, names)))


def start_with_lighting(scene: Any) -> bool:
    """Give a scene that has neither settings nor a bake the first preset. Returns whether it did.

    The properties' own defaults cannot change, as a `.blend` does not store those that it left.
    """
    if is_changed := _is_new(scene.dagtex) and not scene.library:
        store_settings(_built_in()[_FIRST_PRESET], scene.dagtex)
    return is_changed


def active_preset(stored: Any) -> str | None:
    """The built-in preset whose settings the panel has now."""
    if not (stored.maps or stored.lighting):
        return None
    settings = bake_settings(stored)
    return next((name for name, preset in _built_in().items() if preset == settings), None)


@cache
def _built_in() -> dict[str, core.BakeSettings]:
    return {name: load_preset(name) for name in built_in_names()}


def group_tints(stored: Any) -> dict[str, tuple[float, ...]]:
    return {
        each.name: tuple(each.weight * value for value in each.tint) for each in stored.group_tints
    }


def list_groups(stored: Any, names: list[str]) -> None:
    """Give a bake's light groups their sliders, which keep their values."""
    for index in reversed(range(len(stored.group_tints))):
        if stored.group_tints[index].name not in names:
            stored.group_tints.remove(index)
    for name in (each for each in names if each not in stored.group_tints):
        stored.group_tints.add().name = name


def shadow_options(scene: Any) -> dict[str, Any]:
    stored = scene.dagtex
    return {
        "resolution": stored.shadow_resolution,
        "receivers": stored.receivers,
        "samples": stored.shadow_samples,
    } | ({"frames": (scene.frame_start, scene.frame_end)} if stored.shadows_move else {})


def store_settings(settings: core.BakeSettings, stored: Any) -> None:
    stored.memory = 0
    if settings.lighting:
        stored.size_by = "detail"  # unless they have a size
    for name, value in asdict(settings.in_units(units_in_a_metre(stored.id_data))).items():
        if value is not None and hasattr(stored, name):
            whole = min(int(value), 2**31 - 1) if name == "voxels" else value
            setattr(stored, name, set(value) if name == "maps" else whole)
            if name in core.SIZE_SETTINGS:
                stored.size_by = name
