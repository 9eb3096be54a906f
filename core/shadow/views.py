"""Lights, and the views of a scene that their shadow maps take."""

import math
from dataclasses import dataclass

import numpy as np

from ..model.arrays import Array, bounds, box_corners, lengths, unit
from ..model.camera import look_along
from ..model.lamp import Lamp

_WIDEST = 2.2  # tangent of the half angle past which one view wastes too many texels
_CUBE = np.concatenate((np.eye(3), -np.eye(3)))


@dataclass(frozen=True)
class View:
    """One shadow map's projection, already rounded to float32 as the file will store it."""

    matrix: Array  # (4, 4): world to texel x, texel y and nearness, each times w; and w
    eye: Array  # (4,)
    texel: float
    plane_matrix: Array  # (4, 4): from a stored plane to its nearness over the map

    @classmethod
    def rounded(cls, matrix: Array, eye: tuple[float, ...], texel: float, origin: Array) -> "View":
        """`origin` is the point about which the light's planes are stored, to keep them precise."""
        matrix = _rounded(matrix)
        x, y, nearness, one = np.linalg.inv(matrix).T
        rows = np.array([x, y, one, -nearness])
        plane_matrix = np.column_stack((rows[:, :3] - rows[:, 3:] * origin, -rows[:, 3]))
        return cls(matrix, np.array(eye), float(np.float32(texel)), _rounded(plane_matrix))


def _rounded(values: Array) -> Array:
    return values.astype(np.float32).astype(float)


def sun_view(
    lamp: Lamp, receivers: Array, everything: Array, resolution: int, origin: Array
) -> View:
    """Fitted across to the points `receivers`, and in depth to the points `everything`."""
    frame = look_along(lamp.axis, np.zeros(3))[:3, :3].T
    low, high = bounds(receivers @ frame.T)
    side = max((high - low)[:2].max(), 1e-9) * (1 + 8 / resolution)
    depths = everything @ frame[2]
    span = 1.1 * max(np.ptp(depths), side)
    scales = np.array([resolution / side, resolution / side, 1 / span])
    centre = np.array([*(low + high)[:2] / 2, (depths.min() + depths.max()) / 2])
    matrix = np.eye(4)
    matrix[:3, :3] = frame * scales[:, None]
    matrix[:3, 3] = (resolution / 2, resolution / 2, 0.5) - centre * scales
    return View.rounded(matrix, (*frame[2], 0), side / resolution, origin)


def aims(lamp: Lamp, positions: Array, receivers: Array, whole_sphere: bool) -> tuple[Array, float]:
    """Where a lamp's maps look: axes (positions, faces, 3), and the tangent of their half angle.

    There is one face if that covers the receivers, and otherwise a cube of six. The maps of an area
    light converge on the receivers, so that they are alike and compress together.
    """
    options = [(lamp.axis[None], math.tan(math.acos(lamp.cone[3])))] if lamp.kind == "spot" else []
    corners = box_corners(*bounds(receivers))
    centre = positions.mean(axis=0)
    ahead = unit(unit(corners - centre).mean(axis=0))
    axes = unit(centre + ahead * lengths(corners.mean(axis=0) - centre) - positions)
    cosine = np.einsum("cpi,pi->cp", unit(corners[:, None] - positions), axes).min()
    if cosine > 0:
        options.append((axes, math.sqrt(max(1 - cosine**2, 1e-12)) / cosine))
    axes, half_width = min(options, key=lambda option: abs(option[1]), default=(axes, math.inf))
    if whole_sphere or lamp.kind == "point" or abs(half_width) >= _WIDEST:
        return np.tile(_CUBE, (len(positions), 1, 1)), 1.0
    return axes[:, None], half_width


def perspective_view(
    to_world: Array, half_width: float, everything: Array, resolution: int, origin: Array
) -> View:
    """The view from `to_world` (4, 4), as deep as the points `everything`."""
    position, local = to_world[:3, 3], np.linalg.inv(to_world)
    texel = 2 * half_width * (1 + 4 / resolution) / resolution
    depth = -local[2]
    # A power of two, so that neighbouring maps count nearness alike.
    near = 2 ** np.floor(np.log2(0.02 * max(lengths(everything - position).max(), 1e-9)))
    across = local[:2] / texel + depth * resolution / 2
    return View.rounded(np.vstack((across, (0, 0, 0, near), depth)), (*position, 1), texel, origin)
