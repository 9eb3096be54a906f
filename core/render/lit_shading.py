"""A material under a lighting bake: the CPU twin of `kernels/reader/lighting.h`.

Its records have the same names and fields less `dt_`. Colours are (N, 3), and numbers (N, 1).
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...kernels.texture.lookup import Queries
from ..baked.reflections import Reflections
from ..baked.sharp_lamps import Arriving
from ..model import gloss
from ..model.arrays import Array, unit


class Point(NamedTuple):
    position: Array
    normal: Array
    shading_normal: Array
    to_eye: Array


class Finish(NamedTuple):
    color: Array
    alpha: Array
    emission: Array
    roughness: Array
    metallic: Array
    specular: Array
    transmission: Array


class Pixels(NamedTuple):
    in_world: Queries
    in_grids: Queries
    point: Point | None = None  # these two under a lighting bake
    finish: Finish | None = None

    def part(self, own: slice) -> "Pixels":
        records: Any = self
        return Pixels(*(r and r._make(np.ascontiguousarray(a[own]) for a in r) for r in records))


@dataclass
class Lit:
    diffuse: Array
    reflected: Array
    highlight: Array
    edge_highlight: Array

    def add_lamp(self, lamp: Arriving, point: Point, roughness: Array) -> None:
        own, toward = lamp.points, lamp.toward.astype(np.float32)
        normal, to_eye = point.shading_normal[own], point.to_eye[own]
        facing, halfway = _dot(toward, normal).clip(0), unit(toward + to_eye)
        width = (roughness[own] ** 2 + 0.5 * lamp.size[:, None]).clip(gloss.NARROWEST_HIGHLIGHT, 1)
        slope = width / (_dot(halfway, normal) ** 2 * (width**2 - 1) + 1)
        seen = _dot(to_eye, normal).clip(1e-3)
        highlight = lamp.light * 0.5 * slope**2 / _mix(2 * facing * seen, facing + seen, width)
        edge = _grazing(_dot(halfway, toward).clip(0, 1))
        self.diffuse[own] += lamp.light
        highlight *= not lamp.is_matte
        self.highlight[own] += highlight * (1 - edge)
        self.edge_highlight[own] += highlight * edge


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("ni,ni->n", a, b)[:, None]


def _mix(a: Array | float, b: Array | float, share: Array) -> Array:
    return a + (b - a) * share


def _grazing(cosine: Array) -> Array:
    return np.exp2(-gloss.FRESNEL_FALLOFF * cosine) * (1 - cosine)


def mirrored(point: Point, roughness: Array) -> Array:
    direction = 2 * _dot(point.to_eye, point.shading_normal) * point.shading_normal - point.to_eye
    return unit(_mix(direction, point.shading_normal, roughness**2))


def reflected(probes: Reflections | None, soft: list[Array], point: Point, finish: Finish) -> Array:
    """`soft` is the light for the shading normal, and for the mirrored direction."""
    radiance, roughness = soft[1].copy(), finish.roughness
    by_probes = ((gloss.ROUGHEST_REFLECTION - roughness) / gloss.REFLECTION_FADE).clip(0, 1)
    if probes:
        own = np.flatnonzero(by_probes * (finish.specular + finish.metallic) > 0)
        directions = mirrored(point, roughness)[own]
        seen = _dot(point.to_eye, point.shading_normal).clip(gloss.FLATTEST_VIEW, 1)
        probed = probes.radiance(
            point.position[own],
            point.normal[own],
            directions,
            (roughness * seen**gloss.NARROWING)[own, 0],
            soft[0][own].mean(axis=1),
        )
        radiance[own] = _mix(radiance[own], probed, by_probes[own])
    return radiance


def glass_tint(finish: Finish) -> Array:
    """(N, 3): the hue that a face gives to what is seen through it. Its alpha has the rest."""
    hue = (
        finish.color.clip(1e-6, 1) / finish.color.clip(1e-6, 1).mean(axis=1, keepdims=True)
    ) ** 0.5
    return _mix(1.0, hue, finish.transmission * (1 - finish.metallic) * finish.alpha)


def shade_lit(finish: Finish, point: Point, lit: Lit) -> Array:
    """RGBA (N, 4), not premultiplied."""
    alpha, n_dot_v = finish.roughness**2, _dot(point.to_eye, point.shading_normal).clip(1e-3, 1)
    masking = alpha * (gloss.GGX_BIAS_LINEAR + gloss.GGX_BIAS_SQUARE * alpha)
    bias = _grazing(n_dot_v) / (1 + masking / (n_dot_v + gloss.GGX_BIAS_HORIZON))
    squared = gloss.GGX_LOSS_SQUARE_BY_VIEW * n_dot_v + gloss.GGX_LOSS_SQUARE
    loss = alpha * (gloss.GGX_LOSS_BASE + gloss.GGX_LOSS_BY_VIEW * n_dot_v + alpha * squared)
    scale, dielectric_f90 = 1 - loss - bias, (50 * finish.specular).clip(max=1)
    coat = finish.specular * scale + dielectric_f90 * bias
    f0 = _mix(finish.specular, finish.color, finish.metallic)
    f90 = _mix(dielectric_f90, 1, finish.metallic)
    compensation = 1 + f0 * (1 / (scale + bias) - 1)
    specular = f0 * (lit.highlight + lit.reflected * scale)
    specular += f90 * (lit.edge_highlight + lit.reflected * bias)
    entering = (1 - finish.metallic) * (1 - coat)
    clearness = finish.color.mean(axis=1, keepdims=True).clip(0) ** 0.5  # a pane has two faces
    opacity = (1 - entering * finish.transmission * clearness.clip(max=1)).clip(0.02)
    diffuse = finish.color * entering * (1 - finish.transmission) * lit.diffuse
    color = (diffuse + finish.emission + specular * compensation) / opacity
    return np.hstack((color, finish.alpha * opacity), dtype=np.float32)
