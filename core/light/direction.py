"""How soft light changes with the shading normal, so that normal maps and bump respond to it."""

import math

import numpy as np

from ..model.arrays import Array, unit
from .estimate import LUMA, smoothed
from .refinement import Refinement

_TILT = math.radians(55)
_TURNS = np.exp(2j * np.pi * np.arange(3) / 3)
_STIFFNESS = 3.0  # direction is measured in few cells, and is spread far from each


def light_gradients(refinement: Refinement, most_probes: int, samples: int) -> Array:
    """For each cell, the world vector g with which the light for a normal n is 1 + g · (n − N).

    Some cells are measured for their own normal N and for three that are tilted from it.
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
    wanted = np.minimum(weights * (most_probes // 4) / max(weights.sum(), 1e-300), 1)
    cells = np.flatnonzero(np.diff(np.floor(np.cumsum(wanted) + 0.5), prepend=0))
    if not len(cells):
        return np.zeros_like(anchors.points)
    normals = anchors.normals[cells]
    tangents = unit(np.cross(normals, np.where(np.abs(normals[:, 2:]) < 0.7, (0, 0, 1), (1, 0, 0))))
    sideways = _TURNS.real[:, None, None] * tangents + _TURNS.imag[:, None, None] * np.cross(
        normals, tangents
    )
    shading = np.concatenate(
        (math.cos(_TILT) * normals + math.sin(_TILT) * sideways, normals[None])
    )
    points = np.tile(anchors.points[cells], (4, 1))
    light = refinement.light_at(
        np.tile(cells, 4), points, np.tile(normals, (4, 1)), samples, shading.reshape(-1, 3)
    )
    *tilted, upright = (light @ LUMA).reshape(4, -1) / brightness[cells]
    along = np.einsum("kn,kni->ni", tilted, sideways) * 2 / (3 * math.sin(_TILT))
    outward = normals * ((upright - np.mean(tilted, axis=0)) / (1 - math.cos(_TILT)))[:, None]
    # The sums are smoothed before they are divided, so that a firefly counts on both sides.
    measured, precision = np.zeros((len(brightness), 4)), np.full(len(brightness), 1e-6)
    measured[cells] = np.column_stack((along + outward, upright))
    precision[cells] = 1 / (refinement.estimate.noise[cells] + 0.02)
    turn = np.square(anchors.normals[pairs[:, 0]] - anchors.normals[pairs[:, 1]]).sum(axis=1)
    start = np.column_stack((anchors.normals * 0.5, np.ones(len(brightness))))
    stiffness = _STIFFNESS / (0.1 + turn.astype(float))
    spread = smoothed(
        pairs, stiffness, precision, np.where(precision[:, None] > 1e-6, measured, start), start, 80
    )
    return spread[:, :3] / spread[:, 3:].clip(0.5)
