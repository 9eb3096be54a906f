"""LAS and LAZ surveys, and the units of their coordinate systems."""

from pathlib import Path
from typing import Any

import numpy as np

from ..model.arrays import Array, bounds
from ..model.errors import DagTexError
from ..model.progress import log
from ..system.libraries import library
from .colors import unit_colors

# GeoTIFF's keys, in which LAS before 1.4 describes its system.
_MODEL, _GEOGRAPHIC_SYSTEM, _PROJECTED_SYSTEM, _LINEAR_UNIT = 1024, 2048, 3072, 3076
_VERTICAL_SYSTEM, _VERTICAL_UNIT = 4096, 4099
_PROJECTED, _GEOGRAPHIC, _USER_DEFINED, _WGS84 = 1, 2, 32767, 4326


def read_las_points(path: Path) -> tuple[Array, Array | None, Array]:
    """Positions, sRGB colours or else intensity as grey, and the metres in a unit of each axis.

    Withheld points count as deleted.
    """
    survey = _read(path)
    if len(survey.points) != survey.header.point_count:
        raise EOFError("it has fewer points than its header says")
    kept = ~np.asarray(survey.withheld, bool)
    if not kept.any():
        raise DagTexError(f"there is nothing to bake: {path} has no points that are not withheld")
    points = survey.xyz[kept]
    return points, _colors(survey, kept), np.array(_metres(points, survey.header, path), float)


def _colors(survey: Any, kept: Array) -> Array | None:
    if "red" in survey.point_format.dimension_names:
        colors = np.column_stack([survey[name] for name in ("red", "green", "blue")])[kept]
        if colors.any():
            return unit_colors(colors)
    strength = np.asarray(survey.intensity)[kept]
    if not strength.any():
        return None
    return (strength / np.quantile(strength[strength > 0], 0.99))[:, None].repeat(3, axis=1)


def _read(path: Path) -> Any:
    laspy = library("laspy")
    with laspy.open(path) as reader:
        records = reader.header.vlrs.get("LasZipVlr")
        if not reader.header.are_points_compressed:
            return reader.read()
        library("lazrs")
        if records and records[0].record_data[:2] == b"\1\0":
            raise DagTexError(
                f"{path} has the unchunked compression of LASzip 1; compress it anew with `laszip`"
            )
        return reader.read()


def _geo_keys(header: Any) -> dict[int, int]:
    directories = header.vlrs.get("GeoKeyDirectoryVlr")
    keys = (key for directory in directories for key in directory.geo_keys)
    codes = {key.id: key.value_offset for key in keys if key.tiff_tag_location == 0}
    return {key: code for key, code in codes.items() if 0 < code < _USER_DEFINED}


def _system(header: Any, keys: dict[int, int]) -> Any:
    """A `pyproj.CRS`, or None."""
    records = [*header.vlrs, *(header.evlrs or ())]
    texts = [each.string for each in records if type(each).__name__ == "WktCoordinateSystemVlr"]
    if texts and texts[0].strip("\0' "):
        return library("pyproj").CRS.from_wkt(texts[0].rstrip("\0"))
    code = keys.get(_PROJECTED_SYSTEM)
    # A projection of the file's own still names the geographic system that it starts from.
    if not code and keys.get(_MODEL, _PROJECTED if _LINEAR_UNIT in keys else 0) != _PROJECTED:
        code = keys.get(_GEOGRAPHIC_SYSTEM, _WGS84 * (keys.get(_MODEL) == _GEOGRAPHIC))
    return library("pyproj").CRS.from_epsg(code) if code else None


def _metres_in(unit_code: int | None) -> float | None:
    if unit_code is None:
        return None
    units = library("pyproj").get_units_map("EPSG", "linear").values()
    return next((unit.conv_factor for unit in units if unit.code == str(unit_code)), None)


def _metres(points: Array, header: Any, path: Path) -> tuple[float, float, float]:
    keys = _geo_keys(header)
    try:
        system = _system(header, keys)
        axes = list(system.axis_info) if system else []
        if len(axes) < 3 and _VERTICAL_SYSTEM in keys and _VERTICAL_UNIT not in keys:
            axes += library("pyproj").CRS.from_epsg(keys[_VERTICAL_SYSTEM]).axis_info
    except RuntimeError:  # pyproj's own, which quotes the whole definition
        log.warning(f"{path} has a coordinate system that PROJ does not know; taking it as metres")
        return 1, 1, 1
    heights = [axis for axis in axes if axis.direction in ("up", "down")]
    upward = _metres_in(keys.get(_VERTICAL_UNIT))
    if heights:
        upward = (upward or heights[0].unit_conversion_factor) * (
            -1 if heights[0].direction == "down" else 1
        )
    if system and system.is_geographic:
        degrees = np.degrees(axes[0].unit_conversion_factor)
        if (np.abs(points[:, :2]) * degrees < (360, 90)).all():
            step, latitude, earth = 1e-5, points[:, 1].mean() * degrees, system.get_geod()
            east = earth.line_length((0, step * degrees), (latitude, latitude))
            north = earth.line_length((0, 0), (latitude, latitude + step * degrees))
            return east / step, north / step, upward or 1
        log.warning(f"{path} says degrees, but its points are none; taking them as metres")
        return 1, 1, 1
    across = _metres_in(keys.get(_LINEAR_UNIT)) or (system and axes[0].unit_conversion_factor)
    low, high = bounds(points)
    if not across and 0 < 100 * (high - low)[:2].max() < (high - low)[2] and abs(high[1]) <= 90:
        log.warning(f"{path} looks like degrees but names no coordinate system; give it one")
    return across or 1, across or 1, upward or across or 1
