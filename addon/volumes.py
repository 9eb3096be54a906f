"""OpenVDB grids, from files and from Blender's Volume objects, through Blender's own library."""

import math
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.baked.volume import Volume
from ..core.model.arrays import Array
from ..core.model.errors import DagTexError, require_known
from ..core.system.memory import require_memory
from ..core.system.output import replacing
from ..core.volume.field import Field


def openvdb() -> Any:
    if "openvdb" not in sys.modules and hasattr(bpy.utils, "expose_bundled_modules"):
        bpy.utils.expose_bundled_modules()
    for name in ("openvdb", "pyopenvdb"):
        try:
            return import_module(name)
        except ImportError:
            continue
    raise DagTexError("this Blender has no OpenVDB module for Python; use an official build")


def volume_file(holder: Any) -> Path:
    """The file behind a Volume object at the current frame."""
    if getattr(holder, "type", None) != "VOLUME" or not holder.data.filepath:
        raise DagTexError(f"{holder!r} is not an array, a path or a Volume object with a file")
    grids = holder.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.grids
    grids.load()
    path = grids.frame_filepath or holder.data.filepath
    return Path(bpy.path.abspath(path, library=holder.data.library))


def read_vdb(path: Path, grid_name: str | None) -> Field:
    """The box around a grid's active voxels; by default the density's, or else the first's."""
    vdb = openvdb()
    try:
        names = [grid.name for grid in vdb.readAllGridMetadata(str(path))]
        name = grid_name or ("density" if "density" in names else next(iter(names), "density"))
        require_known("grid", name, names)
        grid = vdb.read(str(path), name)
    except (OSError, RuntimeError, TypeError) as error:
        raise DagTexError(f"cannot read {path}: {error}") from error
    if not isinstance(grid.background, float):
        raise DagTexError(f"the grid {name!r} is not scalar; choose one of floats with --grid")
    if not grid.transform.isLinear:
        raise DagTexError(f"the grid {name!r} has a frustum transform; resample it to a linear one")
    if not grid.activeVoxelCount():
        raise DagTexError(f"the grid {name!r} is empty")
    low, high = np.array(grid.evalActiveVoxelBoundingBox(), np.int64)
    shape = (high - low + 1).tolist()
    require_memory(5 * math.prod(shape), None, "resample or crop the grid")
    values = np.full(shape, grid.background, np.float32)
    grid.copyToArray(values, ijk=low.tolist())
    origin, *ends = np.array(
        [grid.transform.indexToWorld((low + step).tolist()) for step in np.eye(4, 3, -1)]
    )
    matrix = np.eye(4)
    matrix[:3] = np.column_stack((*(ends - origin), origin))
    return Field(values, matrix, name, grid.background, grid.gridClass, tuple(low.tolist()))


def write_vdb(volume: Volume, path: str | Path) -> None:
    vdb, values, first = openvdb(), volume.decode().astype(np.float32), volume.first_index
    grid = _narrow_band(values, volume) if volume.grid_class == "level set" else None
    if grid is None:
        grid = vdb.FloatGrid(volume.background)
        grid.copyFromArray(values, ijk=first)
    grid.name, grid.gridClass, to_space = volume.name, volume.grid_class, volume.to_space.copy()
    to_space[:3, 3] -= to_space[:3, :3] @ first
    grid.transform = vdb.createLinearTransform(to_space.T.tolist())
    with replacing(path) as temporary:
        vdb.write(str(temporary), grids=[grid])


def _narrow_band(values: Array, volume: Volume) -> Any:
    """A grid in which only voxels near the surface are active, or None if that would lose signs."""
    width, grid = volume.background, openvdb().FloatGrid(volume.background)
    # Compression may have moved the values outside the band a little.
    is_far = (values >= max(min(values.max(), width), 0.9 * width)) | (
        values <= min(max(values.min(), -width), -0.9 * width)
    )
    grid.copyFromArray(np.where(is_far, np.float32(width), values), ijk=volume.first_index)
    grid.signedFloodFill()
    grid.copyToArray(filled := np.empty_like(values), ijk=volume.first_index)
    return grid if np.array_equal(filled < 0, values < 0) else None
