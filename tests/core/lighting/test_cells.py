"""The solver and the clipper of a lighting bake, against plain methods."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dagtex.core.lighting.cell_tree import polygons
from dagtex.core.lighting.estimate import smoothed
from dagtex.kernels.lighting.clip import shares_in_octants

seeds = st.integers(0, 1 << 30)


@given(seeds, st.integers(2, 40))
def test_the_solver_reaches_the_least_squares_solution(seed, count):
    rng = np.random.default_rng(seed)
    pairs = rng.integers(count, size=(3 * count, 2), dtype=np.int32)
    stiffness, precision = rng.random(len(pairs)) * 10, rng.random(count) + 0.01
    targets, differences = rng.normal(size=(count, 3)), np.subtract(*np.eye(count)[pairs.T])
    system = np.diag(precision) + differences.T @ (stiffness[:, None] * differences)
    expected = np.linalg.solve(system, precision[:, None] * targets)
    found = smoothed(pairs, stiffness, precision, targets, 0 * targets, 3 * count)
    assert found == pytest.approx(expected, abs=1e-4)


@given(seeds, st.floats(0.1, 3))
def test_the_clipper_finds_each_octants_share_of_a_triangle(seed, size):
    rng = np.random.default_rng(seed)
    corners, shares = rng.normal(size=(1, 3, 3)) * size, np.empty((1, 8))
    shares_in_octants(
        corners, np.zeros(1, np.int64), np.full((1, 3), -1.0), np.ones(1), polygons(), shares
    )
    points = rng.dirichlet((1, 1, 1), 40_000) @ corners[0]
    inside = points[(np.abs(points) < 1).all(axis=1)]
    expected = np.bincount((inside > 0) @ (1, 2, 4), minlength=8) / len(points)
    assert shares[0] == pytest.approx(expected, abs=0.012)
