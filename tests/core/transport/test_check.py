"""The correction that Cycles' samples give."""

import numpy as np
import pytest

from dagtex.core.transport.check import correction

POINTS = np.random.default_rng(0).uniform(0, (60, 6, 3), (20_000, 3))
ONES, ROOM = np.ones(len(POINTS)), 2.0


def corrected(factors):
    """Half of the light is bounced, and Cycles' samples are noisy."""
    cycles = (0.5 + 0.5 * factors) * np.random.default_rng(1).exponential(size=len(POINTS))
    return correction(POINTS, ONES, ONES / 2, cycles, ONES, ROOM)


def test_noise_alone_changes_next_to_nothing():
    found = corrected(ONES)
    assert found.at(POINTS) == pytest.approx(1, abs=0.03) and found.miss[0] == 0


def test_one_rooms_error_is_corrected_there_and_smoothly():
    found = corrected(np.where(POINTS[:, 0] < 15, 0.5, 1))
    along = found.at(np.column_stack((np.linspace(0, 60, 601), np.full((601, 2), 2))))
    assert along[:100].mean() == pytest.approx(0.5, abs=0.08)
    assert along[250:].mean() == pytest.approx(1, abs=0.06)
    assert np.abs(np.diff(along)).max() < 0.01


def test_stray_light_in_the_many_dark_crevices_changes_nothing():
    usual = np.where(np.arange(len(POINTS)) % 5 < 3, 1e-4, 1.0)
    cycles = usual + (usual < 1) * (np.random.default_rng(1).random(len(POINTS)) < 0.002)
    usual[::5] = usual[1::5] = 0
    found = correction(POINTS, usual, usual, cycles, usual, ROOM)
    assert found.at(POINTS) == pytest.approx(1, abs=0.02)
