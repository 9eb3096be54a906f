"""Settings that a `.blend` stores. Their names and enum orders are part of that file's format."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ...core.model import settings as core
from ...core.model.layers import MAPS, SHOWN
from ..scene.motion import moves
from .files import Slot

_DEFAULTS = core.BakeSettings()


def title(name: str) -> str:
    if name in ("ao", "orm", "cielab", *core.CODECS) and name != "raw":
        return name.upper()
    return "sRGB" if name == "srgb" else name.replace("_", " ").title()


def _choice(name: str, description: str, values: Any, default: str | None = None) -> Any:
    items = [(value, title(value), description) for value in values]
    return EnumProperty(name=name, description=description, items=items, default=default or 0)


def _file(kind: str, description: str) -> dict[str, Any]:
    """A bake's path, and the `.blend` that it belongs to."""
    options = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()
    path = StringProperty(
        name="File",
        description=description,
        subtype="FILE_PATH",
        options=options,
        update=lambda stored, _: Slot(stored.id_data, kind).claim(),
    )
    return {f"{kind}_file": path, f"{kind}_owner": _hidden("The way from the bake to its .blend")}


def _hidden(description: str) -> Any:
    return StringProperty(description=description, options={"HIDDEN"})


def _redraw(_: Any, context: Any) -> None:
    for area in context.screen.areas if context.screen else ():
        area.tag_redraw()


def _group(name: str, properties: dict[str, Any]) -> type:
    return type(name, (bpy.types.PropertyGroup,), {"__annotations__": properties})


