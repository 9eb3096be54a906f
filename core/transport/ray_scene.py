"""A scene's surfaces, laid out for rays. All of its light groups share them."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...kernels.transport import surfaces as at
from ...kernels.transport.looking import COLOR, look
from ...kernels.transport.patches import Receivers
from ...kernels.transport.surfaces import Surfaces
from ..model.arrays import Array, area_vectors, bounds, box_corners, lengths, offsets, unit
from ..model.extent import Extent
from ..model.scene import Instance, Scene, Surface
from ..rays.bvh import bvh_of, ray_stacks
from ..rays.embree import SharedMesh, embree
from .texels import texels_of

MOST_LINKS = 63  # of each kind, as they are the bits of one integer
# A mesh stays instanced if that saves this many triangles. Rays are faster through the others.
_WORTH_SHARING = 20_000


@dataclass(frozen=True)
class Linking:
    """The bits of light linking and of shadow linking."""

    receivers: list[str]  # collections
    unblocked: list[frozenset[str]]  # the instances that some lamps shine through

    @classmethod
    def of(cls, scene: Scene) -> "Linking":
        receivers = sorted({name for each in scene.instances for name in each.unlit_by})
        unblocked = dict.fromkeys(each.unblocked_by for each in scene.lamps if each.unblocked_by)
        return cls(receivers, list(unblocked))

    def light_link(self, receivers: str) -> int:
        return self.receivers.index(receivers) if receivers in self.receivers else at.NO_LINK

    def shadow_link(self, unblocked_by: frozenset[str]) -> int:
        return self.unblocked.index(unblocked_by) if unblocked_by else at.NO_LINK

    def unlit(self, unlit_by: Iterable[str]) -> int:
        return sum(1 << self.receivers.index(name) for name in unlit_by)

    def bits(self, instance: Instance) -> tuple[int, int]:
        passes = sum(1 << bit for bit, names in enumerate(self.unblocked) if instance.name in names)
        return self.unlit(instance.unlit_by), passes


@dataclass(frozen=True, eq=False)
class RayScene:
    """Arrays as `Surfaces` has them. It can be sent to a farm, where its hierarchy is built
    anew.
    """

    corners: Array
    masks: Array
    shared: list[SharedMesh]
    triangles: Array
    texels: Array
    materials: Array
    owners: Array
    extent: Extent

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "surfaces"}

    @cached_property
    def areas(self) -> Array:
        return lengths(area_vectors(self.corners))

    @cached_property
    def matrices(self) -> Array:
        """(copies + 1, 4, 4): the first is for the triangles that are in the world already."""
        return np.concatenate((np.eye(4)[None], *(mesh.matrices for mesh in self.shared)))

    @property
    def area_scales(self) -> Array:
        """About how much each of `matrices` enlarges an area."""
        return np.abs(np.linalg.det(self.matrices)) ** (2 / 3)

    @cached_property
    def copies(self) -> Array:
        """(copies + 1, 2): the first triangle that each of `matrices` places, and the end."""
        ends = [0, *(mesh.first for mesh in self.shared), len(self.corners)]
        counts = [1, *(len(mesh.matrices) for mesh in self.shared)]
        return np.column_stack((ends[:-1], ends[1:])).repeat(counts, axis=0)

    @property
    def boxes_of_copies(self) -> Array:
        """(copies, 2, 3), in the world."""
        boxes, ends = [np.empty((0, 2, 3))], [*(e.first for e in self.shared), len(self.corners)]
        for mesh, end in zip(self.shared, ends[1:], strict=True):
            own = box_corners(*bounds(self.corners[mesh.first : end]))
            placed = (
                own @ mesh.matrices[:, :3, :3].transpose(0, 2, 1) + mesh.matrices[:, None, :3, 3]
            )
            boxes.append(np.stack((placed.min(axis=1), placed.max(axis=1)), axis=1))
        return np.concatenate(boxes)

    def first_surfaces(self, origins: Array, directions: Array) -> tuple[Array, Array, Array]:
        """Where rays land, the normals there, and the colours. One that escapes has no normal."""
        facing, count = np.array(directions, np.float32, order="C"), len(origins)
        ends = Receivers(np.array(origins, float, order="C"), facing, np.zeros(count, np.int64))
        seen = np.empty((count, 2, 3), np.float32)
        look(self.surfaces, np.zeros(len(self.owners), np.int64), ray_stacks(), ends, seen)
        return ends.positions, ends.normals, seen[:, COLOR]

    @cached_property
    def surfaces(self) -> Surfaces:
        turns = np.linalg.inv(self.matrices[:, :3, :3]).transpose(0, 2, 1)
        return Surfaces(
            bvh_of(self.corners, np.arange(len(self.masks)), self.masks, self.shared),
            unit(area_vectors(self.corners.astype(float))).astype(np.float32),
            self.triangles,
            self.texels,
            self.materials,
            self.owners,
            np.ascontiguousarray(turns, np.float32),
            self.extent.finest / 100,
            bool((self.masks & at.SHEER).any()),
        )


def _masks(instance: Instance) -> Array:
    surface = instance.surface
    is_sheer = np.isin(surface.material_indices[instance.posed.usable], surface.see_through)
    shade = np.where(is_sheer, at.SHEER, at.OPAQUE) * instance.casts_shadow
    return (shade | at.BOUNCES * instance.bounces_light).astype(np.int32)


def ray_scene(scene: Scene, linking: Linking, check_in: Callable[[], None]) -> RayScene:
    """An instance's number in `scene.instances` is its triangles' OWNER."""
    scales: dict[Surface, Array] = {}
    alike = defaultdict(list)
    for number, each in enumerate(scene.instances):
        own = np.linalg.norm(each.matrix[:3, :3], axis=0)
        scales[each.surface] = np.maximum(own, scales.get(each.surface, 0))
        # Emitters are sampled in the world, so each one stays by itself.
        flags = each.casts_shadow, each.bounces_light, linking.bits(each)
        alike[each.posed, each.surface, flags, bool(each.surface.glowing) and each.name].append(
            number
        )
    extent, single, groups = Extent.of(scene), [], []
    for (posed, *_), numbers in alike.items():
        if embree() and (len(numbers) - 1) * len(posed.usable) >= _WORTH_SHARING:
            groups.append(numbers)
        else:
            single += numbers
    owners = single + [numbers[0] for numbers in groups]
    listed = [scene.instances[number] for number in owners]
    corners = [each.world_corners().astype(np.float32) for each in listed[: len(single)]]
    corners += [e.posed.vertices[e.posed.triangles[e.posed.usable]] for e in listed[len(single) :]]
    counts = np.array([len(each) for each in corners])
    shared = [
        SharedMesh(int(first), np.array([scene.instances[n].matrix for n in numbers]))
        for first, numbers in zip(offsets(counts)[len(single) :], groups, strict=False)
    ]
    texels = texels_of(scales, extent.room, check_in)
    triangles = np.concatenate([texels.triangles[e.surface][e.posed.usable] for e in listed])
    return RayScene(
        np.concatenate(corners, dtype=np.float32),
        np.concatenate([_masks(each) for each in listed]),
        shared,
        np.column_stack((triangles, np.repeat(owners, counts))).astype(np.int32),
        texels.texels,
        texels.materials,
        np.array([linking.bits(each) for each in scene.instances], np.int64),
        extent,
    )
