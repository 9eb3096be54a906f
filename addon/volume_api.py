"""`dagtex.compress_volume`. Only OpenVDB sources need Blender, so it loads for them alone."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.settings import VolumeSettings
from ..core.volume.compress import compress_field
from ..core.volume.sources import Field, read_field
from ..core.volume.volume import Volume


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

    `to_space` (4, 4) places voxel indices, in place of the source's own spacing and origin.
    """
    settings = VolumeSettings(bits, block, error)
    if isinstance(source, np.ndarray):
        field = Field(source)
    elif isinstance(source, str | Path) and Path(source).suffix.lower() != ".vdb":
        field = read_field(Path(source))
    else:
        from .volumes import read_vdb, volume_file

        field = read_vdb(
            Path(source) if isinstance(source, str | Path) else volume_file(source), grid
        )
    return compress_field(
        field if to_space is None else replace(field, to_space=to_space), settings
    )
