"""Pictures into Blender images and image files."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.model.errors import cause_of
from ..core.model.picture import Picture
from ..core.render.image_file import FORMATS, require_image_path
from ..core.system.output import replacing
from .scratch import NAME, Scratch

_VIEW_SETTINGS = ("view_transform", "look", "exposure", "gamma", "use_curve_mapping")
_WHITE_BALANCE = ("use_white_balance", "white_balance_temperature", "white_balance_tint")


def fill_image(image: Any, picture: Picture) -> None:
    """Put a picture into a float image."""
    height, width, _ = picture.pixels.shape
    if tuple(image.size) != (width, height):
        image.scale(width, height)
    image.pixels.foreach_set(np.ascontiguousarray(picture.pixels, np.float32).reshape(-1))
    image.use_view_as_render = picture.display == "scene"
    image.update()


def new_image(name: str, picture: Picture) -> Any:
    height, width, _ = picture.pixels.shape
    image = bpy.data.images.new(name, width, height, alpha=True, float_buffer=True)
    fill_image(image, picture)
    return image


def packed_image(name: str, picture: Picture) -> Any:
    """A new image that is saved with the `.blend`, even while no material uses it."""
    image = new_image(name, picture)
    image.pack()
    image.use_fake_user = True
    return image


def _copy_view(source: Any, target: Any) -> None:
    for name in _VIEW_SETTINGS + _WHITE_BALANCE * hasattr(source, _WHITE_BALANCE[0]):
        setattr(target, name, getattr(source, name))
    if not source.use_curve_mapping:
        return
    for name in ("black_level", "white_level", "tone", "extend", "use_clip"):
        setattr(target.curve_mapping, name, getattr(source.curve_mapping, name))
    for old, new in zip(source.curve_mapping.curves, target.curve_mapping.curves, strict=True):
        for point in old.points[1:-1]:
            new.points.new(*point.location)
        for point, copy in zip(old.points, new.points, strict=True):
            copy.location, copy.handle_type = point.location, point.handle_type
    target.curve_mapping.update()


def save_picture(picture: Picture, path: Path, scene: Any, is_deep: bool = False) -> None:
    """EXR files stay linear; the others get the view transform that the picture asks for.

    A PNG that `is_deep` has 16 bits.
    """
    require_image_path(path)
    with Scratch() as scratch, replacing(path) as temporary:
        output = scratch.keep(bpy.data.scenes.new(NAME))
        output.view_settings.view_transform = "Raw" if picture.display == "data" else "Standard"
        if picture.display == "scene":
            output.display_settings.display_device = scene.display_settings.display_device
            _copy_view(scene.view_settings, output.view_settings)
        output.render.dither_intensity = 0
        settings = output.render.image_settings
        settings.file_format = FORMATS[path.suffix.lower()]
        settings.color_mode = "RGB" if settings.file_format == "JPEG" else "RGBA"
        if is_deep:
            settings.color_depth, settings.compression = "16", 0
        try:
            scratch.keep(new_image(NAME, picture)).save_render(
                str(temporary.resolve()), scene=output
            )
        except RuntimeError as error:
            raise OSError(cause_of(error)) from error


def open_in_editor(image: Any) -> None:
    """Show an image where the preferences say that renders are shown, unless it is on show."""
    windows = bpy.context.window_manager.windows

    def editors() -> list[Any]:
        areas = (area for window in windows for area in window.screen.areas)
        return [area.spaces.active for area in areas if area.type == "IMAGE_EDITOR"]

    def unused() -> list[Any]:
        return [each for each in editors() if not each.image or each.image.type == "RENDER_RESULT"]

    if any(editor.image == image for editor in editors()):
        return
    if not unused():
        with bpy.context.temp_override(window=windows[0], area=windows[0].screen.areas[0]):
            bpy.ops.render.view_show("INVOKE_DEFAULT")
    for editor in unused()[:1]:
        editor.image = image
