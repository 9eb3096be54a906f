"""A plain description of a point cloud."""

from dataclasses import dataclass, field

import numpy as np

from .arrays import Array
from .progress import warn_about
from .settings import ObjectOptions


@dataclass(frozen=True, eq=False)
class Cloud:
    name: str
    positions: Array  # (N, 3) float64, in its own space
    colors: Array  # (N, 3) float32, linear
    matrix: Array = field(default_factory=lambda: np.eye(4))
    options: ObjectOptions = field(default_factory=ObjectOptions)

    @property
    def signature(self) -> list[float]:
        """Five figures like `Surface.signature`: no triangles, the points' count, and
        their mean.
        """
        return [0, len(self.positions), *self.positions.mean(axis=0).tolist()]


def finite_points(name: str, positions: Array, colors: Array) -> tuple[Array, Array]:
    """Float64 positions and float32 colours (N, 3), less any point that is NaN or infinite."""
    finite = np.isfinite(positions).all(axis=1)
    if not finite.all():
        warn_about([name], f"skipped {(~finite).sum():,} points of {name!r} that are not finite")
        positions, colors = positions[finite], colors[finite]
    return positions.astype(np.float64, copy=False), np.nan_to_num(colors).astype(np.float32)
