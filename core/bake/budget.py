"""Choosing the voxel size of a bake, and estimating what the bake will cost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..cloud.voxels import fitting_voxel_size
from ..model.arrays import Array, bounds, transform_points
from ..model.cloud import Cloud
from ..model.errors import DagTexError
from ..model.progress import warn_about
from ..model.scene import world_bounds
from ..model.settings import DEFAULT_VOXELS, BakeSettings
from ..system.memory import allowed_bytes, require_memory
from ..system.spool import MOST_IN_MEMORY
from ..voxel.meshes import InstancedMesh

# Bytes, measured on the benchmark's scenes and rounded up.
_STORED_A_VOXEL = {"bc1": 0.7, "bc7": 1.4, "astc": 1.4, "vws": 0.9, "fws": 1.1}  # in each map
_MAPS_FOR_NORMALS = 3  # with vws and fws, bumpy normals take as much as so many maps more
_RAW_A_VOXEL = 4.0
_DAG_A_VOXEL = 0.5
_BUILDING_A_VOXEL = 1.6  # the DAG and its hash table: all that a large bake keeps in memory
_WORKING_A_VOXEL, _MOST_WORKING = 100.0, 1.5e8
_LIGHTING_A_SITE, _MOST_LIGHTING = 700.0, 6e8  # of the lighting bake, whose regions shrink to fit
_WORKING_A_TRIANGLE = 450.0
_WORKING_A_POINT = 120.0

_MOST_VALUES = 2**32 * 0.7  # of one mesh: its value indices are 32-bit
_MOST_STORED = 2**34
_GROUND_SHARE = 0.3


@dataclass(frozen=True)
class Budget:
    meshes: list[InstancedMesh]
    clouds: list[tuple[Cloud, float]]  # each with its voxel size
    voxel_size: float
    voxels: list[float]  # expected, for one instance of each mesh
    stored_bytes: float
    peak_bytes: float
    seconds = None

    def voxels_in_words(self, metre: float) -> str:
        return f"About {sum(self.voxels):,.0f} voxels of {self.voxel_size / metre:.3g} m"

    @property
    def sites(self) -> float:
        return sum(n * len(b.instances) for n, b in zip(self.voxels, self.meshes, strict=True))


def plan_budget(
    meshes: list[InstancedMesh], clouds: Sequence[Cloud], settings: BakeSettings
) -> Budget:
    """Size the voxels, or raise if the job cannot fit."""
    lit = any(layer.per_instance for layer in settings.layers)
    copies = np.array([len(mesh.instances) if lit else 1 for mesh in meshes])
    at_one_metre = np.array([mesh.voxels_at_one_metre() for mesh in meshes])
    wanted = settings.voxels or DEFAULT_VOXELS
    if settings.voxel_size is not None or settings.resolution is not None:
        size = settings.voxel_size or _longest_side(meshes, clouds) / (settings.resolution or 1)
        cloud_sizes = [size] * len(clouds)
    else:
        cloud_sizes = [fitting_voxel_size(cloud, wanted / len(clouds)) for cloud in clouds]
        size = min(cloud_sizes, default=0)
        if meshes:
            meshes, at_one_metre = _without_outsized_ground(meshes, at_one_metre, copies)
            size = math.sqrt(at_one_metre @ copies / wanted)
    triangles = [sum(len(m.surface.usable) for m in mesh.members) for mesh in meshes]
    points = sum(len(cloud.positions) for cloud in clouds)
    fixed = max(triangles, default=0) * _WORKING_A_TRIANGLE + points * _WORKING_A_POINT
    require_memory(fixed, settings.memory, "allow more, or split the largest mesh or cloud")

    def cost(voxel_size: float) -> tuple[Array, float, float, bool]:
        voxels = at_one_metre / voxel_size**2
        stored, peak = _bytes(voxels.sum() + points, voxels @ copies + points, settings)
        too_large = stored >= _MOST_STORED or voxels.max(initial=0) >= _MOST_VALUES
        return voxels, stored, fixed + peak, too_large

    voxels, stored, peak, too_large = cost(size)
    allowed, larger = allowed_bytes(settings.memory), (size * 1.1**n for n in range(600))
    fitting = next((s for s in larger if cost(s)[2] <= allowed and not cost(s)[3]), None)
    remedy = f"a voxel size of {1.01 * fitting:.3g} or more would fit" if fitting else "allow more"
    require_memory(peak, settings.memory, remedy)
    if too_large:
        raise DagTexError(f"{voxels.sum():,.0f} voxels are more than one file can hold; {remedy}")
    sized = [(c, own / c.options.density) for c, own in zip(clouds, cloud_sizes, strict=True)]
    return Budget(meshes, sized, size, voxels.tolist(), stored, peak)


def _longest_side(meshes: list[InstancedMesh], clouds: Sequence[Cloud]) -> float:
    boxes = [bounds(transform_points(cloud.matrix, cloud.positions)) for cloud in clouds]
    if instances := tuple(i for mesh in meshes for group in mesh.instances for i in group):
        boxes.append(world_bounds(instances, at_rest=True))
    return float(np.ptp(np.concatenate(boxes), axis=0).max()) or 1.0


def _bytes(voxels: float, sites: float, settings: BakeSettings) -> tuple[float, float]:
    """The bytes of the result, and the most bytes of memory that baking it takes."""
    counts = [sites if layer.per_instance else voxels for layer in settings.layers]
    if "normal" in settings.maps and settings.codec in ("vws", "fws"):
        counts.append(_MAPS_FOR_NORMALS * voxels)
    stored = voxels * _DAG_A_VOXEL + sum(counts) * _STORED_A_VOXEL.get(settings.codec, _RAW_A_VOXEL)
    peak = voxels * _BUILDING_A_VOXEL + 2 * min(stored, MOST_IN_MEMORY)
    peak += min(voxels * _WORKING_A_VOXEL, _MOST_WORKING)
    if any(layer.per_instance for layer in settings.layers):
        peak += min(sites * _LIGHTING_A_SITE, _MOST_LIGHTING, allowed_bytes(settings.memory) / 3)
    return stored, peak


def _without_outsized_ground(
    meshes: list[InstancedMesh], voxels: Array, copies: Array
) -> tuple[list[InstancedMesh], Array]:
    """Lower the density of a mesh with few triangles that would take nearly all the voxels.

    `voxels` and `copies` have an item for each mesh. Returns the meshes and their new `voxels`.
    """
    triangles = np.array([sum(len(m.surface.usable) for m in mesh.members) for mesh in meshes])
    largest = int((voxels * copies).argmax())
    own = voxels[largest] * copies[largest]
    rest = voxels @ copies - own
    mesh = meshes[largest]
    if own < 9 * rest or triangles[largest] * 20 > triangles.sum() or mesh.options.density != 1:
        return meshes, voxels
    density = max(math.sqrt(rest / own * _GROUND_SHARE / (1 - _GROUND_SHARE)), 1e-4)
    warn_about(
        [member.name for member in mesh.members],
        f"{mesh.name} would take {own / (own + rest):.0%} of the voxels, so its density is "
        f"{density:.2g}; give it a density of its own, or set a voxel size, to choose otherwise",
    )
    meshes, voxels = list(meshes), voxels.copy()
    meshes[largest] = replace(mesh, options=replace(mesh.options, density=density))
    voxels[largest] *= density**2
    return meshes, voxels
