"""Scans as scanners and converters save them."""

import numpy as np
import pytest

from dagtex import DagTexError
from dagtex.core.volume.sources import read_field
from support.files import SAVINGS, saved_as

VALUES = np.random.default_rng(0).integers(0, 2000, (40, 36, 3)).astype("u2")
IN_LPS = np.array([(0.5, 0, 0, -3), (0, 0.7, 0, 4), (0, 0, 2, 5), (0, 0, 0, 1)])


def assert_is_the_scan(field):
    assert np.array_equal(field.values, VALUES)
    assert field.to_space == pytest.approx(IN_LPS, abs=1e-4)


def image_of(pixels, series=1, **attributes):
    pydicom = pytest.importorskip("pydicom")
    image = dataset(SOPClassUID=pydicom.uid.CTImageStorage, SeriesNumber=series, **attributes)
    image.SeriesInstanceUID = f"2.25.{series}"
    image.set_pixel_data(np.ascontiguousarray(pixels), "MONOCHROME2", 16)
    return image


def dataset(**attributes):
    made = pytest.importorskip("pydicom").Dataset()
    made.update(attributes)
    return made


def write_series(folder, series=1, axes=(1, 0, 0, 0, 1, 0), count=3, **attributes):
    folder.mkdir(exist_ok=True, parents=True)
    for z in range(count):
        place = {"ImagePositionPatient": [-3, 4, 5 + 2 * z], "ImageOrientationPatient": [*axes]}
        image = image_of(VALUES[..., z].T, series, PixelSpacing=[0.7, 0.5], **place, **attributes)
        image.save_as(folder / f"IM{9 - z}", enforce_file_format=True)


@pytest.mark.parametrize(
    ("space", "signs", "unit"),
    [
        ("LPS", (1, 1, 1), "mm"),
        ("right-anterior-superior", (-1, -1, 1), "mm"),
        ("LAS", (0.1, -0.1, 0.1), "cm"),
    ],
)
def test_an_nrrd_coincides_with_dicom(tmp_path, space, signs, unit):
    matrix = np.diag(signs) @ IN_LPS[:3]
    place = {"space directions": matrix[:, :3].T, "space origin": matrix[:, 3]}
    header = {"space": space, "space units": [unit] * 3, **place}
    pytest.importorskip("nrrd").write(str(tmp_path / "a.nrrd"), VALUES, header)
    assert_is_the_scan(read_field(tmp_path / "a.nrrd"))


@pytest.mark.parametrize(("unit", "size"), [("mm", 1), ("meter", 1e-3)])
def test_a_nifti_coincides_with_dicom(tmp_path, unit, size):
    in_ras = np.diag([-size, -size, size, 1]) @ IN_LPS
    image = pytest.importorskip("nibabel").Nifti1Image(VALUES[..., None], in_ras)
    image.header.set_xyzt_units(unit)
    image.to_filename(tmp_path / "a.nii.gz")
    assert_is_the_scan(read_field(tmp_path / "a.nii.gz"))


@pytest.mark.parametrize("saving", SAVINGS)
def test_an_nrrd_header_reads_alike_however_it_was_saved(tmp_path, saving):
    pytest.importorskip("nrrd")
    (tmp_path / "a.raw").write_bytes(bytes(range(8)))
    header = "NRRD0004\ntype: uchar\ndimension: 3\nsizes: 2 2 2\nencoding: raw\ndata file: a.raw\n"
    (tmp_path / "a.nhdr").write_bytes(saved_as(header, saving))
    assert read_field(tmp_path / "a.nhdr").values.T.ravel().tolist() == [*range(8)]


def test_localizers_are_left_out_and_a_series_can_be_chosen(tmp_path):
    write_series(tmp_path / "study" / "1")
    write_series(tmp_path / "scout", 1, (1, 0, 0, 0, 0, -1), count=1)
    write_series(tmp_path / "more", 2, ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"])
    assert_is_the_scan(read_field(tmp_path))
    write_series(tmp_path / "study" / "3", 3, count=2, SeriesDescription="Bone")
    with pytest.raises(DagTexError, match=r"2 DICOM series.*--grid.*Bone, 2 slices"):
        read_field(tmp_path)
    assert_is_the_scan(read_field(tmp_path, "1"))
    assert read_field(tmp_path, "Bone").values.shape == (40, 36, 2)


def test_an_enhanced_image_has_all_its_slices_in_one_file(tmp_path):
    places = [dataset(ImagePositionPatient=[-3, 4, z]) for z in (9, 7, 5)]
    shared = dataset(
        PlaneOrientationSequence=[dataset(ImageOrientationPatient=[1, 0, 0, 0, 1, 0])],
        PixelMeasuresSequence=[dataset(PixelSpacing=[0.7, 0.5])],
        PixelValueTransformationSequence=[dataset(RescaleSlope=1, RescaleIntercept=-24)],
    )
    image_of(
        VALUES.T[::-1] + 24,
        SharedFunctionalGroupsSequence=[shared],
        PerFrameFunctionalGroupsSequence=[dataset(PlanePositionSequence=[p]) for p in places],
    ).save_as(tmp_path / "IM1", enforce_file_format=True)
    assert_is_the_scan(read_field(tmp_path / "IM1"))


@pytest.mark.parametrize(
    "syntax", ["JPEGLSLossless", "JPEG2000Lossless", "JPEGLosslessProcess14_1"]
)
def test_compressed_slices_are_decoded(tmp_path, syntax):
    gdcm = pytest.importorskip("gdcm")
    write_series(tmp_path)
    for path in tmp_path.iterdir():
        reader, change, writer = (
            gdcm.ImageReader(),
            gdcm.ImageChangeTransferSyntax(),
            gdcm.ImageWriter(),
        )
        reader.SetFileName(str(path))
        assert reader.Read()
        change.SetTransferSyntax(gdcm.TransferSyntax(getattr(gdcm.TransferSyntax, syntax)))
        change.SetInput(reader.GetImage())
        assert change.Change()
        writer.SetFileName(str(path))
        writer.SetFile(reader.GetFile())
        writer.SetImage(change.GetOutput())
        assert writer.Write()
        assert (
            pytest.importorskip("pydicom").dcmread(path).file_meta.TransferSyntaxUID.is_compressed
        )
    assert_is_the_scan(read_field(tmp_path))
