"""Dense scalar fields from NumPy arrays and from the files that scanners write."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..model.arrays import Array, unit
from ..model.errors import DagTexError
from ..system.libraries import library


@dataclass(frozen=True)
class Field:
    values: Array  # (x, y, z)
    to_space: Array = field(default_factory=lambda: np.eye(4))  # from voxel indices
    name: str = "density"
    background: float | None = None  # outside it; by default its least value


def read_field(path: Path) -> Field:
    """A `.npy`, NRRD or NIfTI file, or a folder of DICOM slices."""
    readers = {".npy": _numpy, ".nrrd": _nrrd, ".nhdr": _nrrd, ".nii": _nifti, ".nii.gz": _nifti}
    reader = next((r for suffix, r in readers.items() if path.name.lower().endswith(suffix)), None)
    if not path.exists():
        raise DagTexError(f"there is no volume at {path}; check the path")
    if reader is None and not path.is_dir():
        raise DagTexError(f"cannot read {path}: use .vdb, {', '.join(readers)} or a DICOM folder")
    try:
        return (reader or _dicom)(path)
    except DagTexError:
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        raise DagTexError(f"cannot read {path}: {error}; check that it is whole") from error


def _numpy(path: Path) -> Field:
    return Field(np.load(path, mmap_mode="r", allow_pickle=False))


def _nrrd(path: Path) -> Field:
    values, header = library("nrrd").read(str(path))
    matrix = np.eye(4)
    if values.ndim == 3:
        matrix[:3, :3] = header.get(
            "space directions", np.diag(header.get("spacings", (1, 1, 1)))
        ).T
        matrix[:3, 3] = header.get("space origin", 0)
    return Field(values, matrix)


def _nifti(path: Path) -> Field:
    image = library("nibabel").load(path)
    values = np.asanyarray(image.dataobj)
    return Field(values[..., 0] if values.shape[3:] == (1,) else values, image.affine)


def _dicom(folder: Path) -> Field:
    pydicom = library("pydicom")
    files = [path for path in sorted(folder.iterdir()) if path.is_file()]
    slices = [pydicom.dcmread(path) for path in files if pydicom.misc.is_dicom(path)]
    slices = [each for each in slices if "PixelData" in each and "ImagePositionPatient" in each]
    series = {each.get("SeriesInstanceUID") for each in slices}
    if len(series) != 1:
        raise DagTexError(f"{folder} must hold one DICOM series, and holds {len(series)}")
    across, down = np.reshape(np.array(slices[0].ImageOrientationPatient, float), (2, 3))
    normal = unit(np.cross(across, down))
    slices.sort(key=lambda each: np.array(each.ImagePositionPatient, float) @ normal)
    positions = np.array([each.ImagePositionPatient for each in slices], float)
    gaps = np.diff(positions @ normal)
    if len(gaps) and not 0 < gaps.max() < 1.2 * gaps.min():
        raise DagTexError(
            f"{folder} has missing or repeated slices: their gaps run from {gaps.min():.3g} to "
            f"{gaps.max():.3g}, the widest after slice {gaps.argmax() + 1}; complete the series"
        )
    stride = (positions[-1] - positions[0]) / len(gaps) if len(gaps) else normal
    row_gap, column_gap = map(float, slices[0].PixelSpacing)
    matrix = np.eye(4)
    matrix[:3] = np.column_stack((across * column_gap, down * row_gap, stride, positions[0]))
    planes = [
        each.pixel_array.T * np.float32(each.get("RescaleSlope", 1))
        + np.float32(each.get("RescaleIntercept", 0))
        for each in slices
    ]
    values = np.stack(planes, axis=2)
    whole = values.astype(np.int16)
    return Field(whole if np.array_equal(whole, values) else values, matrix)
