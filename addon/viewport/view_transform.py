"""The scene's view transform as a table of colours, since Blender applies none to an overlay.

Blender itself makes the table, by saving a picture of its colours. So any look, curve and OCIO
configuration comes out as it does in a render.
"""

import tempfile
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...core.model.arrays import Array
from ...core.model.picture import Picture
from ..images import save_picture
from ..scene.describe import Describer
from ..scratch import Scratch, read_pixels

# Along each channel: entry n is for the light DARKEST × (2^(n × STEP) − 1), after the exposure.
SIDE, DARKEST, STEP = 37, 2.0**-7, 1 / 3
_OWN_SETTINGS = ("view_transform", "look", "gamma", "use_curve_mapping", "use_white_balance")
_PLAIN = ["Standard", "None", 1, False, False]


def exposure(scene: Any) -> float:
    """A factor for the light. Cycles' film has one too."""
    film = getattr(getattr(scene, "cycles", None), "film_exposure", 1)
    return float(film * 2**scene.view_settings.exposure)


def table_key(scene: Any) -> object:
    """All that the table depends on, or None if the view needs none."""
    view = scene.view_settings
    key = [getattr(view, name, False) for name in _OWN_SETTINGS]
    if key == _PLAIN:
        return None
    if view.use_curve_mapping:  # these come before the exposure
        key += view.exposure, Describer()(view.curve_mapping)
    balance = (getattr(view, f"white_balance_{name}", 0) for name in ("temperature", "tint"))
    return key, *balance, scene.display_settings.display_device


def color_table(scene: Any) -> Array:
    """The display's values (green, blue × red, 3)."""
    levels = DARKEST * (2 ** (STEP * np.arange(SIDE)) - 1) / 2**scene.view_settings.exposure
    green, blue, red = levels[np.indices((SIDE,) * 3)].reshape(3, SIDE, -1)
    picture = Picture(np.dstack((red, green, blue, 0 * red + 1)), "scene")
    with tempfile.TemporaryDirectory(prefix="dagtex-") as folder, Scratch() as scratch:
        save_picture(picture, path := Path(folder, "table.png"), scene, is_deep=True)
        image = scratch.keep(bpy.data.images.load(str(path)))
        image.colorspace_settings.is_data = True
        return read_pixels(image)[..., :3]
