"""A plain description of a scene: all that the pipeline knows of Blender's."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from .arrays import Array, area_vectors, bounds, lengths, transform_points
from .cloud import Cloud
from .lamp import DEFAULT_GROUP, Lamp
from .material import Source
from .settings import ObjectOptions


class Material(Protocol):
    def source(self, map_name: str, voxel_size: Array) -> Source:
        """How to compute a map, for voxels of `voxel_size` (3,) in the object's space.

        It reflects its `base_color`, gives off its `emission`, and lets its `transmittance` pass.
        """


class Optics(NamedTuple):
    """What a material does to diffuse light. A colour is None where its maps must be read."""

    color: tuple[float, ...] | None = None  # that it reflects, times its coverage
    emission: tuple[float, ...] | None = None
    sheen: float = 0.0  # the share that its gloss reflects, whatever its colour
    kept: float = 1.0  # of its colour, under that gloss
    refracted: tuple[float, ...] = (0.0, 0.0, 0.0)  # what passes it as glass
    passes_only_shadows: bool = False  # its transmittance is for shadow rays alone


@dataclass(frozen=True, eq=False)
class Surface:
    """A triangle mesh in its own space, at rest. Instances share one."""

    vertices: Array  # (V, 3) float32
    triangles: Array  # (T, 3) int32
    normals: Array  # (T, 3, 3) float32, at each corner
    material_indices: Array  # (T,) int32
    materials: tuple[Material, ...] = ()
    bumpy: tuple[int, ...] = ()  # the materials that bend the shading normal
    see_through: tuple[int, ...] = ()  # the materials that let light pass, wholly or in part
    # For each material, the RGB share of its light that comes from behind; empty if none has any.
    translucency: tuple[tuple[float, ...], ...] = ()
    # For each material: what it reflects straight on where it is no metal, and its transmission.
    gloss: tuple[tuple[float, float], ...] = ()
    glowing: tuple[int, ...] = ()  # the materials that may give off light
    optics: tuple[Optics, ...] = ()  # for each material
    sheen: tuple[tuple[float, ...], ...] = ()  # for each material, RGB and a roughness; or empty
    tinting: tuple[int, ...] = ()  # the materials whose transmittance colours what is behind them

    @cached_property
    def usable(self) -> Array:
        """Indices of the triangles that are finite and have an area."""
        return usable_triangles(self.vertices[self.triangles].astype(np.float64))

    @cached_property
    def signature(self) -> list[float]:
        """Five figures that change when the mesh is edited.

        They are its number of triangles, the square root of its area, and its centre of area.
        """
        corners = self.vertices[self.triangles[self.usable]].astype(np.float64)
        areas = lengths(area_vectors(corners))
        centre = np.einsum("t,tkc->c", areas, corners) / max(3 * areas.sum(), 1e-300)
        return [len(self.triangles), float(np.sqrt(areas.sum())), *centre.tolist()]


def usable_triangles(corners: Array) -> Array:
    areas = lengths(area_vectors(corners))
    return np.flatnonzero(np.isfinite(areas) & (areas > 0))


@dataclass(frozen=True, eq=False)
class Instance:
    """One mesh at one place in the world."""

    name: str
    surface: Surface
    matrix: Array  # (4, 4) float64, object to world
    posed: Surface  # the same triangles as they render; `surface` itself unless it is deformed
    options: ObjectOptions = field(default_factory=ObjectOptions)
    casts_shadow: bool = True
    unlit_by: tuple[str, ...] = ()  # the collections of light linking that leave it out
    is_seen: bool = True  # by the camera
    light_group: str = DEFAULT_GROUP  # of its emission
    receivers: str = ""  # likewise: its collection of light linking
    bounces_light: bool = True  # diffuse rays meet it
    is_reflected: bool = True  # glossy rays do
    is_holdout: bool = False  # it cuts a hole into a picture

    def world_corners(self) -> Array:
        """The usable triangles (T, 3, 3) as they render."""
        world = transform_points(self.matrix, self.posed.vertices)
        return world[self.posed.triangles[self.posed.usable]]


class PlacedProbe(NamedTuple):
    """A reflection probe that the artist placed."""

    position: Array  # (3,)
    corners: Array | None  # (8, 3): of the box for parallax, if it has one

    def about(self, origin: Array) -> "PlacedProbe":
        return PlacedProbe(
            self.position - origin, None if self.corners is None else self.corners - origin
        )


class DetailBox(NamedTuple):
    """Where the artist asks for more or fewer voxels."""

    matrix: Array  # (4, 4), from a cube that reaches to ±1
    density: float


class World(NamedTuple):
    """What lies behind everything, if it gives any light."""

    group: str = DEFAULT_GROUP
    color: tuple[float, ...] | None = None  # its radiance, where that is the same all around
    has_fine_detail: bool = False  # such as a sun


class Paths(NamedTuple):
    """How Cycles would follow light through the scene."""

    bounces: int = 4
    clamp: float = 0.0  # the most light that a sample may bring after a bounce; 0 is no limit
    cycles_alone: tuple[str, ...] = ()  # what it has that no other transport models, in words


@dataclass(frozen=True)
class Scene:
    """The instances that are `chosen` get baked, and the `others` only affect them."""

    chosen: tuple[Instance, ...]
    others: tuple[Instance, ...] = ()  # these still cast shadows
    volume_matrix: Array = field(default_factory=lambda: np.eye(4))  # where a volume is placed
    clouds: tuple[Cloud, ...] = ()  # the chosen ones
    strands: tuple[Instance, ...] = ()  # hair as tubes, which only cast shadows
    metre: float = 1.0  # in the scene's units
    probes: tuple[PlacedProbe, ...] = ()
    lamps: tuple[Lamp, ...] = ()
    world: World | None = None
    has_partial_shadows: bool = False  # which no shadow map can hold: of tints, fog or hair
    scatterers: tuple[str, ...] = ()  # objects whose instanced emitters no light group can switch
    paths: Paths = field(default_factory=Paths)
    detail_boxes: tuple[DetailBox, ...] = ()

    def about(self, origin: Array) -> "Scene":
        """All but its clouds, with `origin` as the origin of the world."""
        if not origin.any():
            return self
        shift = np.zeros((4, 4))
        shift[:3, 3] = origin
        moved: dict[str, Any] = {
            name: tuple(replace(each, matrix=each.matrix - shift) for each in getattr(self, name))
            for name in ("chosen", "others", "strands", "lamps")
        }
        probes = tuple(each.about(origin) for each in self.probes)
        boxes = tuple(each._replace(matrix=each.matrix - shift) for each in self.detail_boxes)
        return replace(self, clouds=(), probes=probes, detail_boxes=boxes, **moved)

    @property
    def instances(self) -> tuple[Instance, ...]:
        return self.chosen + self.others

    @cached_property
    def by_name(self) -> Mapping[str, Instance]:
        return {instance.name: instance for instance in self.instances}

    @cached_property
    def lamp_named(self) -> Mapping[str, Lamp]:
        return {lamp.name: lamp for lamp in self.lamps}


def world_bounds(instances: tuple[Instance, ...], at_rest: bool = False) -> tuple[Array, Array]:
    """The lowest and highest corner (3,) of the instances' usable triangles."""
    used: dict[Surface, Array] = {}
    extremes = []
    for instance in instances:
        surface = instance.surface if at_rest else instance.posed
        if surface not in used:
            mask = np.zeros(len(surface.vertices), bool)
            mask[surface.triangles[surface.usable]] = True
            used[surface] = surface.vertices[mask]
        if len(used[surface]):
            extremes.append(bounds(transform_points(instance.matrix, used[surface])))
    return bounds(np.array(extremes))
