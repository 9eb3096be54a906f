"""The files that a picture can go to, and writing one where there is no Blender."""

from pathlib import Path

import numpy as np

from ..model.errors import DagTexError
from ..model.picture import Picture
from ..model.srgb import linear_to_srgb
from ..system.libraries import library
from ..system.output import replacing, require_writable

FORMATS = {
    ".png": "PNG",
    ".jpg": "JPEG",
    ".jpeg": "JPEG",
    ".exr": "OPEN_EXR",
    ".tif": "TIFF",
    ".tiff": "TIFF",
    ".webp": "WEBP",
}


def require_image_path(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise DagTexError(f"cannot write {path}: end its name with one of {', '.join(FORMATS)}")
    require_writable(path)


def save_bytes(picture: Picture, path: Path) -> None:
    image_format, pixels = FORMATS[path.suffix.lower()], picture.pixels[::-1]
    alpha = np.empty((*pixels.shape[:2], 0)) if image_format == "JPEG" else pixels[..., 3:]
    color = pixels[..., :3] / np.maximum(alpha, 1e-6) if alpha.size else pixels[..., :3]
    shown = np.dstack((color if picture.display == "data" else linear_to_srgb(color), alpha))
    image = library("PIL.Image").fromarray(np.rint(255 * shown.clip(0, 1)).astype(np.uint8))
    with replacing(path) as temporary:
        image.save(temporary, image_format)
