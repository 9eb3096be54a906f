"""Point files as real programs save them."""

import struct

import numpy as np
import pytest

from dagtex import DagTexError
from dagtex.core.cloud.sources import read_cloud
from dagtex.core.model.srgb import linear_to_srgb
from support.files import ORANGE, SAVINGS, ply_text, saved_as

COLOR = np.array(ORANGE)
GROUND = np.array([(0, 0, 0), (40, 0, 0), (0, 30, 0), (40, 30, 10)], float)
FOOT, SURVEY_FOOT = 0.3048, 1200 / 3937


def color_in(path):
    return 255 * linear_to_srgb(read_cloud(path).colors[0])


@pytest.mark.parametrize(
    ("kind", "color"),
    [
        *((kind, COLOR) for kind in ("uchar", "short", "ushort", "int", "uint", "float", "double")),
        *((kind, 257 * COLOR) for kind in ("ushort", "int", "float")),
        ("char", COLOR.astype("i1")),
        ("short", (257 * COLOR).astype("i2")),
        ("float", COLOR / 255),
    ],
)
def test_a_colour_is_the_same_in_every_type_and_range(tmp_path, kind, color):
    (tmp_path / "a.ply").write_text(ply_text(kind, color))
    assert color_in(tmp_path / "a.ply") == pytest.approx(ORANGE, abs=0.5)


def test_a_gaussian_splat_has_the_colour_of_its_first_harmonic(tmp_path):
    harmonic, names = (COLOR / 255 - 0.5) * 2 * np.pi**0.5, [f"f_dc_{i}" for i in range(3)]
    (tmp_path / "a.ply").write_text(ply_text("float", harmonic, names=names))
    assert color_in(tmp_path / "a.ply") == pytest.approx(ORANGE, abs=0.5)


@pytest.mark.parametrize("saving", SAVINGS)
def test_text_reads_alike_however_it_was_saved(tmp_path, saving):
    (tmp_path / "a.ply").write_bytes(saved_as(ply_text("uchar", COLOR), saving))
    assert color_in(tmp_path / "a.ply") == pytest.approx(ORANGE, abs=0.5)


@pytest.mark.parametrize("ending", [b"\n", b"\r\n", b"\r"])
def test_a_binary_body_may_begin_with_a_line_feed(tmp_path, ending):
    lines = b"ply|format binary_little_endian 1.0|element vertex 1|property uchar x|"
    lines += b"property uchar y|property uchar z|end_header|"
    (tmp_path / "a.ply").write_bytes(lines.replace(b"|", ending) + b"\n\r\0")
    assert read_cloud(tmp_path / "a.ply").positions.tolist() == [[10, 13, 0]]


def survey(points, system=None, keys=()):
    laspy = pytest.importorskip("laspy")
    header = laspy.LasHeader(version="1.4", point_format=7 if system else 3)
    header.scales, header.offsets = np.ptp(points, axis=0) / 1e7, points.min(axis=0)
    if system:
        header.add_crs(pytest.importorskip("pyproj").CRS(system))
    if keys:
        entries = [1, 1, 0, len(keys), *(n for key in keys for n in (key, 0, 1, keys[key]))]
        record = np.array(entries, "<u2").tobytes()
        header.vlrs.append(laspy.VLR("LASF_Projection", 34735, record_data=record))
    las = laspy.LasData(header)
    las.x, las.y, las.z = points.T
    return las


@pytest.mark.parametrize(
    ("metres_a_unit", "described"),
    [
        ((80_206, 111_112, 1), {"system": "EPSG:4326"}),
        ((80_206, 111_112, FOOT), {"keys": {1024: 2, 2048: 4269, 4099: 9002}}),
        ((SURVEY_FOOT,) * 3, {"system": "EPSG:2227"}),
        ((FOOT, FOOT, 1), {"system": "EPSG:2992+5703"}),
        ((1, 1, SURVEY_FOOT), {"keys": {1024: 1, 3072: 32610, 4096: 6360}}),
        ((FOOT,) * 3, {"keys": {1024: 1, 2048: 4269, 3072: 32767, 3076: 9002}}),
        ((1, 1, 1), {}),
    ],
)
def test_a_survey_is_read_in_metres(tmp_path, metres_a_unit, described):
    survey(GROUND / metres_a_unit + (-123, 44, 0), **described).write(tmp_path / "a.las")
    cloud = read_cloud(tmp_path / "a.las")
    points = cloud.positions @ cloud.matrix[:3, :3]
    assert points - points[0] == pytest.approx(GROUND, abs=0.01)


def test_withheld_points_are_dropped(tmp_path):
    las = survey(GROUND)
    las.withheld = [0, 1, 0, 1]
    las.write(tmp_path / "a.laz")
    assert read_cloud(tmp_path / "a.laz").positions == pytest.approx(GROUND[::2])


@pytest.mark.parametrize(("compressor", "cause"), [(1, "LASzip 1"), (2, "cannot read")])
def test_a_laz_that_its_reader_cannot_take_gets_an_error(tmp_path, compressor, cause):
    survey(GROUND).write(tmp_path / "a.laz")
    data = bytearray((tmp_path / "a.laz").read_bytes())
    record = data.index(b"laszip encoded") + 52
    struct.pack_into("<HHBBHII", data, record, compressor, 0, 1, 2, 0, 0, 0)  # chunks of no points
    (tmp_path / "a.laz").write_bytes(data)
    with pytest.raises(DagTexError, match=cause):
        read_cloud(tmp_path / "a.laz")
