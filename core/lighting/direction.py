"""How soft light changes with the shading normal, so that normal maps and bump respond to it."""

import numpy as np

from ..model.arrays import Array
from ..model.srgb import LUMA
from ..transport.interface import Request
from .estimate import Measurements, mean_by_cell, smoothed
from .refinement import Refinement

_STIFFNESS = 3.0  # between neighbours: direction is noisier than light, and is spread further
_STEPS, _SPARSE_STEPS = 12, 80  # of the solver, as all cells are measured or only a few


def sample_some_cells(refinement: Refinement, most_sites: int, samples: int) -> Measurements:
    """For a transport whose gradients cost four sites each."""
    anchors, is_lit = refinement.anchors, refinement.brightness > 1.5 * refinement.darkest
    weights = np.sqrt(refinement.attention.importance) * is_lit * ~anchors.covered
    wanted = np.minimum(weights * (most_sites // 4) / max(weights.sum(), 1e-300), 1)
    cells = np.flatnonzero(np.diff(np.floor(np.cumsum(wanted) + 0.5), prepend=0))
    request = Request(samples, wants_gradients=True)
    light = refinement.light_at(cells, anchors.points[cells], anchors.normals[cells], request)
    assert light.gradients is not None
    return Measurements(cells, light.values, light.gradients)


def light_gradients(refinement: Refinement, sites: Measurements) -> Array:
    """For each cell, the world vector g with which the light for a normal n is 1 + g · (n − N).

    N is the cell's own normal.
    """
    normals, pairs = refinement.anchors.normals, refinement.graph.open_pairs
    counts = np.bincount(sites.cells, minlength=len(normals))
    if not counts.any():
        return np.zeros(normals.shape)
    # The sums are smoothed before they are divided, so that a firefly counts on both sides.
    sums = mean_by_cell(sites.cells, np.column_stack((sites.gradients, sites.light @ LUMA)), counts)
    usual = np.column_stack((normals * 0.5, np.ones(len(normals))))
    measured = np.where(counts[:, None] > 0, sums / refinement.brightness[:, None], usual)
    precision = counts / (refinement.estimate.noise + 0.02) + 1e-6
    turn = np.square(normals[pairs[:, 0]] - normals[pairs[:, 1]]).sum(axis=1)
    start, steps = (measured, _STEPS) if counts.mean() > 0.5 else (usual, _SPARSE_STEPS)
    spread = smoothed(
        pairs, _STIFFNESS / (0.1 + turn.astype(float)), precision, measured, start, steps
    )
    return spread[:, :3] / spread[:, 3:].clip(0.5)
