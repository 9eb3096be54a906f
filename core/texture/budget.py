"""How large the voxels are, and what that will cost."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import DagTexError
from ..memory import allowed_bytes, require_memory
from ..progress import log
from ..scene import world_bounds
from ..settings import DEFAULT_VOXELS, BakeSettings
from .bodies import Body
from .maps import MAPS

# Bytes, measured on the benchmark's scenes and rounded up.
_STORED_A_VOXEL = 0.9  # in each map
_DAG_A_VOXEL = 0.5
_WORKING_A_VOXEL = 2.5  # for the leaves and bricks of the largest body
_WORKING_A_PROBE = 260.0  # for the light of the largest body
_MOST_VALUES = 2**32 * 0.7  # of one body: its value indices are 32-bit
_GROUND_SHARE = 0.3


@dataclass(frozen=True)
class Budget:
    bodies: list[Body]
    voxel_size: float
    voxels: list[float]  # for one placement of each body
    stored_bytes: float
    peak_bytes: float

    @property
    def probes(self) -> float:
        return sum(n * len(b.placements) for n, b in zip(self.voxels, self.bodies, strict=True))


def plan_budget(bodies: list[Body], settings: BakeSettings) -> Budget:
    """Size the voxels, or raise if the job cannot fit."""
    lit_maps = sum(MAPS[name].per_instance for name in settings.maps)
    copies = np.array([len(body.placements) if lit_maps else 1 for body in bodies])
    at_one_metre = np.array([body.voxels_at_one_metre() for body in bodies])
    if settings.voxel_size is not None:
        size = settings.voxel_size
    elif settings.resolution is not None:
        instances = tuple(i for body in bodies for group in body.placements for i in group)
        low, high = world_bounds(instances, at_rest=True)
        size = float((high - low).max()) / settings.resolution
    else:
        bodies, at_one_metre = _without_outsized_ground(bodies, at_one_metre, copies)
        size = math.sqrt(at_one_metre @ copies / (settings.voxels or DEFAULT_VOXELS))

    voxels = at_one_metre / size**2
    shared_maps = len(settings.maps) - lit_maps
    stored = voxels.sum() * (_DAG_A_VOXEL + _STORED_A_VOXEL * shared_maps)
    stored += voxels @ copies * _STORED_A_VOXEL * lit_maps
    peak = 2 * stored + voxels.max() * (_WORKING_A_PROBE if lit_maps else _WORKING_A_VOXEL)
    share = min(allowed_bytes(settings.memory) / peak, _MOST_VALUES / voxels.max())
    remedy = f"a voxel size of {1.05 * size / math.sqrt(share):.3g} or more would fit"
    require_memory(peak, settings.memory, remedy)
    if share < 1:
        raise DagTexError(f"one mesh would have {voxels.max():,.0f} voxels, too many; {remedy}")
    return Budget(bodies, size, voxels.tolist(), stored, peak)


def _without_outsized_ground(
    bodies: list[Body], voxels: Array, copies: Array
) -> tuple[list[Body], Array]:
    """Lower the density of a few plain triangles that would take nearly the whole budget."""
    triangles = np.array([sum(len(m.surface.usable) for m in body.members) for body in bodies])
    largest = int((voxels * copies).argmax())
    own = voxels[largest] * copies[largest]
    rest = voxels @ copies - own
    body = bodies[largest]
    if own < 9 * rest or triangles[largest] * 20 > triangles.sum() or body.options.density != 1:
        return bodies, voxels
    density = max(math.sqrt(rest / own * _GROUND_SHARE / (1 - _GROUND_SHARE)), 1e-4)
    log.warning(
        f"{body.name} would take {own / (own + rest):.0%} of the voxels, so its density is "
        f"{density:.2g}; give it a density of its own, or set a voxel size, to choose otherwise"
    )
    bodies, voxels = list(bodies), voxels.copy()
    bodies[largest] = replace(body, options=replace(body.options, density=density))
    voxels[largest] *= density**2
    return bodies, voxels
