"""S3Dc: each block of a volume keeps its range, and each voxel an index into that range.

All blocks have the same bits, or each has the fewest that keep it within an error.
"""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from ...kernels.volume import records as at
from ...kernels.volume.encode import block_ranges, pack_indices
from ..baked.volume import Volume
from ..model.arrays import Array, float_words, offsets
from ..model.errors import DagTexError
from ..model.progress import log
from ..model.settings import VolumeSettings
from ..store.volume_blocks import block_voxels, presence_words
from .field import Field

_EXACT_IN_FLOAT32 = 1 << 24
_MOST_INDEX_BITS = 22  # past it, float32 arithmetic on a GPU would err by more than a step
_ERROR_IN_CODES = 2.0
_SHIFTS = (2, 3, 4, 5)


@dataclass(frozen=True)
class _Codes:
    """The values as they are compressed: each is `offset + scale * code`."""

    values: Array  # float32
    offset: float
    scale: float
    range_bits: int  # of a block's least and greatest code
    integer: bool
    error: float | None  # what blocks may still add, in codes


def compress_field(field: Field, settings: VolumeSettings) -> Volume:
    source = field.values
    if source.ndim != 3 or source.dtype.kind not in "iuf" or not source.size:
        raise DagTexError(
            f"a volume must be 3D and of real numbers, not {source.dtype} of shape {source.shape}"
        )
    matrix = np.asarray(field.to_space, float)
    if matrix.shape != (4, 4) or not np.isfinite(matrix).all() or not np.linalg.det(matrix):
        raise DagTexError("the volume's spacing or placement is zero or not finite")
    codes = (_float_codes if source.dtype.kind == "f" else _integer_codes)(source, settings.error)
    values, range_bits, adaptive = codes.values, codes.range_bits, settings.error is not None
    shift = int(settings.block or 16).bit_length() - 1
    if adaptive:
        shift, ranges, bits = _smallest(codes, (shift,) if settings.block else _SHIFTS)
    else:
        ranges = _ranges(values, shift)
        bits = np.full(ranges.shape[:3], settings.bits or 4, np.uint8)

    block_bits = block_voxels(values.shape, shift) * bits
    block_words = (block_bits + 31) // 32
    slab_words = (
        block_words.sum(axis=(1, 2)) if adaptive else (block_bits.sum(axis=(1, 2)) + 31) // 32
    )
    records, presence, table = ranges.reshape(-1, 2), *np.empty((2, 0), np.uint32)
    if adaptive:
        flat = block_words.reshape(len(bits), -1)
        entries = ((flat.cumsum(axis=1) - flat) << 6).ravel() | bits.ravel()
        present = _present(ranges).ravel()
        records = np.vstack(([[ranges.min()] * 2], records[present]))
        presence, table = presence_words(present), np.append(0, entries[present]).astype(np.uint32)
    stored = records.astype({8: np.uint8, 16: np.uint16, 32: np.float32}[range_bits]).view(np.uint8)
    stored = np.pad(stored.ravel(), (0, -stored.size % 4)).view(np.uint32)
    first_range = at.VOLUME_SLABS + len(bits) + len(presence)
    starts = offsets(slab_words) + first_range + len(stored) + len(table)
    if starts[-1] >= 1 << 31 or (adaptive and slab_words.max() >= 1 << 26):
        raise DagTexError("the compressed volume would be too large; allow a larger error")

    words = np.zeros(starts[-1], np.uint32)
    fixed_bits = at.VOLUME_ADAPTIVE if adaptive else bits.flat[0]
    least = codes.offset + codes.scale * ranges[..., 0].min()
    floats = codes.offset, codes.scale, least if field.background is None else field.background
    words[: at.VOLUME_OFFSET] = *values.shape, shift, fixed_bits, range_bits, codes.integer
    words[at.VOLUME_OFFSET : at.VOLUME_RANGES] = float_words(np.array(floats))
    words[at.VOLUME_RANGES : at.VOLUME_MATRIX] = first_range, first_range + len(stored), len(words)
    words[at.VOLUME_MATRIX : at.VOLUME_SLABS] = float_words(np.linalg.inv(matrix)[:3]).ravel()
    words[at.VOLUME_SLABS : starts[0]] = np.concatenate((starts[:-1], presence, stored, table))
    pack_indices(values, shift, ranges, bits, adaptive, starts, words)
    return Volume(words, source.dtype.name, matrix, field.name, field.grid_class, field.first_index)


def _integer_codes(source: Array, error: float | None) -> _Codes:
    low, high = int(source.min()), int(source.max())
    if max(-low, high) > _EXACT_IN_FLOAT32 // 2:
        raise DagTexError("whole numbers beyond ±2²³ cannot be kept; convert them to floats")
    values = np.subtract(source, np.float32(low), dtype=np.float32, order="C")
    range_bits = 8 if source.itemsize == 1 else 16 if high - low < 1 << 16 else 32
    return _Codes(values, low, 1, range_bits, True, error and float(np.floor(error)))


