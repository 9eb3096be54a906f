"""The parts of the public API that load Blender only for the sources or pictures that need it."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.bake.textures import bake_textures
from ..core.baked.files import Bakes, Files, textures_in
from ..core.baked.texture_set import TextureSet
from ..core.baked.volume import Volume
from ..core.cloud.sources import cloud_of, read_cloud
from ..core.model.camera import Camera
from ..core.model.errors import DagTexError
from ..core.model.picture import Picture
from ..core.model.scene import Scene
from ..core.model.settings import VolumeSettings
from ..core.render import image_file
from ..core.render.compare import Comparison, compare_bakes
from ..core.render.picture import PreviewSettings, render_picture
from ..core.store.presets import Preset, settings_from
from ..core.volume.compress import compress_field
from ..core.volume.field import Field
from ..core.volume.sources import read_field


def bake_points(
    source: Any,
    colors: Any = None,
    maps: Sequence[str] | None = None,
    *,
    name: str = "Points",
    preset: Preset = None,
    **options: Any,
) -> TextureSet:
    """Bake a PLY, LAS or LAZ file, or points (N, 3) with their sRGB `colors`."""
    settings = settings_from(preset, {"maps": maps, **options})
    if settings.lighting:
        raise DagTexError("points have no light; bake them with a preset that has base_color")
    is_file = isinstance(source, str | Path)
    cloud = read_cloud(Path(source)) if is_file else cloud_of(name, source, colors)
    return bake_textures(Scene((), clouds=(cloud,)), settings)


def trace(
    files: Files | Bakes,
    path: str | Path | None = None,
    camera: Camera | None = None,
    **options: Any,
) -> Picture:
    """A picture of the voxels themselves, where they were baked. It needs no scene."""
    settings = PreviewSettings(**options)
    if path is not None:
        image_file.require_image_path(Path(path))
    picture = render_picture(Bakes.of(files), None, camera, settings)
    if path is not None:
        _save(picture, Path(path))
    return picture


def compare(
    first: Files, second: Files, path: str | Path | None = None, **options: Any
) -> Comparison:
    """How far two bakes of the same objects are apart. `path` gets a picture of the difference."""
    if path is not None:
        image_file.require_image_path(Path(path))
    comparison = compare_bakes(textures_in(first), textures_in(second), PreviewSettings(**options))
    if path is not None:
        _save(comparison.difference, Path(path))
    return comparison


def _save(picture: Picture, path: Path) -> None:
    if "bpy" in sys.modules or path.suffix.lower() == ".exr":
        from .images import save_picture

        save_picture(picture, path, None)
    else:
        image_file.save_bytes(picture, path)


def compress_volume(
    source: Any,
    bits: int | None = None,
    block: int | None = None,
    error: float | None = None,
    *,
    grid: str | None = None,
    to_space: Any = None,
) -> Volume:
    """Compress a 3D array, a file, a DICOM folder or a Blender Volume object.

    `grid` chooses among the grids of a `.vdb`, or the series of a DICOM folder.

    `to_space` (4, 4) places voxel indices, in place of the source's own spacing and origin.
    """
    settings = VolumeSettings(bits, block, error)
    if isinstance(source, np.ndarray):
        field = Field(source)
    elif isinstance(source, str | Path) and Path(source).suffix.lower() != ".vdb":
        field = read_field(Path(source), grid)
    else:
        from .volumes import read_vdb, volume_file

        field = read_vdb(
            Path(source) if isinstance(source, str | Path) else volume_file(source), grid
        )
    return compress_field(
        field if to_space is None else replace(field, to_space=to_space), settings
    )
