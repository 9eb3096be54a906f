"""What a bake remembers of its scene, so that an update needs only the file and the new scene."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Array
from ..model.errors import expect
from ..store import container

UNKNOWN = 0  # as a hash, it equals no other, nor itself


class RecordedObjects(NamedTuple):
    """All that rendered, whether it was baked or not."""

    names: Array  # (N,) of str
    hashes: Array  # (N,) uint64: of its shape, place and look, but not of its name
    look_hashes: Array  # of its materials alone
    boxes: Array  # (N, 2, 3) float64, in the world
    glows: Array  # (N,) float64: 1 if it may give off light


class RecordedLamps(NamedTuple):
    names: Array
    hashes: Array
    group_hashes: Array  # of its light group's name
    eyes: Array  # (N, 4) float64: its position and 1, or the direction to a sun and 0
    cones: Array  # (N, 4), as `Lamp.cone`
    radii: Array
    intensities: Array  # of its brightest channel


_SHAPES = {"boxes": (2, 3), "eyes": (4,), "cones": (4,)}


@dataclass(frozen=True, eq=False)
class SceneRecord:
    objects: RecordedObjects
    lamps: RecordedLamps
    surroundings: int  # a hash of the world, and of all else that may change any light
    sizing: int  # and one of what decides how fine cells are
    probes: int  # and of the reflection probes that the artist placed

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """Its part of a file's manifest, and its buffers."""
        manifest: dict[str, Any] = {}
        buffers = {"hashes": np.array((self.surroundings, self.sizing, self.probes), np.uint64)}
        for kind, table in (("objects", self.objects), ("lamps", self.lamps)):
            manifest[kind] = table.names.tolist()
            buffers |= {f"{kind}_{name}": getattr(table, name) for name in table._fields[1:]}
        return manifest, buffers

    @classmethod
    def from_file(cls, manifest: Mapping[str, Any], buffers: Mapping[str, Array]) -> "SceneRecord":
        def columns(kind: str, fields: tuple[str, ...]) -> list[Array]:
            found = [np.array(container.names(manifest[kind]), object)]
            for name in fields[1:]:
                column = buffers[f"{kind}_{name}"].view(np.uint64 if "hashes" in name else float)
                expect((np.abs(column) < 1e100).all(), "its record of the scene is not finite")
                found.append(column.reshape(len(found[0]), *_SHAPES.get(name, ())))
            return found

        surroundings, sizing, probes = buffers["hashes"].view(np.uint64).tolist()
        objects = RecordedObjects(*columns("objects", RecordedObjects._fields))
        lamps = RecordedLamps(*columns("lamps", RecordedLamps._fields))
        return cls(objects, lamps, surroundings, sizing, probes)


@dataclass(frozen=True, eq=False)
class LightBasis:
    """What a lighting bake learnt of the whole level, which an update of a part goes by."""

    extent: Array  # (2, 3) float64: the corners of its `Extent`
    cells: int  # that it planned for all light groups together
    cells_a_steradian: float  # of importance, that this group added to its survey's
    voxels: int  # that this group had in the end
    most_probes: int  # of reflections
    check: tuple[Array, ...]  # the transport's, if it has one: a `Correction`, in the world

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        manifest = {name: getattr(self, name) for name in _BASIS_NUMBERS}
        manifest["check"] = [each.shape for each in self.check]
        buffers = {f"check_{number}": each.astype(float) for number, each in enumerate(self.check)}
        return manifest, buffers | {"extent": self.extent}

    @classmethod
    def from_file(cls, manifest: Mapping[str, Any], buffers: Mapping[str, Array]) -> "LightBasis":
        extent, shapes = buffers["extent"].view(float).reshape(2, 3), manifest["check"]
        check = [buffers[f"check_{n}"].view(float).reshape(own) for n, own in enumerate(shapes)]
        cells, density, voxels, probes = (float(manifest[name]) for name in _BASIS_NUMBERS)
        numbers = np.concatenate(
            [[cells, density, voxels], *(each.ravel() for each in (extent, *check))]
        )
        is_whole = not check or (check[0].ndim == 3 and [*map(tuple, shapes[1:])] == [(4,), (1,)])
        is_whole = is_whole and (not check or (min(check[0].shape) > 1 and check[1][3] > 0))
        is_sane = (np.abs(numbers) < 1e30).all() and min(cells, density) >= 0 <= probes < 1e3
        expect(is_whole and is_sane and np.ptp(extent, axis=0).any(), "bad figures of the level")
        return cls(extent, int(cells), density, int(voxels), int(probes), tuple(check))


_BASIS_NUMBERS = ("cells", "cells_a_steradian", "voxels", "most_probes")
