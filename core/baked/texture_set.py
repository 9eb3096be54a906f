"""A finished bake of textures and light, and sampling it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ...kernels.texture import records as at
from ...kernels.texture.lookup import Queries
from ..lookup import Backend, choose_backend
from ..model.arrays import (
    Array,
    as_square,
    query_points,
    run_starts,
    transform_normals,
    transform_points,
    unit,
)
from ..model.errors import DagTexError, expect, require_known
from ..model.lamp import DEFAULT_GROUP
from ..model.layers import AIR_LAYERS, GRADIENT_RANGE, LIGHTING_LAYERS, Encoding, Layer
from ..model.settings import FILTERS, MOST_LIGHT_GROUPS
from ..store import container, texture_file
from ..store.records import Records
from .light_groups import LightGroup, Tints, tints_of
from .record import LightBasis, SceneRecord
from .reflections import Reflections
from .sharp_lamps import SharpLamps, WorldPoints

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False, repr=False)
class TextureSet(texture_file.StoredLayers):
    """The layers of some objects, in one DAG."""

    # These are of a lighting bake.
    lamps: SharpLamps | None = None
    air: "TextureSet | None" = None  # one object, whose space is the world, with the `AIR_LAYERS`
    reflections: Reflections | None = None
    group: LightGroup = LightGroup()  # noqa: RUF009
    other_groups: tuple["TextureSet", ...] = ()  # each of the same objects, in the same grids
    basis: LightBasis | None = None
    record: SceneRecord | None = None  # of the scene, for an update; any bake may have one

    KIND = "textures"

    def __post_init__(self) -> None:
        object.__setattr__(self, "layers", self.layers or self.settings.layers)

    @property
    def objects(self) -> list[str]:
        return list(self.object_indices)

    @property
    def maps(self) -> list[str]:
        return [layer.name for layer in self.layers if layer.is_map]

    @property
    def by_group(self) -> tuple["TextureSet", ...]:
        return self, *self.other_groups

    @property
    def light_groups(self) -> list[str]:
        return [each.group.name for each in self.by_group]

    @property
    def has_instance_layers(self) -> bool:
        """Such as light, which the instances of one mesh cannot share."""
        return any(layer.per_instance for layer in self.layers)

    @property
    def sharp_ranges(self) -> dict[str, float]:
        """Of the sharp lamps of all its light groups, by name."""
        groups = (each.lamps for each in self.by_group if each.lamps)
        return {name: own for lamps in groups for name, own in lamps.ranges.items()}

    def tinted(self, groups: Tints) -> list[tuple["TextureSet", Array]]:
        """Each light group that is not switched off, and its RGB tint."""
        tints = tints_of(self.light_groups, groups)
        return [(each, tint) for each, tint in zip(self.by_group, tints, strict=True) if tint.any()]

    def group_of(self, name: str) -> int:
        """The light group of an instance's emission."""
        return next((n for n, each in enumerate(self.by_group) if name in each.group.glowing), 0)

    def with_cells_of(self, other: "TextureSet") -> "TextureSet":
        """The objects and layers of `other`, with all else from this light group."""
        kept = ("record", "basis", "lamps", "air", "reflections", "group")
        return replace(other, **{name: getattr(self, name) for name in kept})

    def layer(self, name: str) -> Layer:
        found = next((layer for layer in self.layers if layer.name == name), None)
        if found is None:
            require_known("map", name, self.maps)
        return cast(Layer, found)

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
        groups: Tints = None,
        backend: Backend = "cpu",
    ) -> Array:
        """Scene-linear values, float32 (N, channels), at points in the object's space at rest.

        Without `normals`, the sides of a wall that is thinner than a voxel are averaged. In a
        lighting bake the light follows them, so give those of a normal map where there is one.
        `groups` has a weight or an RGB tint for any of its `light_groups`.
        """
        if object not in self.object_indices:
            require_known("object", object, self.object_indices)
        index = self.object_indices[object]
        positions, facing, lods = query_points(points, normals, lod)
        queries = self.queries_at(index, positions, facing)._replace(lods=lods)
        if part is not None:
            parts = self.records.roots_of(index)[:, at.ROOT_PART]
            require_known("part", str(part), [str(known) for known in np.unique(parts)])
            queries.parts[:] = part
        return self.look_up([map], queries, filter, backend, groups)[map]

    def queries_at(self, index: int, positions: Array, normals: Array) -> Queries:
        """For the finest level of any part, at points in one object's space at rest."""
        count = len(positions)
        no_footprint = np.zeros((count, 3), np.float32)
        return Queries(
            np.full(count, index, np.int32),
            np.full(count, at.ANY_PART, np.int32),
            transform_points(self.to_grid[index], positions).astype(np.float32),
            transform_normals(self.to_grid[index], normals).astype(np.float32),
            no_footprint,
            no_footprint,
            np.zeros(count, np.float32),
        )

    def light_at(
        self,
        points: "ArrayLike",
        normals: "ArrayLike",
        *,
        groups: Tints = None,
        backend: Backend = "cpu",
    ) -> Array:
        """All diffuse light, float32 (N, 3), at world points in the air that face `normals`."""
        if self.air is None:
            raise DagTexError(
                "this bake has no light in the air; bake with light-draft and probes on"
            )
        positions, facing, _ = query_points(points, normals, 0)
        facing, light = unit(facing), np.zeros((len(positions), 3), np.float32)
        for own, tint in self.tinted(groups):
            light += tint * own.air_light(positions, [facing], backend)[0]
            if own.lamps:
                light += tint * own.lamps.light(WorldPoints(positions, facing, facing), backend)
        return light

    def air_light(
        self, positions: Array, normals: Sequence[Array], backend: Backend
    ) -> list[Array]:
        """This group's soft light in the air, for each of some `normals`.

        Its twin is `dt_air_light`.
        """
        count, air = len(positions), self.air
        if air is None:
            return [np.zeros((count, 3), np.float32) for _ in normals]
        ends = air.records.roots[0, at.ROOT_PART] >> np.array([0, 10, 20]) & 1023
        last = ends * 2.0 ** air.records.objects[0, at.OBJECT_HEIGHT] / 512
        in_grid = transform_points(air.to_grid[0], positions).clip(0, last).astype(np.float32)
        none, zeros = np.zeros_like(in_grid), np.zeros(count, np.int32)
        queries = Queries(zeros, zeros + at.ANY_PART, in_grid, none, none, none, none[:, 0].copy())
        sides = np.array([*air.stored_values(air.maps, queries, "quadlinear", backend).values()])
        cosines = (np.hstack((each, -each)).astype(np.float32) for each in normals)
        # With no normal, the mean of the six sides.
        weights = (np.where(c.any(axis=1, keepdims=True), c * (c + 1) / 2, 1 / 6) for c in cosines)
        return [np.einsum("ns,snc->nc", each, sides).clip(0) for each in weights]

    def look_up(
        self,
        maps: Sequence[str],
        queries: Queries,
        filter: str,
        backend: Backend = "cpu",
        groups: Tints = None,
    ) -> dict[str, Array]:
        """Several layers from one traversal, each float32 (N, channels), at points in grid space.

        The light of a lighting bake includes its sharp lamps, where the objects were baked.
        """
        tinted = self.tinted(groups)
        if not (self.settings.lighting and "light" in maps):
            return self.stored_values(maps, queries, filter, backend)
        require_known("filter", filter, FILTERS)
        positions, normals = np.zeros((2, len(queries.objects), 3))
        order = np.argsort(queries.objects, kind="stable")
        for own in np.split(order, run_starts(queries.objects[order])[1:-1]) if len(order) else ():
            index = queries.objects[own[0]]
            from_grid = np.linalg.inv(as_square(self.to_grid[index]))
            to_world = as_square(self.to_world[index]) @ from_grid
            positions[own] = transform_points(to_world, queries.positions[own])
            normals[own] = transform_normals(to_world, queries.normals[own])
        light = np.zeros((len(positions), 3), np.float32)
        for group, tint in tinted:
            light += tint * group.soft_light(queries, [queries.normals], backend)[0]
            if group.lamps:
                light += tint * group.lamps.light(WorldPoints(positions, normals, normals), backend)
        return {"light": light}

    def soft_light(
        self, queries: Queries, normals: Sequence[Array], backend: Backend
    ) -> list[Array]:
        """This group's light (N, 3) less its sharp lamps, for each of some `normals` in the grid.

        Its twin is the reader's `dt_surface_light`.
        """
        light, gradient, own = self.stored_values(
            LIGHTING_LAYERS, queries, "quadlinear", backend
        ).values()
        gradient = GRADIENT_RANGE * (gradient - 0.5)
        turns = (np.einsum("ni,ni->n", gradient, each - own) * each.any(axis=1) for each in normals)
        return [light * (1 + turn).clip(0).astype(np.float32)[:, None] for turn in turns]

    def stored_values(
        self, maps: Sequence[str], queries: Queries, filter: str, backend: Backend = "cpu"
    ) -> dict[str, Array]:
        """As `look_up`, but of this light group alone, and without its sharp lamps."""
        return {
            name: unit(values) if self.layer(name).encoding == Encoding.DIRECTION else values
            for name, values in self.mean_values(maps, queries, filter, backend).items()
        }

    def mean_values(
        self, maps: Sequence[str], queries: Queries, filter: str, backend: Backend = "cpu"
    ) -> dict[str, Array]:
        """As `stored_values`, but a direction is shorter than 1 where it is the mean of several."""
        require_known("filter", filter, FILTERS)
        layers = [self.layer(name) for name in maps]
        slots = np.array([self.layers.index(layer) for layer in layers], np.int32)
        found = choose_backend(backend).textures(self.words, slots, FILTERS.index(filter), queries)
        return {
            layer.name: np.ascontiguousarray(values[:, : layer.channels])
            for layer, values in zip(layers, found, strict=True)
        }

    def info(self) -> dict[str, Any]:
        """Counts, settings and sizes in bytes, as `dagtex info --json` prints them."""
        return {
            **texture_file.summary_of(self),
            "objects": len(self.baked_objects),
            "roots": len(self.records.roots),
            "dag_bytes": self.records.dag.nbytes,
            "table_bytes": 4 * int(self.words[at.DAG]),
            "maps": {layer.name: self._sizes(slot) for slot, layer in enumerate(self.layers)},
        } | self._lighting_info()

    def _lighting_info(self) -> dict[str, Any]:
        lamps = [each.lamps.shadows.info()["lights"] for each in self.by_group if each.lamps]
        found = {
            "lights": {name: entry for own in lamps for name, entry in own.items()},
            "light_groups": self.settings.light_groups and self.light_groups,
            "air_probes": self.air and self.air.voxels,
            "reflection_probes": self.reflections and len(self.reflections.boxes),
        }
        return {name: value for name, value in found.items() if value}

    def _sizes(self, slot: int) -> dict[str, int]:
        layer, values = self.layers[slot], int(self.records.page_sizes(slot).sum())
        return {
            "values": values,
            "bytes": self.records.map_words(slot).nbytes,
            "raw_bytes": values * layer.channels * (layer.largest_code.bit_length() // 8),
        } | ({"archive_bytes": self.archives[slot].nbytes} if self.archives else {})

    def save(self, path: str | Path) -> None:
        container.write(path, *self.stored())

    def stored(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """The manifest and the buffers of its file."""
        manifest, buffers = texture_file.to_file(self)
        manifest = {"kind": self.KIND, **manifest}
        if self.lamps:
            manifest["lamps"], buffers = self.lamps.shadows.lights, buffers | self.lamps.buffers
            manifest |= {"mixed_lamps": [*self.lamps.mixed]} if self.lamps.mixed else {}
        if self.settings.light_groups:
            manifest["group"] = self.group._asdict()
        parts = {name: getattr(self, name) for name in ("air", "reflections", "record", "basis")}
        parts |= {f"group_{number}": each for number, each in enumerate(self.other_groups, 1)}
        for name, part in parts.items():
            if part:
                manifest[name], own = part.stored()
                buffers |= container.with_prefix(name, own)
        return manifest, buffers

    @classmethod
    def from_file(cls, manifest: Mapping[str, Any], buffers: Mapping[str, Array]) -> "TextureSet":
        def part(name: str) -> tuple[Any, dict[str, Array]]:
            return manifest[name], container.under_prefix(name, buffers)

        whole = cls(**vars(texture_file.from_file(manifest, buffers)))
        if "record" in manifest:
            whole = replace(whole, record=SceneRecord.from_file(*part("record")))
        if not whole.settings.lighting:
            return whole
        parts: dict[str, Any] = {}
        if "basis" in manifest:
            parts["basis"] = LightBasis.from_file(*part("basis"))
        if "lamps" in manifest:
            mixed = manifest.get("mixed_lamps", [])
            parts["lamps"] = SharpLamps.from_file(manifest["lamps"], mixed, buffers)
        if "air" in manifest:
            parts["air"] = cls(**vars(texture_file.from_file(*part("air"), AIR_LAYERS)))
        if "reflections" in manifest:
            parts["reflections"] = Reflections.from_file(*part("reflections"))
        group = manifest.get("group", {"name": DEFAULT_GROUP, "glowing": []})
        named = LightGroup(container.names([group["name"]])[0], container.names(group["glowing"]))
        names = takewhile(
            manifest.__contains__, (f"group_{n}" for n in range(1, MOST_LIGHT_GROUPS))
        )
        others = tuple(cls.from_file(*part(name)) for name in names)
        whole = replace(whole, **parts, group=named, other_groups=others)
        shapes = {(*e.objects, e.layers, not e.air, not e.reflections) for e in whole.by_group}
        expect(len(shapes) == 1 and container.names(whole.light_groups), "its light groups differ")
        return whole