def _float_codes(source: Array, error: float | None) -> _Codes:
    low, high = source.min(), source.max()
    if not (np.isfinite(low) and np.isfinite(high)):
        finite = np.isfinite(source)
        low, high = (source[finite].min(), source[finite].max()) if finite.any() else (0, 0)
        log.warning(
            f"{source.size - finite.sum():,} voxels are NaN or infinite; +infinity is stored as "
            f"{high:g}, and the others as {low:g}"
        )
        source = np.nan_to_num(source, nan=low, neginf=low, posinf=high)
    if max(-float(low), float(high)) > 1e37:
        raise DagTexError("values beyond ±1e37 cannot be kept; scale them down")
    largest = max(-float(low), float(high))
    if error is not None:
        error = min(error, 1e37)
        # Whole codes make a block's range a quarter as large. Rounding to them takes half a code
        # of the error, and float32 and the source's own type take a little more.
        spare = error - largest * max(2.0**-20, float(np.finfo(source.dtype).eps))
        scale = np.float32(max(spare, 0) / (_ERROR_IN_CODES + 0.5))
        if scale > 0 and float(high) - float(low) < scale * 0xFFFE:
            values = np.subtract(source, np.float32(low), dtype=np.float32, order="C")
            np.rint(np.multiply(values, 1 / scale, out=values), out=values)
            range_bits = 8 if float(high) - float(low) < scale * 0xFE else 16
            return _Codes(values, float(low), float(scale), range_bits, True, _ERROR_IN_CODES)
    values = np.require(source, np.float32, ("C", "W", "E"))
    if error is not None:
        lost = float(np.abs(values - source).max()) if source.itemsize > 4 else 0.0
        if lost > error:
            raise DagTexError(
                f"values are kept as float32, so the error must be {lost:.3g} or more"
            )
        error = error - lost if source.itemsize > 2 else 0.0
    return _Codes(values, 0, 1, 32, False, error)


def _ranges(values: Array, shift: int) -> Array:
    counts = [-(-size >> shift) for size in values.shape]
    ranges = np.empty((*counts, 2), np.float32)
    block_ranges(values, shift, np.empty((counts[0], 2, values.shape[2]), np.float32), ranges)
    return ranges


def _present(ranges: Array) -> Array:
    """Which blocks hold more than the volume's least code."""
    return ranges[..., 1] > ranges.min()


def _merged(ranges: Array) -> Array:
    """The ranges of blocks twice as wide."""
    padded = np.pad(ranges, [(0, size % 2) for size in ranges.shape[:3]] + [(0, 0)], "edge")
    eight = [padded[i::2, j::2, k::2] for i, j, k in np.ndindex(2, 2, 2)]
    lows = reduce(np.minimum, (each[..., 0] for each in eight))
    return np.stack((lows, reduce(np.maximum, (each[..., 1] for each in eight))), axis=-1)


def _smallest(codes: _Codes, shifts: tuple[int, ...]) -> tuple[int, Array, Array]:
    """Of some consecutive block sizes, the one that needs the fewest bits in all."""
    options, ranges = [], _ranges(codes.values, shifts[0])
    for shift in shifts:
        stored, bits = (_fit_integers if codes.integer else _fit_floats)(ranges, codes.error or 0.0)
        size = (block_voxels(codes.values.shape, shift) * bits).sum()
        overhead = 2 * bits.size + _present(stored).sum() * (2 * codes.range_bits + 48)
        options.append((size + overhead, shift, stored, bits))
        ranges = _merged(ranges)
    return min(options, key=lambda option: option[0])[1:]


def _bits_for(steps: Array) -> Array:
    bits = np.frexp(np.ceil(steps))[1].astype(np.uint8)
    return np.where(bits > _MOST_INDEX_BITS, np.uint8(at.VOLUME_RAW), bits)


def _fit_integers(ranges: Array, error: float) -> tuple[Array, Array]:
    """Each block's stored range and bits. An end may lie `error` inside the values it stands for.

    The least code stays exact, so that empty space stays empty.
    """
    low, high = ranges[..., 0], ranges[..., 1]
    inner_low = np.where(low > 0, np.minimum(low + error, high), 0)
    inner_high = np.maximum(high - error, inner_low)
    # Decoding rounds, which takes back just under a half.
    bits = _bits_for((inner_high - inner_low).astype(np.float64) / (2 * error + 1))
    # Where those bits allow it, the true range is closer on average.
    loose = (high - low) <= (2.0**bits - 1) * (2 * error + 1)
    inner = np.stack((inner_low, inner_high), axis=-1)
    return np.where(loose[..., None], ranges, inner).astype(np.float32), bits


def _fit_floats(ranges: Array, error: float) -> tuple[Array, Array]:
    spans = ranges[..., 1].astype(np.float64) - ranges[..., 0]
    rounding = 2.0**-22 * np.maximum(-ranges[..., 0], ranges[..., 1])
    steps = (spans / np.maximum(2 * (error - rounding.astype(np.float64)), 1e-200)).clip(0, 2.0**40)
    return ranges, _bits_for(np.where(spans > error, steps, 0))
