"""A binary glTF file that can be edited: its JSON, and the bytes of each buffer view."""

import json
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..model.arrays import Array, offsets

FROM_GLTF = np.array([(1.0, 0, 0, 0), (0, 0, -1, 0), (0, 1, 0, 0), (0, 0, 0, 1)])  # to Z up
FLAGS = "dagtex_flags"  # in a node's extras: any of "hidden", "no_shadow" and "collides"
Json = dict[str, Any]
_JSON_START = 20
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "i2", 5123: "u2", 5125: "u4", 5126: "f4"}
_SHAPES = ("SCALAR", "VEC2", "VEC3", "VEC4")
_VERTICES, _INDICES = 34962, 34963


def _own_matrix(node: Json) -> Array:
    if "matrix" in node:
        return np.reshape(node["matrix"], (4, 4)).T
    *axis, w = node.get("rotation", (0, 0, 0, 1))
    cross, matrix = np.cross(np.eye(3), axis), np.eye(4)
    matrix[:3, :3] = (np.eye(3) + 2 * w * cross + 2 * cross @ cross) * node.get("scale", 1)
    matrix[:3, 3] = node.get("translation", 0)
    return matrix


class Glb:
    def __init__(self, data: bytes) -> None:
        (length,) = struct.unpack_from("<I", data, 12)
        self.document: Json = json.loads(data[_JSON_START : _JSON_START + length])
        binary = data[_JSON_START + length + 8 :]
        self._views = [
            binary[(start := view.get("byteOffset", 0)) : start + view["byteLength"]]
            for view in self.all("bufferViews")
        ]

    def all(self, kind: str) -> list[Json]:
        return self.document.setdefault(kind, [])

    def add(self, kind: str, item: Json) -> int:
        self.all(kind).append(item)
        return len(self.all(kind)) - 1

    def add_root(self, node: Json) -> None:
        self.all("scenes")[0].setdefault("nodes", []).append(self.add("nodes", node))

    def add_view(self, data: bytes, **fields: int) -> int:
        self._views.append(data)
        return self.add("bufferViews", {"buffer": 0, **fields})

    def uses(self, extension: str) -> None:
        self.document["extensionsUsed"] = sorted(
            {*self.document.get("extensionsUsed", ()), extension}
        )

    def read(self, index: int) -> Array:
        """A dense accessor as (count, width). Normalized integers become floats."""
        accessor = self.all("accessors")[index]
        kind, width = _COMPONENTS[accessor["componentType"]], _SHAPES.index(accessor["type"]) + 1
        data, start = self._views[accessor["bufferView"]], accessor.get("byteOffset", 0)
        values = np.frombuffer(data, kind, accessor["count"] * width, start).reshape(-1, width)
        return values / np.iinfo(kind).max if accessor.get("normalized") else values

    def add_attribute(self, values: Array) -> int:
        values = values.astype(np.float32)
        view = self.add_view(values.tobytes(), target=_VERTICES)
        limits = {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
        shape = {"count": len(values), "type": _SHAPES[values.shape[1] - 1]}
        return self.add("accessors", {"bufferView": view, "componentType": 5126, **shape, **limits})

    def add_indices(self, triangles: Array) -> int:
        view = self.add_view(triangles.astype(np.uint32).tobytes(), target=_INDICES)
        shape = {"count": triangles.size, "type": "SCALAR"}
        return self.add("accessors", {"bufferView": view, "componentType": 5125, **shape})

    def records(self) -> Iterator[tuple[Json, Json]]:
        """Each node that has a mesh, and DagTex's record of it."""
        return (
            (node, node["extras"]["dagtex"])
            for node in self.all("nodes")
            if "mesh" in node and "dagtex" in node.get("extras", ())
        )

    def in_world(self) -> list[Array]:
        """Each node's matrix (4, 4) in glTF's world."""
        nodes = self.all("nodes")
        matrices, reached = [*map(_own_matrix, nodes)], [*self.all("scenes")[0].get("nodes", ())]
        for parent in reached:
            for child in nodes[parent].get("children", ()):
                matrices[child] = matrices[parent] @ matrices[child]
                reached.append(child)
        return matrices

    def primitives(self, node: Json) -> list[Json]:
        return self.all("meshes")[node["mesh"]]["primitives"]

    def to_bytes(self) -> bytes:
        """Without the meshes, accessors and buffer views that nothing uses."""
        self._prune("meshes", [(node, "mesh") for node in self.all("nodes")])
        primitives = [each for mesh in self.all("meshes") for each in mesh["primitives"]]
        tables = [t for each in primitives for t in (each["attributes"], *each.get("targets", ()))]
        samplers = [each for animation in self.all("animations") for each in animation["samplers"]]
        users = [(table, name) for table in tables for name in table]
        users += [(each, "indices") for each in primitives]
        users += [(each, "inverseBindMatrices") for each in self.all("skins")]
        self._prune("accessors", users + [(s, n) for s in samplers for n in ("input", "output")])
        sparse = [
            a["sparse"][n]
            for a in self.all("accessors")
            if "sparse" in a
            for n in ("indices", "values")
        ]
        holders = (*self.all("accessors"), *sparse, *self.all("images"))
        self._views = [
            self._views[i] for i in self._prune("bufferViews", [(h, "bufferView") for h in holders])
        ]
        padded = [each + bytes(-len(each) % 4) for each in self._views]
        starts = offsets(np.array([len(each) for each in padded], np.int64)).tolist()
        for view, data, start in zip(self.all("bufferViews"), self._views, starts, strict=False):
            view.update(byteOffset=start, byteLength=len(data))
        self.document["buffers"] = [{"byteLength": starts[-1]}] * bool(padded)
        text = json.dumps(
            {k: v for k, v in self.document.items() if v != []}, separators=(",", ":")
        ).encode()
        chunks = {b"JSON": text + b" " * (-len(text) % 4), b"BIN\0": b"".join(padded)}
        body = b"".join(struct.pack("<I4s", len(d), kind) + d for kind, d in chunks.items() if d)
        return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body

    def _prune(self, kind: str, users: list[tuple[Json, str]]) -> list[int]:
        """Keep the items that `users` number, and renumber them. Returns their old numbers."""
        numbers = [(holder, key, holder[key]) for holder, key in users if key in holder]
        kept = sorted({old for *_, old in numbers})
        new = {old: number for number, old in enumerate(kept)}
        for holder, key, old in numbers:
            holder[key] = new[old]
        self.document[kind] = [self.all(kind)[old] for old in kept]
        return kept
