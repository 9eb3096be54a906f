"""The Volume object that stands for a compressed volume in the scene."""

from typing import Any

import bpy
import numpy as np

from ...core.model.arrays import Array


def volume_object() -> Any:
    """The Volume object that the sidebar chose, or else the scene's only one, or None."""
    scene = bpy.context.scene
    volumes = [each for each in scene.objects if each.type == "VOLUME"]
    chosen = getattr(getattr(scene, "dagtex", None), "volume_object", None)
    return chosen or (volumes[0] if len(volumes) == 1 else None)


def volume_matrix() -> Array:
    holder = volume_object()
    return np.array(holder.matrix_world) if holder else np.eye(4)
