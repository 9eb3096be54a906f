"""Sheen, as a colour that depends on the view, so that every kind of light reaches it."""

import numpy as np

from ..model.arrays import Array

# Measured in Cycles under a white sky, but for the first column. A row is a roughness.
_COSINES, _ROUGHNESSES = (0, 0.15, 0.4, 0.7, 1), (0, 0.2, 0.4, 0.6, 0.8, 1)
_ALBEDOS = np.array(
    [
        (0, 0, 0, 0, 0),
        (0.5, 0.17, 0.01, 0, 0),
        (0.7, 0.42, 0.13, 0.02, 0),
        (0.72, 0.53, 0.30, 0.13, 0.05),
        (0.74, 0.61, 0.44, 0.28, 0.18),
        (0.76, 0.67, 0.54, 0.42, 0.34),
    ]
)


def sheen_record(sheen: tuple[float, ...]) -> list[float]:
    """For an engine's shader: its RGB, and its albedo at each of the table's cosines."""
    return [*sheen[:3], *(float(np.interp(sheen[3], _ROUGHNESSES, each)) for each in _ALBEDOS.T)]


def under_sheen(color: Array, sheen: Array, n_dot_v: Array) -> Array:
    """`color` (N, 3) under a `sheen` (N, 4), which is RGB and a roughness."""
    albedo = sum(
        np.interp(n_dot_v, _COSINES, row) * np.interp(sheen[:, 3], _ROUGHNESSES, tent)
        for row, tent in zip(_ALBEDOS, np.eye(len(_ALBEDOS)), strict=True)
    )
    reflected = sheen[:, :3] * np.asarray(albedo)[:, None]
    return color * (1 - reflected.max(axis=1, keepdims=True)).clip(0) + reflected
