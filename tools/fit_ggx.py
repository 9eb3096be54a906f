"""Fit the constants of `dt_shade_lit`'s directional albedo: `python tools/fit_ggx.py`.

Under even light, a GGX surface reflects F0 × scale + F90 × bias: the split sum of Karis, "Real
Shading in Unreal Engine 4" (2013). This integrates both terms, with height-correlated Smith masking
and the reader's Fresnel curve, and prints the best constants and the error of those in use.
"""

from typing import Any

import numpy as np
from scipy.optimize import least_squares  # type: ignore[import-untyped]

from dagtex.core.model import gloss

Array = np.ndarray[Any, Any]
NAMES = [name for name in vars(gloss) if name.startswith(("GGX_BIAS_", "GGX_LOSS_"))]


def fresnel(cosine: Array) -> Array:
    return np.exp2(-gloss.FRESNEL_FALLOFF * cosine) * (1 - cosine)


def integrated(alpha: float, n_dot_v: float, side: int = 256) -> tuple[float, float]:
    """Scale and bias, from half vectors that follow GGX's distribution."""
    u, turn = (np.indices((side, side)).reshape(2, -1) + 0.5) / side
    n_dot_h = np.sqrt((1 - u) / (1 + (alpha**2 - 1) * u))
    v_dot_h = (
        np.sqrt((1 - n_dot_h**2) * (1 - n_dot_v**2)) * np.cos(np.pi * turn) + n_dot_v * n_dot_h
    )
    n_dot_l = (2 * v_dot_h * n_dot_h - n_dot_v).clip(0)
    light, view = (np.sqrt(alpha**2 + (1 - alpha**2) * each**2) for each in (n_dot_l, n_dot_v))
    visibility = 0.5 / (n_dot_v * light + n_dot_l * view)
    weights = 4 * visibility * n_dot_l * v_dot_h.clip(0) / n_dot_h
    bias = float(np.mean(weights * fresnel(v_dot_h.clip(0, 1))))
    return float(weights.mean()) - bias, bias


def fitted(constants: Array, alpha: Array, n_dot_v: Array) -> Array:
    linear, square, horizon, base, by_view, square_by_view, square_base = constants
    bias = fresnel(n_dot_v) / (1 + alpha * (linear + square * alpha) / (n_dot_v + horizon))
    loss = alpha * (base + by_view * n_dot_v + alpha * (square_by_view * n_dot_v + square_base))
    return np.stack((1 - loss - bias, bias), axis=1)


if __name__ == "__main__":
    roughness, views = (np.indices((20, 20)).reshape(2, -1) + 0.5) / 20
    exact = np.array(list(map(integrated, roughness**2, views)))
    materials = np.array([(0.04, 1), (1, 1)]).T  # F0 and F90: of a dielectric, and of white metal

    def errors(constants: Array) -> Array:
        return fitted(constants, roughness**2, views) @ materials / (exact @ materials) - 1

    in_use = np.array([getattr(gloss, name) for name in NAMES])
    best = least_squares(lambda each: errors(each).ravel(), np.full(len(NAMES), 0.5)).x
    for title, constants in (("in use", in_use), ("best", best)):
        dielectric, metal = np.abs(errors(constants)).mean(axis=0)
        print(f"{title}: {constants.round(3)}; off by {dielectric:.1%} and {metal:.1%}")
