"""Point clouds from arrays, PLY and LAS files, in 64 bits: Blender's 32 cannot hold a survey."""

import re
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..model.arrays import Array, as_vectors
from ..model.cloud import Cloud, finite_points
from ..model.errors import DagTexError
from ..model.layers import PLAIN_COLOR
from ..model.srgb import srgb_to_linear
from ..system.libraries import library

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_CHANNELS = ("red", "green", "blue")


def is_point_file(path: Path) -> bool:
    """Whether a file is LAS, LAZ, or a PLY with no faces."""
    if path.suffix.lower() != ".ply" or not path.is_file():
        return path.suffix.lower() in (".las", ".laz")
    with path.open("rb") as file:
        header = file.read(1 << 16).partition(b"end_header")[0]
    return not re.search(rb"element\s+(face|tristrips)\s+0*[1-9]", header)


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
    try:
        points, colors = _ply(path) if path.suffix.lower() == ".ply" else _las(path)
    except DagTexError:
        raise
    except Exception as error:  # each library has classes of its own for a damaged file
        raise DagTexError(f"cannot read {path}: {error}; check that it is whole") from error
    return cloud_of(path.stem, points, colors)


def _ply_vertices(path: Path) -> Array:
    """plyfile refuses a byte-order mark, stray spaces and accents; a copy has none."""
    with path.open("rb") as file, tempfile.TemporaryFile() as copy:
        header = []
        for line in file:
            header.append(line)
            if line.startswith(b"end_header"):
                break
        plain = [line.decode("ascii", "ignore").strip().encode() + b"\n" for line in header]
        if plain != header:
            copy.writelines(plain)
            shutil.copyfileobj(file, copy)
        source = file if plain == header else copy
        source.seek(0)
        return library("plyfile").PlyData.read(source)["vertex"].data


def _ply(path: Path) -> tuple[Array, Array | None]:
    vertices = _ply_vertices(path)
    points = np.column_stack([vertices[axis] for axis in "xyz"])
    for names in (_CHANNELS, [f"diffuse_{name}" for name in _CHANNELS], "rgb"):
        if set(names) <= set(vertices.dtype.names):
            return points, np.column_stack([vertices[name] for name in names])
    return points, None


def _las(path: Path) -> tuple[Array, Array | None]:
    if path.suffix.lower() == ".laz":
        library("lazrs")
    survey = library("laspy").read(path)
    if len(survey.points) != survey.header.point_count:
        raise EOFError("it has fewer points than its header says")
    if "red" in survey.point_format.dimension_names and len(survey.points):
        colors = np.column_stack([survey[name] for name in _CHANNELS])
        if colors.any():  # the standard asks for 16 bits, and many writers put 8 there
            return survey.xyz, colors if colors.max() > 255 else colors.astype(np.uint8)
    strength = np.asarray(survey.intensity)
    if not strength.any():
        return survey.xyz, None
    grey = strength / np.quantile(strength[strength > 0], 0.99)
    return survey.xyz, grey[:, None].repeat(3, axis=1)
