"""Top-down construction within a bucket.

A node may set two registers, A and B, that all below it inherit. Along an edge between two
surfaces the nodes then hold only the edge's shape, so they repeat and are shared.
"""

import math

from ..bits import bit_length
from ..jit import Array, helper, inlined
from ..threads import parallel_kernel
from ..vector import Vector, greater, lesser, row
from .casters import Casters
from .raster import (
    BUCKET_TEXELS,
    FIRST,
    FURTHEST,
    NEAREST,
    SLOPE_X,
    SLOPE_Y,
    X,
    Y,
    rasterize_bucket,
)
from .records import CHILD_A, CHILD_B, CHILD_BITS, CHILD_FAR, CHILD_LONG, DEPTH_BITS
from .rows import UNSET

BUCKET_NODES = (BUCKET_TEXELS - 1) // 3  # node i has the children 4i + 1 to 4i + 4
_TRIAL, _NOTHING = 2, 3  # rows of `fits`, after those of A and B
FIT_ROWS = 4


@inlined
def constant_between(furthest: float, nearest: float) -> int:
    """The value with the fewest bits in an interval of nearness, or UNSET."""
    scale = float(1 << DEPTH_BITS)
    low = math.ceil(lesser(greater(furthest, 0.0), 2.0) * scale)
    high = min(math.floor(lesser(greater(nearest, -1.0), 1.0) * scale), (1 << DEPTH_BITS) - 1)
    if low > high:
        return UNSET
    shift = bit_length((low - 1) ^ high) - 1
    return high >> shift << shift << 1 if low else 0


@inlined
def _plane_of(casters: Casters, value: int) -> Vector:
    if value & 1:
        return row(casters.planes, value >> 1)
    return 0.0, 0.0, (value >> 1) / (1 << DEPTH_BITS)


@helper
def _mark_fits(bucket: Array, plane: Vector, first: int, end: int, skip: Array, fits: Array) -> int:
    """Mark the texels whose whole footprint can store `plane`; count those not in `skip`."""
    a, b, c = plane
    count = 0
    xs, ys, marks, skipped = bucket[X, first:end], bucket[Y, first:end], fits[first:], skip[first:]
    slopes_x, slopes_y = bucket[SLOPE_X, first:], bucket[SLOPE_Y, first:]
    nearest, furthest = bucket[NEAREST, first:], bucket[FURTHEST, first:]
    for i in range(len(xs)):
        centre = a * xs[i] + b * ys[i] + c
        rise = 0.5 * (abs(a - slopes_x[i]) + abs(b - slopes_y[i]))
        fit = (centre + rise <= nearest[i]) & (centre >= furthest[i])
        marks[i] = fit
        count += fit & (skipped[i] == 0)
    return count


@inlined
def _constant_limit(bucket: Array, at: int) -> float:
    return bucket[NEAREST, at] - 0.5 * (abs(bucket[SLOPE_X, at]) + abs(bucket[SLOPE_Y, at]))


@helper
def _best_value(
    casters: Casters, bucket: Array, first: int, end: int, skip: Array, trial: Array
) -> tuple[int, int]:
    """A value that fits many of the texels not in `skip`, and how many.

    From each end of the range it tries the texel's own plane, and the constant that the most
    intervals met on the way still share.
    """
    best, most = UNSET, 0
    for attempt in range(4):
        start, stop, step = (first, end, 1) if attempt < 2 else (end - 1, first - 1, -1)
        furthest, nearest, wanted, value = -math.inf, math.inf, 0, UNSET
        for at in range(start, stop, step):
            if skip[at]:
                continue
            wanted += 1
            if attempt & 1:
                if value == UNSET and bucket[FIRST, at] >= 0:
                    value = casters.names[int(bucket[FIRST, at])] << 1 | 1
                continue
            low = greater(furthest, bucket[FURTHEST, at])
            high = lesser(nearest, _constant_limit(bucket, at))
            if low <= high:
                furthest, nearest = low, high
        if not attempt & 1:
            value = constant_between(furthest, nearest)
        if value != UNSET and value != best:
            count = _mark_fits(bucket, _plane_of(casters, value), first, end, skip, trial)
            best, most = (value, count) if count > most else (best, most)
        if most == wanted:
            break
    return best, most


