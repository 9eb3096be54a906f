"""DICOM scans: a folder of slices, or one file with many frames."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Array, unit
from ..model.errors import DagTexError, cause_of
from ..model.progress import log
from ..system.libraries import library
from .field import Field


class _Slice(NamedTuple):
    path: Path
    image: Any  # the file's dataset, with its pixels not yet read
    frame: int
    position: Array
    orientation: Array  # (2, 3): along a row, and down a column

    def get(self, group: str, name: str, default: Any = None) -> Any:
        return _of_frame(self.image, self.frame, group, name, default)


def _of_frame(image: Any, frame: int, group: str, name: str, default: Any = None) -> Any:
    """An enhanced image keeps a value in a functional group, of the frame or of all frames."""
    own = image.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1]
    groups = (*own, *image.get("SharedFunctionalGroupsSequence", ()))
    holders = (*(item for each in groups for item in each.get(group, ())), image)
    return next((value for each in holders if (value := each.get(name)) not in (None, "")), default)


def _slices(source: Path) -> Iterator[_Slice]:
    """Those that have a place in the patient. Reports, screenshots and localizers are skipped."""
    pydicom = library("pydicom")
    for path in sorted(source.rglob("*")) if source.is_dir() else [source]:
        if not path.is_file() or path.name.startswith("._"):
            continue
        if not (pydicom.misc.is_dicom(path) or path.suffix.lower() in (".dcm", ".ima")):
            continue
        image = pydicom.dcmread(path, defer_size=1 << 12, force=True)
        has_pixels = "PixelData" in image or "FloatPixelData" in image
        if not has_pixels or "LOCALIZER" in image.get("ImageType", ()):
            continue
        for frame in range(int(image.get("NumberOfFrames") or 1)):
            position = _of_frame(image, frame, "PlanePositionSequence", "ImagePositionPatient")
            axes = _of_frame(image, frame, "PlaneOrientationSequence", "ImageOrientationPatient")
            if position is None or axes is None:
                continue
            position, axes = np.array(position, float), np.array(axes, float).reshape(2, 3)
            if steps := image.get("GridFrameOffsetVector"):  # of a radiotherapy dose
                position += (steps[frame] - steps[0]) * np.cross(*axes)
            yield _Slice(path, image, frame, position, axes)


def _stack(source: Path, wanted: str | None) -> list[_Slice]:
    """The one set of parallel slices, or the one whose number, description or UID is `wanted`."""
    stacks: dict[object, list[_Slice]] = defaultdict(list)
    directions: list[Array] = []
    for each in _slices(source):
        alike = [np.allclose(each.orientation, other, atol=0.01) for other in directions]
        directions += [each.orientation] * (not any(alike))
        size = each.image.Rows, each.image.Columns
        stacks[each.image.get("SeriesInstanceUID"), [*alike, True].index(True), size].append(each)
    # A lone picture beside a stack is a scout or a key image, whatever its type says.
    found = [stack for stack in stacks.values() if len(stack) > 1] or list(stacks.values())
    if not found:
        raise DagTexError(f"{source} holds no DICOM slices with a position; give a CT or MR series")
    if left_out := sum(map(len, stacks.values())) - sum(map(len, found)):
        log.warning(f"left out {left_out} of the images, whose orientation or series is their own")
    keys = ("SeriesNumber", "SeriesDescription", "SeriesInstanceUID")
    names = [[str(stack[0].image.get(key) or "") for key in keys] for stack in found]
    for number, own in enumerate(names):
        own.insert(0, f"stack{number + 1}")
    chosen = [s for s, own in zip(found, names, strict=True) if wanted is None or wanted in own]
    if len(chosen) != 1:
        listed = ", ".join(
            f"{own[0]} ({own[2] or own[1] or own[3]}, {len(stack)} slices)"
            for stack, own in zip(found, names, strict=True)
        )
        raise DagTexError(f"{source} holds {len(found)} DICOM series; choose with --grid: {listed}")
    return chosen[0]


def _frames(path: Path) -> Array:
    pydicom = library("pydicom")
    image = pydicom.dcmread(path, force=True)
    if "TransferSyntaxUID" not in image.file_meta:  # it has no preamble
        image.file_meta.TransferSyntaxUID = pydicom.uid.ImplicitVRLittleEndian
    syntax = image.file_meta.TransferSyntaxUID
    if image.get("SamplesPerPixel", 1) != 1 or "MOSAIC" in image.get("ImageType", ()):
        raise DagTexError(f"{path} is in colour or a mosaic; convert it to NIfTI with dcm2niix")
    try:
        pixels = image.pixel_array
    except (RuntimeError, NotImplementedError) as error:
        raise DagTexError(
            f"cannot decode {path}, which is {syntax.name}: install DagTex's `scans` extra or "
            f"`pylibjpeg[all]`, or decompress it ({cause_of(error).strip()})"
        ) from error
    if "ModalityLUTSequence" in image:
        pixels = pydicom.pixels.apply_modality_lut(pixels, image)
    return pixels.reshape(-1, image.Rows, image.Columns)


def read_dicom(source: Path, series: str | None) -> Field:
    """Values in the modality's units, such as Hounsfield's, placed in millimetres of LPS."""
    with warnings.catch_warnings(action="ignore"):  # of names and dates that break the standard
        slices = _stack(source, series)
    across, down = slices[0].orientation
    normal = unit(np.cross(across, down))
    slices.sort(key=lambda each: each.position @ normal)
    positions = np.array([each.position for each in slices])
    gaps = np.diff(positions @ normal)
    if len(gaps) and not 0 < gaps.max() < 1.2 * gaps.min():
        raise DagTexError(
            f"{source} has missing or repeated slices: their gaps run from {gaps.min():.3g} to "
            f"{gaps.max():.3g}, the widest after slice {gaps.argmax() + 1}; give one whole series, "
            "of one echo and time"
        )
    stride = (positions[-1] - positions[0]) / len(gaps) if len(gaps) else normal
    row_gap, column_gap = map(float, slices[0].get("PixelMeasuresSequence", "PixelSpacing", (1, 1)))
    matrix = np.eye(4)
    matrix[:3] = np.column_stack((across * column_gap, down * row_gap, stride, positions[0]))
    frames, scaling = cache(_frames), "PixelValueTransformationSequence"
    planes = [
        frames(each.path)[each.frame].T * np.float32(each.get(scaling, "RescaleSlope", 1))
        + np.float32(each.get(scaling, "RescaleIntercept", 0))
        for each in slices
    ]
    values = np.stack(planes, axis=2)
    whole = values.clip(-(1 << 15), (1 << 15) - 1).astype(np.int16)
    return Field(whole if np.array_equal(whole, values) else values, matrix)
