"""A finished bake."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...kernels.texture import layout as at
from ...kernels.texture.lookup import Queries
from ..codecs.archive import unpacked_bytes
from ..lookup import Backend, choose_backend
from ..model.arrays import Array, query_points, transform_normals, transform_points, unit
from ..model.errors import DagTexError, Damaged, expect, require_known
from ..model.layers import LAYERS, Encoding
from ..model.settings import COMPRESSION_SETTINGS, FILTERS, BakeSettings
from ..system.memory import require_memory
from . import container
from .layer_writer import codec_for
from .records import Records, check_head, check_maps, with_maps

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_STORED_SETTINGS = ("voxel_size", *COMPRESSION_SETTINGS)


@dataclass(frozen=True)
class BakedObject:
    name: str
    signature: list[float]  # of its mesh when it was baked
    split: str
    density: float

    @property
    def is_cloud(self) -> bool:
        return self.signature[0] == 0


@dataclass(frozen=True, eq=False, repr=False)
class TextureSet:
    """The maps of some objects, in one DAG."""

    words: Array  # uint32, laid out as `kernels.texture.layout` says
    to_grid: Array  # (objects, 3, 4) float64; the words hold these matrices as float32
    to_world: Array  # (objects, 3, 4) float64: where they were when they were baked
    baked_objects: tuple[BakedObject, ...]
    settings: BakeSettings  # its maps, voxel size and compression
    voxels: int
    archives: tuple[Array, ...] = ()  # what a file holds of each map, if that is not its words

    KIND = "textures"

    @property
    def objects(self) -> list[str]:
        return list(self.object_indices)

    @property
    def maps(self) -> list[str]:
        return list(self.settings.maps)

    @cached_property
    def object_indices(self) -> dict[str, int]:
        return {baked.name: index for index, baked in enumerate(self.baked_objects)}

    @cached_property
    def records(self) -> Records:
        return Records.of(self.words)

    def sample(
        self,
        object: str,
        map: str,
        points: "ArrayLike",
        normals: "ArrayLike | None" = None,
        lod: "ArrayLike" = 0.0,
        filter: str = "trilinear",
        *,
        part: int | None = None,
        backend: Backend = "cpu",
    ) -> Array:
        """Scene-linear values, float32 (N, channels), at points in the object's space at rest.

        Without `normals`, the sides of a wall that is thinner than a voxel are averaged.
        """
        if object not in self.object_indices:
            require_known("object", object, self.object_indices)
        index = self.object_indices[object]
        positions, facing, lods = query_points(points, normals, lod)
        count = len(positions)
        if part is not None:
            parts = self.records.roots_of(index)[:, at.ROOT_PART]
            require_known("part", str(part), [str(known) for known in np.unique(parts)])
        no_footprint = np.zeros((count, 3), np.float32)
        queries = Queries(
            np.full(count, index, np.int32),
            np.full(count, at.ANY_PART if part is None else part, np.int32),
            transform_points(self.to_grid[index], positions).astype(np.float32),
            transform_normals(self.to_grid[index], facing).astype(np.float32),
            no_footprint,
            no_footprint,
            lods,
        )
        return self.look_up([map], queries, filter, backend)[map]

    def look_up(
        self, maps: Sequence[str], queries: Queries, filter: str, backend: Backend = "cpu"
    ) -> dict[str, Array]:
        """Several maps from one traversal, at points in grid space."""
        require_known("filter", filter, FILTERS)
        for name in maps:
            require_known("map", name, self.settings.maps)
        slots = np.array([self.settings.maps.index(name) for name in maps], np.int32)
        found = choose_backend(backend).textures(self.words, slots, FILTERS.index(filter), queries)
        return {
            name: unit(values)
            if LAYERS[name].encoding == Encoding.DIRECTION
            else np.ascontiguousarray(values[:, : LAYERS[name].channels])
            for name, values in zip(maps, found, strict=True)
        }

    def info(self) -> dict[str, Any]:
        maps = {
            name: {
                "values": int(self.records.page_sizes(slot).sum()),
                "bytes": self.records.map_words(slot).nbytes,
            }
            | ({"archive_bytes": self.archives[slot].nbytes} if self.archives else {})
            for slot, name in enumerate(self.settings.maps)
        }
        return {
            **self._summary(),
            "objects": len(self.baked_objects),
            "roots": len(self.records.roots),
            "dag_bytes": self.records.dag.nbytes,
            "table_bytes": 4 * int(self.words[at.DAG]),
            "maps": maps,
        }

    def _summary(self) -> dict[str, Any]:
        stored = {name: getattr(self.settings, name) for name in _STORED_SETTINGS}
        return {"voxels": self.voxels, **stored, "error": float(self.settings.error)}

    def save(self, path: str | Path) -> None:
        manifest = {
            "kind": self.KIND,
            "summary": self._summary(),
            "maps": self.settings.maps,
            "objects": [asdict(baked) for baked in self.baked_objects],
        }
        buffers = {"words": self.words, "to_grid": self.to_grid, "to_world": self.to_world}
        if self.archives:
            buffers["words"] = self.words[: self.records.maps[0, at.MAP_TABLE]]
            buffers |= dict(zip(self.settings.maps, self.archives, strict=True))
        container.write(path, manifest, buffers)

    @classmethod
    def from_file(cls, manifest: Mapping[str, Any], buffers: Mapping[str, Array]) -> "TextureSet":
        names = container.names([entry["name"] for entry in manifest["objects"]])
        objects = tuple(
            BakedObject(
                name, list(map(float, e["signature"])), str(e["split"]), float(e["density"])
            )
            for name, e in zip(names, manifest["objects"], strict=True)
        )
        expect(all(len(o.signature) == 5 for o in objects), "a signature is cut short")
        summary, maps = manifest["summary"], container.names(manifest["maps"])
        try:
            settings = BakeSettings(maps, **{name: summary[name] for name in _STORED_SETTINGS})
        except DagTexError as error:
            raise Damaged(error) from error
        to_grid, to_world = (
            _matrices(buffers[name], len(names)) for name in ("to_grid", "to_world")
        )
        words, archives = buffers["words"], []
        values = check_head(words, settings, len(objects))
        codecs = [codec_for(name, settings) for name in maps]
        if unpackers := [codec.unpack for codec in codecs if codec.unpack]:
            archives = [buffers[name] for name in maps]
            require_memory(sum(map(unpacked_bytes, archives)), None, "open it on a larger machine")
            runs = [unpack(archive) for unpack, archive in zip(unpackers, archives, strict=True)]
            words = with_maps([words], settings, runs)
        check_maps(words, settings, values)
        count = int(summary["voxels"])
        expect(count > 0, "it has no voxels")
        return cls(words, to_grid, to_world, objects, settings, count, tuple(archives))


def _matrices(words: Array, count: int) -> Array:
    matrices = words.view(np.float64).reshape(count, 3, 4)
    with np.errstate(all="ignore"):
        invertible = np.abs(matrices).max() < 1e30 and np.linalg.det(matrices[:, :, :3]).all()
    expect(invertible, "a matrix is not invertible")
    return matrices
