"""Settings that a `.blend` stores. Their names and enum orders are part of that file's format."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ...core import settings as core
from ...core.texture.maps import MAPS

_DEFAULTS = core.BakeSettings()


def title(name: str) -> str:
    return name.upper() if name in ("ao", "orm", *core.CODECS) else name.replace("_", " ").title()


def _choice(name: str, description: str, values: Any, default: str | None = None) -> Any:
    items = [(value, title(value), description) for value in values]
    return EnumProperty(name=name, description=description, items=items, default=default or 0)


def _group(name: str, properties: dict[str, Any]) -> type:
    return type(name, (bpy.types.PropertyGroup,), {"__annotations__": properties})


ObjectSettings = _group(
    "DagTexObject",
    {
        "density": FloatProperty(
            name="Density",
            description="Voxels along a metre of this object, relative to the rest of the bake",
            default=1.0,
            min=1e-3,
            max=1e3,
            soft_max=8,
        ),
        "sides": _choice(
            "Sides",
            "Auto keeps opposed faces apart, Single never does, and Double also bakes the backs",
            core.SIDES,
        ),
        "split": _choice("Split", "Keep materials or loose parts from blending", core.SPLITS),
        "group": StringProperty(
            name="Group",
            description="Objects with the same group share a grid, so their joints filter smoothly",
        ),
    },
)

SceneSettings = _group(
    "DagTexScene",
    {
        "maps": EnumProperty(
            name="Maps",
            description="The maps to bake; hold Shift to choose several",
            items=[(name, title(name), kind.description) for name, kind in MAPS.items()],
            options={"ENUM_FLAG"},
            default={"base_color", "light"},
        ),
        "size_by": _choice(
            "Size By", "What sets the size of a voxel", core.SIZE_SETTINGS, "voxels"
        ),
        "resolution": IntProperty(
            name="Resolution",
            description="Voxels along the longest side of the baked objects",
            default=512,
            min=1,
            max=250_000,
        ),
        "voxel_size": FloatProperty(
            name="Voxel Size",
            description="The side of a voxel",
            default=0.02,
            min=1e-7,
            unit="LENGTH",
            precision=4,
        ),
        "voxels": IntProperty(
            name="Voxels",
            description="About how many voxels cover the baked objects",
            default=500_000,
            min=1,
        ),
        "error": FloatProperty(
            name="Error",
            description="How far a stored colour may be from its source, in 8-bit sRGB steps",
            default=_DEFAULTS.error,
            min=0,
            max=442,
            soft_max=32,
        ),
        "codec": _choice("Codec", "VWS is smallest; FWS has weights of one width", core.CODECS),
        "effort": _choice("Effort", "Best makes smaller files, more slowly", core.EFFORTS),
        "samples": IntProperty(
            name="Samples",
            description="Samples of light for each voxel, on average",
            default=_DEFAULTS.samples,
            min=1,
            max=1 << 20,
        ),
        "denoise": BoolProperty(
            name="Denoise",
            description="Smooth the noise of light, and keep its edges",
            default=True,
        ),
        "light_paths": _choice("Light", "Which light to bake", core.LIGHT_PATHS),
        "ao_distance": FloatProperty(
            name="AO Distance",
            description="How far away an occluder still darkens",
            default=_DEFAULTS.ao_distance,
            min=1e-5,
            unit="LENGTH",
        ),
        "sides": _choice("Sides", "For objects whose own Sides is Auto", core.SIDES),
        "split": _choice("Split", "For objects whose own Split is None", core.SPLITS),
        "textures_file": StringProperty(
            name="File", description="Where the bake is kept", subtype="FILE_PATH"
        ),
    },
)


def register() -> None:
    for owner, group in ((bpy.types.Object, ObjectSettings), (bpy.types.Scene, SceneSettings)):
        bpy.utils.register_class(group)
        owner.dagtex = bpy.props.PointerProperty(type=group)


def unregister() -> None:
    for owner, group in ((bpy.types.Object, ObjectSettings), (bpy.types.Scene, SceneSettings)):
        del owner.dagtex
        bpy.utils.unregister_class(group)


@contextmanager
def stored_settings() -> Iterator[None]:
    """Make a file's settings readable for a while, even if the add-on is not enabled."""
    if hasattr(bpy.types.Object, "dagtex"):
        yield
        return
    register()
    try:
        yield
    finally:
        unregister()
