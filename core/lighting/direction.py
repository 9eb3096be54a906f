"""How soft light changes with the shading normal, so that normal maps and bump respond to it."""

import numpy as np

from ..model.arrays import Array
from ..model.srgb import LUMA
from ..transport.interface import Request
from .estimate import smoothed
from .refinement import Refinement

_STIFFNESS = 3.0  # direction is measured in few cells, and is spread far from each


def light_gradients(refinement: Refinement, most_sites: int, samples: int) -> Array:
    """For each cell, the world vector g with which the light for a normal n is 1 + g · (n − N).

    N is the cell's own normal. Only some cells are measured.
    """
    anchors, pairs, brightness = (
        refinement.anchors,
        refinement.graph.open_pairs,
        refinement.brightness,
    )
    weights = (
        np.sqrt(refinement.attention.importance)
        * (brightness > 1.5 * refinement.darkest)
        * ~anchors.covered
    )
    wanted = np.minimum(weights * (most_sites // 4) / max(weights.sum(), 1e-300), 1)
    cells = np.flatnonzero(np.diff(np.floor(np.cumsum(wanted) + 0.5), prepend=0))
    if not len(cells):
        return np.zeros_like(anchors.points)
    request = Request(samples, wants_gradients=True)
    light = refinement.light_at(cells, anchors.points[cells], anchors.normals[cells], request)
    assert light.gradients is not None
    # The sums are smoothed before they are divided, so that a firefly counts on both sides.
    measured, precision = np.zeros((len(brightness), 4)), np.full(len(brightness), 1e-6)
    measured[cells] = (
        np.column_stack((light.gradients, light.values @ LUMA)) / brightness[cells, None]
    )
    precision[cells] = 1 / (refinement.estimate.noise[cells] + 0.02)
    turn = np.square(anchors.normals[pairs[:, 0]] - anchors.normals[pairs[:, 1]]).sum(axis=1)
    start = np.column_stack((anchors.normals * 0.5, np.ones(len(brightness))))
    stiffness = _STIFFNESS / (0.1 + turn.astype(float))
    spread = smoothed(
        pairs, stiffness, precision, np.where(precision[:, None] > 1e-6, measured, start), start, 80
    )
    return spread[:, :3] / spread[:, 3:].clip(0.5)
