"""Small array operations that many stages share."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from .errors import DagTexError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Array = np.ndarray[Any, Any]
Table = TypeVar("Table", bound=tuple[Any, ...])  # a named tuple of arrays that are equally long


def as_vectors(
    name: str, values: "ArrayLike", count: int | None = None, keep_float32: bool = False
) -> Array:
    """A caller's `values` as float64 (N, 3)."""
    narrow = keep_float32 and getattr(values, "dtype", None) == np.float32
    try:
        vectors = np.require(values, np.float32 if narrow else np.float64, ("C", "W", "E"))
    except (TypeError, ValueError) as error:
        raise DagTexError(f"{name} must be numbers of shape (N, 3): {error}") from error
    if vectors.shape in ((0,), (3,)):
        vectors = vectors.reshape(-1, 3)
    if vectors.ndim != 2 or vectors.shape[1] != 3 or count not in (None, len(vectors)):
        raise DagTexError(f"{name} must have shape ({count or 'N'}, 3), not {vectors.shape}")
    return vectors


def query_points(
    points: "ArrayLike", normals: "ArrayLike | None", lod: "ArrayLike"
) -> tuple[Array, Array, Array]:
    """Check a lookup's arguments, and return points (N, 3), normals (N, 3) and lods (N,).

    Normals that were not given are zero.
    """
    positions = as_vectors("points", points, keep_float32=True)
    count = len(positions)
    facing = (
        np.zeros_like(positions)
        if normals is None
        else as_vectors("normals", normals, count, keep_float32=True)
    )
    if np.shape(lod) not in ((), (count,)):
        raise DagTexError("lod must be one number, or one for each point")
    if not (is_finite(positions) and is_finite(facing)):
        raise DagTexError("points and normals must be finite")
    return positions, facing.astype(positions.dtype, copy=False), np.full(count, lod, np.float32)


def is_finite(values: Array) -> bool:
    with np.errstate(all="ignore"):  # one fast pass settles all but huge numbers
        quick = np.einsum("i->", values.ravel())
    return bool(np.isfinite(quick) or np.isfinite(values).all())


def float_words(values: Array) -> Array:
    """The bits of values as float32, as uint32."""
    return np.ascontiguousarray(values, np.float32).view(np.uint32)


def bit_fields(width: int) -> Array:
    """Factors that pack rows (N, 3) into one integer each, with `width` bits for a column.

    Their type is given, as it must be wherever a number may pass 2³¹: on Windows, NumPy 1 makes
    32-bit arrays of Python's integers.
    """
    return 1 << width * np.arange(3, dtype=np.int64)


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def unit(vectors: Array) -> Array:
    """Unit vectors along the last axis; zero stays zero."""
    return vectors / np.maximum(lengths(vectors), 1e-30)[..., None]


def as_square(matrix: Array) -> Array:
    """A 3×4 or 4×4 affine matrix as 4×4."""
    return np.vstack((matrix[:3], (0, 0, 0, 1)))


def transform_points(matrix: Array, points: Array) -> Array:
    """Apply a 3×4 or 4×4 affine matrix to (…, 3) points, in float64."""
    return (points.reshape(-1, 3) @ matrix[:3, :3].T + matrix[:3, 3]).reshape(points.shape)


def transform_normals(matrix: Array, normals: Array) -> Array:
    """Unit normals after an affine matrix, mirrored ones included."""
    inverse = np.linalg.inv(matrix[:3, :3])
    inverse = (inverse / np.abs(inverse).max()).astype(normals.dtype)
    return unit(normals.reshape(-1, 3) @ inverse).reshape(normals.shape)


def area_vectors(corners: Array) -> Array:
    """For (T, 3, 3) triangles, vectors along their normals that are as long as their areas."""
    with np.errstate(invalid="ignore", over="ignore"):
        # By columns, which is faster than `np.cross`.
        a, b = ([corners[:, i, k] - corners[:, 0, k] for k in range(3)] for i in (1, 2))
        return 0.5 * np.column_stack([a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)])


def bounds(points: Array) -> tuple[Array, Array]:
    """The lowest and highest corner of some (…, 3) points."""
    columns = [points[..., axis] for axis in range(3)]  # far faster than reducing over rows
    return np.array([c.min() for c in columns]), np.array([c.max() for c in columns])


def box_corners(low: Array, high: Array) -> Array:
    return np.array(list(product(*zip(low, high, strict=True))))


def interpolate(per_corner: Array, triangles: Array, barycentrics: Array) -> Array:
    """Values (T, 3, C) at points that are given by triangle and barycentrics (u, v)."""
    weights = np.column_stack((1 - barycentrics[:, 0] - barycentrics[:, 1], barycentrics))
    return np.einsum("fk,fkc->fc", weights.astype(per_corner.dtype), per_corner[triangles])


def offsets(counts: Array) -> Array:
    """The running total (n + 1,) of `counts` (n,), from zero: where each item starts."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def ranges(starts: Array, counts: Array) -> Array:
    """`counts` consecutive numbers from each of `starts`, laid end to end."""
    places = offsets(counts)
    return np.arange(places[-1]) + np.repeat(starts - places[:-1], counts)


def cells_in_boxes(sizes: Array) -> tuple[Array, Array]:
    """For each cell of some boxes (N, axes): its box, and its place there. x runs fastest."""
    counts = sizes.prod(axis=1)
    boxes, rest = np.arange(len(sizes)).repeat(counts), ranges(0 * counts, counts)
    places = np.empty((len(boxes), sizes.shape[1]), np.int64)
    for axis in range(sizes.shape[1]):
        rest, places[:, axis] = np.divmod(rest, sizes[boxes, axis])
    return boxes, places


def rows_of(table: Table, chosen: Array | slice) -> Table:
    return cast(Table, cast(Any, table)._make(column[chosen] for column in table))


def stacked(tables: Sequence[Table]) -> Table:
    """The rows of one table after those of another."""
    return cast(Table, cast(Any, tables[0])._make(map(np.concatenate, zip(*tables, strict=True))))


def row_keys(rows: Array) -> Array:
    """Each row of a 2D array as one sortable item, which is far faster than `np.unique` by axis."""
    return np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel()


def run_starts(sorted_keys: Array) -> Array:
    """Where each run of equal keys starts, and then the number of keys."""
    changes = np.flatnonzero(sorted_keys[1:] != sorted_keys[:-1]) + 1
    return (
        np.concatenate(([0], changes, [len(sorted_keys)])) if len(sorted_keys) else offsets(changes)
    )


def batches(starts: Array, budget: int) -> Iterator[tuple[int, int]]:
    """Cut items into ranges (first, end) whose sizes add up to about `budget`.

    `starts` is the `offsets` of the items' sizes. A range always has at least one item.
    """
    first = 0
    while first < len(starts) - 1:
        end = max(int(np.searchsorted(starts, starts[first] + budget, "right")) - 1, first + 1)
        yield first, end
        first = end
