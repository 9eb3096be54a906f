"""Point clouds from arrays, PLY and LAS files, in 64 bits: Blender's 32 cannot hold a survey."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import as_vectors
from ..model.cloud import Cloud, finite_points
from ..model.errors import DagTexError, reading_with_library
from ..model.layers import PLAIN_COLOR
from ..model.srgb import srgb_to_linear
from .las import read_las_points
from .ply import has_faces, read_ply_points

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def is_point_file(path: Path) -> bool:
    """Whether a file is LAS, LAZ, or a PLY with no faces."""
    if path.suffix.lower() != ".ply" or not path.is_file():
        return path.suffix.lower() in (".las", ".laz")
    return not has_faces(path)


def cloud_of(name: str, points: "ArrayLike", colors: "ArrayLike | None") -> Cloud:
    """`colors` are sRGB: uint8, uint16, or floats from 0 to 1."""
    positions = as_vectors("points", points)
    if colors is None:
        linear = np.full(positions.shape, PLAIN_COLOR, np.float32)
    else:
        given = np.asarray(colors)
        top = {"u1": 255, "u2": 65535}.get(given.dtype.str[1:], 1 if given.dtype.kind == "f" else 0)
        if not top or given.shape != positions.shape:
            raise DagTexError("colors must be uint8, uint16 or floats, three for each point")
        linear = srgb_to_linear(given.clip(0) / np.float32(top))
    cloud = Cloud(name, *finite_points(name, positions, linear))
    if not len(cloud.positions):
        raise DagTexError(f"there is nothing to bake: {name!r} has no points")
    return cloud


def read_cloud(path: Path) -> Cloud:
    if not path.is_file():
        raise DagTexError(f"there is no point cloud at {path}; check the path")
    if not is_point_file(path):
        raise DagTexError(f"cannot read {path} as points: use LAS, LAZ, or a PLY with no faces")
    with reading_with_library(path):
        if path.suffix.lower() == ".ply":
            return cloud_of(path.stem, *read_ply_points(path))
        points, colors, metres = read_las_points(path)
    # The survey's coordinates stay its own space, and only the world is in metres.
    return replace(cloud_of(path.stem, points, colors), matrix=np.diag([*metres, 1]))
