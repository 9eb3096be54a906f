"""How the scene is looked at: its camera and its view transform, as `dagtex.json` has them."""

from typing import Any

import bpy
import numpy as np

from ...core.export.glb import FROM_GLTF
from ...core.model.arrays import Array
from ...core.render.camera import framing_camera
from ..scene.reader import film_exposure, read_camera

_TONE_MAPS = {"AgX": "agx", "Filmic": "filmic", "Khronos PBR Neutral": "neutral"}


def describe_view(points: Array, is_lit: bool) -> dict[str, Any]:
    """A scene without a camera gets one that frames `points`. Unlit colours get no tone mapping."""
    scene = bpy.context.scene
    size, view = (scene.render.resolution_x, scene.render.resolution_y), scene.view_settings
    camera = read_camera(scene, bpy.context.evaluated_depsgraph_get(), size)
    camera = camera or framing_camera(points if len(points) else np.eye(3), size)
    return {
        "size": size,
        "to_world": (FROM_GLTF.T @ camera.to_world).ravel().tolist(),
        "projection": camera.projection.ravel().tolist(),
        "tone_mapping": _TONE_MAPS.get(view.view_transform, "none") if is_lit else "none",
        "exposure": 2**view.exposure * film_exposure(scene) if is_lit else 1,
        "sky": not scene.render.film_transparent,
    }
