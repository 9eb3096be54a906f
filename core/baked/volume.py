"""A compressed scalar volume: sampling it, saving it and loading it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...kernels.volume import lookup
from ...kernels.volume import records as at
from ..lookup import Backend, choose_backend
from ..model.arrays import Array, offsets, query_points, transform_points
from ..model.errors import expect, require_known
from ..store import container
from ..store.volume_blocks import block_voxels, presence_words, present_blocks
from ..system.memory import require_memory

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_GRID_CLASSES = ("unknown", "level set", "fog volume", "staggered")
_FILTERS = {"nearest": at.VOLUME_NEAREST, "trilinear": at.VOLUME_TRILINEAR}


@dataclass(frozen=True, eq=False, repr=False)
class Volume:
    words: Array  # uint32, laid out as `kernels.volume.records` says
    dtype: str
    to_space: Array  # (4, 4), from voxel indices to the volume's own space
    name: str
    grid_class: str = "unknown"  # these two are kept for the way back to OpenVDB
    first_index: tuple[int, ...] = (0, 0, 0)

    KIND = "volume"

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.words[:3].tolist())

    @property
    def block_shift(self) -> int:
        return int(self.words[at.VOLUME_BLOCK_SHIFT])

    @property
    def block_counts(self) -> list[int]:
        return [-(-size >> self.block_shift) for size in self.shape]

    @property
    def background(self) -> float:
        return float(self.words.view(np.float32)[at.VOLUME_BACKGROUND])

    def block_records(self) -> Array:
        """Each block's index among the ranges and in the table."""
        count = math.prod(self.block_counts)
        if self.words[at.VOLUME_BITS] != at.VOLUME_ADAPTIVE:
            return np.arange(count)
        first = at.VOLUME_SLABS + self.block_counts[0]
        present = present_blocks(self.words[first : self.words[at.VOLUME_RANGES]], count)
        return present.cumsum() * present

    def ranges(self) -> Array:
        """The least and greatest value of each block, (x, y, z, 2)."""
        kind = {8: np.uint8, 16: np.uint16, 32: np.float32}[self.words[at.VOLUME_RANGE_BITS]]
        stored = self.words[self.words[at.VOLUME_RANGES] : self.words[at.VOLUME_TABLE]].view(kind)
        ranges = stored.reshape(-1, 2)[self.block_records()].reshape(*self.block_counts, 2)
        offset, scale = self.words.view(np.float32)[[at.VOLUME_OFFSET, at.VOLUME_SCALE]]
        return offset + scale * ranges.astype(np.float32)

    def decode(self) -> Array:
        """The whole volume, in its source's shape and dtype."""
        require_memory(8 * math.prod(self.shape), None, "sample the volume instead")
        values = np.empty(self.shape, np.float32)
        lookup.decode(self.words, values)
        return values.astype(self.dtype, copy=False)

    def sample(
        self,
        points: "ArrayLike",
        filter: str = "trilinear",
        *,
        space: str = "object",
        backend: Backend = "cpu",
    ) -> Array:
        """Float32 (N,) at points in the volume's own space, or with `space="index"` in voxels."""
        require_known("filter", filter, _FILTERS)
        return self._look_up(points, _FILTERS[filter], space, backend)[:, 0].copy()

    def gradient(
        self, points: "ArrayLike", *, space: str = "object", backend: Backend = "cpu"
    ) -> Array:
        """The gradient (N, 3) of the trilinear values, in the space of the points."""
        found = self._look_up(points, at.VOLUME_GRADIENT, space, backend)
        return (found @ self._to_index(space)[:3, :3]).astype(np.float32)

    def _to_index(self, space: str) -> Array:
        require_known("space", space, ("object", "index"))
        return np.linalg.inv(self.to_space) if space == "object" else np.eye(4)

    def _look_up(self, points: "ArrayLike", kind: int, space: str, backend: Backend) -> Array:
        positions = transform_points(self._to_index(space), query_points(points, None, 0)[0])
        return choose_backend(backend).volume(self.words, kind, positions.astype(np.float32))

    def info(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "shape": list(self.shape),
            "dtype": self.dtype,
            "block": 1 << self.block_shift,
            "bits": int(self.words[at.VOLUME_BITS]) or None,
            "bytes": self.words.nbytes,
            "source_bytes": math.prod(self.shape) * np.dtype(self.dtype).itemsize,
        }

    def save(self, path: str | Path) -> None:
        manifest = {"name": self.name, "dtype": self.dtype, "to_space": self.to_space.tolist()}
        in_grid = {"grid_class": self.grid_class, "first_index": self.first_index}
        container.write(path, {"kind": self.KIND, **manifest, **in_grid}, {"words": self.words})

    @classmethod
    def from_file(cls, manifest: Mapping[str, Any], buffers: Mapping[str, Array]) -> "Volume":
        matrix = np.array(manifest["to_space"], float).reshape(4, 4)
        expect(np.abs(matrix).max() < 1e30 and np.linalg.det(matrix), "bad volume placement")
        dtype = np.dtype(str(manifest["dtype"]))
        expect(dtype.kind in "iuf", "bad volume type")
        grid_class = manifest.get("grid_class", "unknown")
        first = tuple(map(int, manifest.get("first_index", (0, 0, 0))))
        expect(grid_class in _GRID_CLASSES, "bad grid class")
        expect(len(first) == 3 and max(map(abs, first)) < 1 << 31, "bad first index")
        volume = cls(buffers["words"], dtype.name, matrix, str(manifest["name"]), grid_class, first)
        _check(volume)
        return volume


def _check(volume: Volume) -> None:
    """Raise unless every offset that a lookup can follow stays within the volume's words."""
    words = volume.words
    *_, shift, bits, range_bits = words[: at.VOLUME_INTEGER].tolist()
    ranges, table, look = words[at.VOLUME_RANGES : at.VOLUME_MATRIX].tolist()
    expect(1 <= shift <= 7 and bits <= 8 and range_bits in (8, 16, 32), "bad volume header")
    counts = volume.block_counts
    blocks, adaptive = math.prod(counts), bits == at.VOLUME_ADAPTIVE
    presence = at.VOLUME_SLABS + counts[0]
    expect(blocks and ranges == presence + adaptive * 2 * -(-blocks // 32), "bad volume offsets")
    expect(ranges + (not adaptive) * blocks // 2 <= table <= look == len(words), "bad volume size")
    records = volume.block_records()
    count = int(records.max()) + 1
    first = table + count * adaptive
    expect(table == ranges + (2 * count * range_bits + 31) // 32, "bad volume ranges")
    voxels = block_voxels(volume.shape, shift).reshape(counts[0], -1)
    if adaptive:
        expect(np.array_equal(presence_words(records > 0), words[presence:ranges]), "bad presence")
        expect(words[table] == 0, "the record of empty blocks has indices")
        entries = words[table:first][records].reshape(voxels.shape).astype(np.int64)
        sizes = (voxels * (entries & 63) + 31) // 32
        expect((entries & 63 <= at.VOLUME_RAW).all(), "a block has too many bits")
        starts = (sizes.cumsum(axis=1) - sizes) * (records > 0).reshape(voxels.shape)
        expect(np.array_equal(entries >> 6, starts), "bad block offsets")
        slabs = sizes.sum(axis=1)
    else:
        slabs = (voxels.sum(axis=1) * bits + 31) // 32
    found = [*words[at.VOLUME_SLABS : presence], len(words)]
    expect(np.array_equal(offsets(slabs) + first, found), "bad slab offsets")
    expect(np.isfinite(volume.ranges()).all(), "a block's range is not finite")
