"""A dense scalar field, as any source gives it."""

from dataclasses import dataclass, field

import numpy as np

from ..model.arrays import Array


@dataclass(frozen=True)
class Field:
    values: Array  # (x, y, z)
    to_space: Array = field(default_factory=lambda: np.eye(4))  # from voxel indices
    name: str = "density"
    background: float | None = None  # outside it; by default its least value
    grid_class: str = "unknown"  # OpenVDB's, such as "level set"
    first_index: tuple[int, ...] = (0, 0, 0)  # of its first voxel, in the OpenVDB grid
