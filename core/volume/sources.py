"""Dense scalar fields from NumPy arrays and from the files that scanners write.

A scan is placed in DICOM's patient space: millimetres toward the left, the back and the head (LPS).
"""

import io
import re
from pathlib import Path

import numpy as np

from ..model.arrays import Array
from ..model.errors import DagTexError, reading_with_library
from ..system.libraries import library
from ..system.text import plain_text
from .dicom import read_dicom
from .field import Field

_MILLIMETRES = {"m": 1e3, "meter": 1e3, "cm": 10.0, "nm": 1e-6} | dict.fromkeys(
    ("um", "µm", "micron", "microns"), 1e-3
)
_TO_LPS = {"ras": (-1, -1, 1), "las": (1, -1, 1)}


def read_field(path: Path, series: str | None = None) -> Field:
    """A `.npy`, NRRD or NIfTI file, or DICOM, of which `series` chooses one."""
    readers = {".npy": _numpy, ".nrrd": _nrrd, ".nhdr": _nrrd, ".nii": _nifti, ".nii.gz": _nifti}
    reader = next((r for suffix, r in readers.items() if path.name.lower().endswith(suffix)), None)
    if not path.exists():
        raise DagTexError(f"there is no volume at {path}; check the path")
    if reader is None and not (path.is_dir() or _is_dicom(path)):
        raise DagTexError(f"cannot read {path}: use .vdb, {', '.join(readers)} or a DICOM folder")
    with reading_with_library(path):
        return reader(path) if reader else read_dicom(path, series)


def _is_dicom(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(132)[128:] == b"DICM" or path.suffix.lower() == ".dcm"


def _numpy(path: Path) -> Field:
    return Field(np.load(path, mmap_mode="r", allow_pickle=False))


def _in_lps(matrix: Array, space: str, unit: str) -> Array:
    """`space` is such as RAS, or right-anterior-superior."""
    initials = "".join(word[0] for word in space.split("-")) if space.count("-") > 1 else space
    signs = np.array(_TO_LPS.get(initials.lower()[:3], (1, 1, 1)))
    return np.diag([*signs * _MILLIMETRES.get(unit, 1.0), 1]) @ matrix


def _nrrd(path: Path) -> Field:
    nrrd, data = library("nrrd"), path.read_bytes()
    if path.suffix.lower() == ".nhdr" or not re.match(rb"NRRD\d+\r?\n", data):
        is_text = path.suffix.lower() == ".nhdr" or re.search(
            rb"(?i)encoding: *(te?xt|ascii)", data[: 1 << 16].replace(b"\0", b"")
        )
        data = plain_text(data).encode() if is_text else data.removeprefix(b"\xef\xbb\xbf")
    file = io.BytesIO(data)
    header = nrrd.read_header(file)
    values = nrrd.read_data(header, file, str(path))
    spacings = np.nan_to_num(header.get("spacings", np.ones(values.ndim)), nan=1)
    directions = np.array(header.get("space directions", np.diag(spacings)), float)
    if values.ndim == 4 and 1 in values.shape:  # one channel, or one moment
        extra = max(range(4), key=lambda a: (values.shape[a] == 1, np.isnan(directions[a]).any()))
        values, directions = values.squeeze(extra), np.delete(directions, extra, axis=0)
        if "space directions" not in header:
            directions = np.delete(directions, extra, axis=1)
    matrix = np.eye(4)
    if values.ndim == 3:
        matrix[:3, :3] = directions[:, :3].T
        matrix[:3, 3] = np.nan_to_num(header.get("space origin", (0, 0, 0))[:3])
    units = header.get("space units") or header.get("units") or [""]
    return Field(values, _in_lps(matrix, header.get("space", ""), units[0].strip('"')))


def _nifti(path: Path) -> Field:
    image = library("nibabel").load(path)
    values, header = np.asanyarray(image.dataobj), image.header
    space = "RAS" if header["sform_code"] or header["qform_code"] else ""
    matrix = _in_lps(image.affine, space, header.get_xyzt_units()[0])
    return Field(
        values.reshape(values.shape[:3]) if set(values.shape[3:]) == {1} else values, matrix
    )