@inlined
def _count_fits(fits: Array, first: int, end: int) -> tuple[int, int, int]:
    """How many texels A fits, B fits, and either does."""
    by_a, by_b = fits[0, first:end], fits[1, first:end]
    a = b = either = 0
    for i in range(len(by_a)):
        a, b, either = a + by_a[i], b + by_b[i], either + (by_a[i] | by_b[i])
    return a, b, either


@helper
def _describe_child(casters: Casters, bucket: Array, fits: Array, first: int, size: int) -> int:
    a, b, either = _count_fits(fits, first, first + size)
    if max(a, b) == size:
        return CHILD_A if a == size else CHILD_B
    if either == size and size == 16:
        bits = 0
        for i in range(16):
            bits |= (fits[0, first + i] == 0) << i
        return bits << 3 | CHILD_BITS
    if either < size:
        value, count = _best_value(
            casters, bucket, first, first + size, fits[_NOTHING], fits[_TRIAL]
        )
        if count == size:
            return value << 3 | CHILD_LONG
        if size == 1:  # its own plane, which rounding kept from fitting
            return (casters.names[int(bucket[FIRST, first])] << 1 | 1) << 3 | CHILD_LONG
    return CHILD_FAR


@helper
def _build_bucket(casters: Casters, bucket: Array, fits: Array, rows: Array, used: Array) -> None:
    for at in range(BUCKET_TEXELS):
        fits[0, at] = fits[1, at] = 0
    used[0], size, level_start = True, BUCKET_TEXELS, 0
    for node in range(BUCKET_NODES):
        if node == 4 * level_start + 1:
            size, level_start = size // 4, node
        if not used[node]:
            continue
        first, end = (node - level_start) * size, (node - level_start + 1) * size
        rows[node, 0] = rows[node, 1] = UNSET
        for _ in range(2 if size > 4 else 0):
            a, b, either = _count_fits(fits, first, end)
            if either == size:
                break
            kept = 0 if a > b else 1
            value, count = _best_value(casters, bucket, first, end, fits[kept], fits[_TRIAL])
            if max(a, b) + count <= min(either + size // 16, size - 1):
                break
            rows[node, 1 - kept] = value
            _mark_fits(
                bucket, _plane_of(casters, value), first, end, fits[_NOTHING], fits[1 - kept]
            )
        for child in range(4):
            entry = _describe_child(casters, bucket, fits, first + child * size // 4, size // 4)
            rows[node, 2 + child] = entry
            if entry == CHILD_FAR:
                used[4 * node + 1 + child] = True


@helper
def _as_leaf(casters: Casters, bucket: Array, fits: Array, leaf: Array) -> bool:
    furthest, nearest = -math.inf, math.inf
    for at in range(BUCKET_TEXELS):
        furthest = greater(furthest, bucket[FURTHEST, at])
        nearest = lesser(nearest, _constant_limit(bucket, at))
    leaf[0], leaf[1], leaf[2] = -1, furthest, nearest
    if bucket[FIRST, 0] >= 0:
        name = casters.names[int(bucket[FIRST, 0])]
        plane = row(casters.planes, name)
        if (
            _mark_fits(bucket, plane, 0, BUCKET_TEXELS, fits[_NOTHING], fits[_TRIAL])
            == BUCKET_TEXELS
        ):
            leaf[0] = name
    return leaf[0] >= 0 or constant_between(furthest, nearest) != UNSET


@parallel_kernel
def build_buckets(
    thread: int,
    threads: int,
    casters: Casters,
    corners: Array,
    triangles: Array,
    starts: Array,
    buckets: Array,
    fits: Array,
    rows: Array,
    used: Array,
    leaves: Array,
) -> None:
    """Turn buckets into `leaves`, or into `rows` (N, BUCKET_NODES, ROW_SIZE) where `used` says so.

    `buckets` and `fits` are zeroed scratch space, one for each thread.
    """
    for i in range(thread, len(corners), threads):
        own = triangles[starts[i] : starts[i + 1]]
        rasterize_bucket(casters, own, corners[i, 0], corners[i, 1], buckets[thread])
        if not _as_leaf(casters, buckets[thread], fits[thread], leaves[i]):
            _build_bucket(casters, buckets[thread], fits[thread], rows[i], used[i])