ObjectSettings = _group(
    "DagTexObject",
    {
        "density": FloatProperty(
            name="Density",
            description="Voxels along a metre of this object or cube, relative to the rest",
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
        "direct_light": _choice(
            "Direct Light",
            "For Light Alone: Sharp gives this lamp a shadow map, Soft bakes it like the rest, "
            "and Mixed is Sharp, with a real light in the game so that moving things cast shadows",
            core.DIRECT_LIGHT,
        ),
        "motion": _choice("Motion", "What Moves was set to", ("auto", "moving", "still")),
        "moves": BoolProperty(
            name="Moves",
            description="For Light Alone: leave it out of the bake, and light it in the game. "
            "Animated objects have this by default",
            get=lambda own: moves(own.id_data),
            set=lambda own, value: setattr(own, "motion", "moving" if value else "still"),
        ),
        "baked_as": _hidden("Its name in the last bake"),
    },
)

GroupTint = _group(
    "DagTexGroupTint",
    {
        "weight": FloatProperty(
            name="Weight",
            description="How bright this light group is shown",
            default=1,
            min=0,
            soft_max=2,
            update=_redraw,
        ),
        "tint": FloatVectorProperty(
            name="Tint",
            description="The colour that this light group is multiplied by",
            subtype="COLOR",
            default=(1, 1, 1),
            min=0,
            soft_max=1,
            update=_redraw,
        ),
    },
)

SceneSettings = _group(
    "DagTexScene",
    {
        "maps": EnumProperty(
            name="Maps",
            description="The maps to bake; hold Shift to choose several",
            items=[(name, title(name), layer.description) for name, layer in MAPS.items()],
            options={"ENUM_FLAG"},
            default={"base_color", "light"},
            update=lambda stored, _: setattr(stored, "lighting", False),
        ),
        "lighting": BoolProperty(
            name="Light Alone",
            description="Keep the scene's own materials, and bake light as finely as it needs",
        ),
        "sharp_lamps": IntProperty(
            name="Sharp Lamps",
            description="About the most lamps with shadow maps in one place; each costs a lookup",
            default=_DEFAULTS.sharp_lamps,
            min=0,
            max=64,
        ),
        "probes": BoolProperty(
            name="Probes",
            description="Also bake reflections, the sky, and light in the air for moving objects",
            default=True,
        ),
        "light_groups": BoolProperty(
            name="Light Groups",
            description="Keep each of Blender's light groups apart, so that it can be switched",
        ),
        "group_tints": CollectionProperty(
            type=GroupTint, description="How bright each light group is"
        ),
        "size_by": _choice(
            "Size By", "What sets the size of a voxel", (*core.SIZE_SETTINGS, "detail"), "voxels"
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
        "detail": FloatProperty(
            name="Detail",
            description="For Light Alone: how many voxels each place gets, however large the level",
            default=_DEFAULTS.detail,
            min=0.01,
            max=100,
            soft_max=8,
        ),
        "error": FloatProperty(
            name="Error",
            description="How far a stored colour may be from its source, in 8-bit sRGB steps",
            default=_DEFAULTS.error,
            min=0,
            max=442,
            soft_max=32,
        ),
        "codec": _choice(
            "Codec",
            "VWS and FWS bound the error, BC1, BC7 and ASTC are the GPU's own formats, and JPEG, "
            "JPEG2000 and PNG make small files that are unpacked on load",
            core.CODECS,
        ),
        "effort": _choice("Effort", "Best makes smaller files, more slowly", core.EFFORTS),
        "metric": _choice("Metric", "In which base colour's error is measured", core.METRICS),
        "order": _choice("Order", "Hilbert is a little smaller and slower to read", core.ORDERS),
        "mips": BoolProperty(
            name="Mip Levels",
            description="Store coarser levels too, so that distant surfaces do not shimmer",
            default=True,
        ),
        "memory": FloatProperty(
            name="Memory (GB)",
            description="The most that a bake may use; 0 is most of this machine's",
            min=0,
        ),
        "device": _choice(
            "Device", "Where Cycles runs; Auto follows Render Properties", core.DEVICES
        ),
        "tracer": _choice(
            "Tracer", "What traces light; Auto is Fast unless the scene needs Cycles", core.TRACERS
        ),
        "update": BoolProperty(
            name="Keep Other Objects",
            description="Bake the selection into the last bake, and leave the rest as it is",
            default=True,
        ),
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
        **_file("textures", "Where the textures and light are kept"),
        **_file("shadows", "Where the shadows are kept"),
        **_file("volume", "Where the compressed volume is kept"),
        "shadow_resolution": IntProperty(
            name="Resolution",
            description="Texels along a side of each shadow map",
            default=16384,
            min=16,
            max=1 << 19,
        ),
        "shadow_samples": IntProperty(
            name="Area Samples",
            description="Shadow maps for each area light; more give smoother soft shadows",
            default=core.ShadowSettings.samples,
            min=1,
            max=1024,
        ),
        "shadows_move": BoolProperty(
            name="Every Frame",
            description="Bake the scene's frame range, for engines; previews show its first frame",
        ),
        "receivers": _choice(
            "Receivers", "Any suits moving objects too; Static is smaller", core.RECEIVERS
        ),
        "volume_object": PointerProperty(
            name="Object",
            description="The Volume object to compress",
            type=bpy.types.Object,
            poll=lambda _, candidate: candidate.type == "VOLUME",
        ),
        "volume_grid": StringProperty(name="Grid", description="Which grid; empty is the density"),
        "volume_error": FloatProperty(
            name="Error",
            description="How far a stored value may be from its source, in the grid's units",
            default=0.01,
            min=0,
            precision=4,
        ),
        "shown": _choice("Show", "What the viewport and pictures show", SHOWN, "combined"),
        "filter": _choice("Filter", "How voxels are blended", core.FILTERS, "quadlinear"),
        "engine": _choice("Engine", "The engine to export for", core.ENGINES),
        "layout": _choice(
            "Layout",
            "Fast spends GPU memory on speed, and Compact reads the file's words",
            ("auto", *core.LAYOUTS),
        ),
        "lightmap_uv": BoolProperty(
            name="UV Lightmap",
            description="Export an ordinary lightmap, which needs no custom shader",
        ),
        "collision": BoolProperty(
            name="Collision",
            description="Give still meshes bodies, and add a character to walk the level with",
        ),
        "figures": _hidden("The sizes of the last job"),
        "baked_scene": _hidden("The scene that chose the files, of which this may be a copy"),
        "show_bake": BoolProperty(description="The viewport shows the bake", options={"HIDDEN"}),
        "stale": BoolProperty(description="The scene changed since the bake", options={"HIDDEN"}),
    },
)


def register() -> None:
    bpy.utils.register_class(GroupTint)
    for owner, group in ((bpy.types.Object, ObjectSettings), (bpy.types.Scene, SceneSettings)):
        bpy.utils.register_class(group)
        owner.dagtex = PointerProperty(type=group)


def unregister() -> None:
    for owner, group in ((bpy.types.Object, ObjectSettings), (bpy.types.Scene, SceneSettings)):
        del owner.dagtex
        bpy.utils.unregister_class(group)
    bpy.utils.unregister_class(GroupTint)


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
