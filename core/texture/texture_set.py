"""A finished bake."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...kernels.texture import layout as at
from ...kernels.texture.lookup import Queries
from .. import container
from ..arrays import Array, query_points, transform_normals, transform_points, unit
from ..backends import Backend, choose_backend
from ..errors import require_known
from ..settings import FILTERS
from .maps import MAPS, Encoding
from .records import Records, check_records

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True)
class BakedObject:
    name: str
    signature: list[float]  # of its mesh when it was baked
    split: str


@dataclass(frozen=True, eq=False, repr=False)
class TextureSet:
    """The maps of some objects, in one DAG."""

    words: Array  # uint32, laid out as `kernels.texture.layout` says
    to_grid: Array  # (objects, 3, 4) float64; the words hold these matrices as float32
    baked_objects: tuple[BakedObject, ...]
    map_names: tuple[str, ...]
    summary: Mapping[str, Any]

    KIND = "textures"

    @property
    def objects(self) -> list[str]:
        return list(self.object_indices)

    @property
    def maps(self) -> list[str]:
        return list(self.map_names)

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
            require_known("map", name, self.map_names)
        slots = np.array([self.map_names.index(name) for name in maps], np.int32)
        found = choose_backend(backend).textures(self.words, slots, FILTERS.index(filter), queries)
        return {
            name: unit(values)
            if MAPS[name].encoding == Encoding.DIRECTION
            else np.ascontiguousarray(values[:, : MAPS[name].channels])
            for name, values in zip(maps, found, strict=True)
        }

    def info(self) -> dict[str, Any]:
        maps = {
            name: {
                "values": int(self.records.page_sizes(slot).sum()),
                "bytes": self.records.map_words(slot).nbytes,
            }
            for slot, name in enumerate(self.map_names)
        }
        return {
            **self.summary,
            "objects": len(self.baked_objects),
            "roots": len(self.records.roots),
            "dag_bytes": self.records.dag.nbytes,
            "table_bytes": 4 * int(self.words[at.DAG]),
            "maps": maps,
        }

    def save(self, path: str | Path) -> None:
        manifest = {
            "kind": self.KIND,
            "summary": self.summary,
            "maps": self.map_names,
            "objects": [asdict(baked) for baked in self.baked_objects],
        }
        container.write(path, manifest, {"words": self.words, "to_grid": self.to_grid})

    @classmethod
    def from_file(cls, manifest: Mapping[str, Any], buffers: Mapping[str, Array]) -> "TextureSet":
        names = container.names([entry["name"] for entry in manifest["objects"]])
        objects = tuple(
            BakedObject(name, [float(x) for x in entry["signature"]], str(entry["split"]))
            for name, entry in zip(names, manifest["objects"], strict=True)
        )
        maps = container.names(manifest["maps"])
        to_grid = buffers["to_grid"].view(np.float64).reshape(len(objects), 3, 4)
        container.expect(
            np.abs(to_grid).max() < 1e30 and np.linalg.det(to_grid[:, :, :3]).all(),
            "a grid's matrix is not invertible",
        )
        container.expect(all(len(o.signature) == 5 for o in objects), "a signature is cut short")
        check_records(buffers["words"], [MAPS[name] for name in maps], len(objects))
        return cls(buffers["words"], to_grid, objects, maps, dict(manifest["summary"]))
